"""Fixtures. A guest takes long to boot, so the tests of one class share theirs."""

import contextlib
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness", "guest")

from guest.machine import Machine  # noqa: E402


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed and report.when != "teardown":
        ring = item.funcargs.get("ring")
        for each in (ring, ring.machine) if ring else ():
            with contextlib.suppress(AssertionError, OSError):
                report.sections.append((each.name, each.dump()))
        with contextlib.suppress(AssertionError, AttributeError, OSError):
            report.longrepr.reprcrash.message += f"\n{ring.last_words()}"  # For the short summary.


@pytest.fixture(scope="session")
def new_machine():
    """`with new_machine(...) as machine` gives a guest that has yet to be cabled and booted."""
    @contextlib.contextmanager
    def make(**options):
        with tempfile.TemporaryDirectory(prefix="meshtree-test-") as folder:
            with contextlib.closing(Machine(Path(folder), **options)) as machine:
                try:
                    yield machine
                except (AssertionError, OSError) as error:
                    raise AssertionError(f"{error}\n{machine.dump()}") from error

    return make
