"""Fixtures. Whatever one makes is removed after the test, and is described in the report of a failure."""

import contextlib
import fcntl
import itertools
import os
import signal
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from harness import SHORTEST, Daemon, Lab, Namespace  # noqa: E402

# A background job has SIGINT ignored, and would pass that on to the programs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

PROTOCOLS = ["mtp", "rstp", "amstp", "fastpath"]
numbers = itertools.count(1)
witnesses = pytest.StashKey()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Slow tests start first, so that none is left to run by itself at the end. Those that must, are last."""
    for item in items:
        protocol = item.callspec.params.get("protocol") if hasattr(item, "callspec") else None
        if any(protocol in mark.args for mark in item.iter_markers("alone_with")):
            item.add_marker(pytest.mark.alone)
        if item.get_closest_marker("alone"):
            item.add_marker(pytest.mark.xdist_group("alone"))
    items.sort(key=lambda item: (bool(item.get_closest_marker("alone")), not item.get_closest_marker("slow")))


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_protocol(item):
    """Every test holds a lock on this file, which one that is marked `alone` does not share."""
    with open(__file__) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX if item.get_closest_marker("alone") else fcntl.LOCK_SH)
        yield


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    report = (yield).get_result()
    if report.failed and report.when != "teardown":
        # A name that is not UTF-8 would end the whole run, as pytest-xdist cannot pass it on.
        report.sections += [(ascii(each.name), each.dump()) for each in item.stash.get(witnesses, [])]


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture(params=PROTOCOLS)
def protocol(request):
    """A test that takes this runs once for each protocol, and its labs and daemons run that protocol."""
    return request.param


@pytest.fixture(params=[name for name in PROTOCOLS if name != "rstp"])
def meshed(request):
    """Likewise, for the protocols that use every link."""
    return request.param


@pytest.fixture
def protocol_flags(request):
    names = [request.getfixturevalue(name) for name in ("protocol", "meshed") if name in request.fixturenames]
    return ["--protocol", *names] if names else []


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
    def start(where, *flags, name=None, wait=True, protocol=None):
        chosen = ["--protocol", protocol] if protocol else protocol_flags
        started = Daemon(where, [*chosen, *flags], name or f"s{next(numbers)}", scratch)
        request.node.stash.setdefault(witnesses, []).append(started)
        if wait:
            started.wait_until_running()
        return started

    return start


@pytest.fixture
def new_lab(request, cleanup, protocol_flags):
    """new_lab("two-loops", ...) is `meshtree lab up`. With no arguments it only picks a name.

    As the test's protocol, RSTP gets its shortest timers.
    """
    def make(*arguments):
        lab = cleanup.enter_context(contextlib.closing(Lab(f"test-{os.getpid()}-{next(numbers)}")))
        request.node.stash.setdefault(witnesses, []).append(lab)
        if arguments and "rstp" in protocol_flags:
            arguments += SHORTEST if "--" in arguments else ("--", *SHORTEST)
        return lab.up(*protocol_flags, *arguments) if arguments else lab

    return make
