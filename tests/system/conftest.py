"""Fixtures. Whatever one makes is removed after the test, and is described in the report of a failure."""

import contextlib
import itertools
import os
import signal
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from harness import Daemon, Lab, Namespace  # noqa: E402

# A background job has SIGINT ignored, and would pass that on to the programs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

PROTOCOLS = ["mtp"]
numbers = itertools.count(1)
witnesses = pytest.StashKey()


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed and report.when != "teardown":
        report.sections += [(each.name, each.dump()) for each in item.stash.get(witnesses, [])]


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture(params=PROTOCOLS)
def protocol(request):
    """A test that takes this runs once for each protocol, and its labs and daemons run that protocol."""
    return request.param


@pytest.fixture
def protocol_flags(request):
    return ["--protocol", request.getfixturevalue("protocol")] if "protocol" in request.fixturenames else []


@pytest.fixture
def scratch(cleanup):
    """A folder whose path is short enough for sockets, which that of tmp_path may not be."""
    return Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="meshtree-test-")))


@pytest.fixture
def namespace(cleanup):
    """namespace() makes a network namespace."""
    return lambda: cleanup.enter_context(contextlib.closing(Namespace()))


@pytest.fixture
def daemon(request, scratch, protocol_flags):
    """daemon(namespace, "--port", "eth1", ...) starts meshtreed, and waits until it answers."""
    def start(where, *flags, name=None, wait=True):
        started = Daemon(where, [*protocol_flags, *flags], name or f"s{next(numbers)}", scratch)
        request.node.stash.setdefault(witnesses, []).append(started)
        if wait:
            started.wait_until_running()
        return started

    return start


@pytest.fixture
def new_lab(request, cleanup, protocol_flags):
    """new_lab("two-loops", ...) is `meshtree lab up`. With no arguments it only picks a name."""
    def make(*arguments):
        lab = cleanup.enter_context(contextlib.closing(Lab(f"test-{os.getpid()}-{next(numbers)}")))
        request.node.stash.setdefault(witnesses, []).append(lab)
        return lab.up(*protocol_flags, *arguments) if arguments else lab

    return make
