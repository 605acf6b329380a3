"""The whole daemon under ThreadSanitizer, while it is changed and watched under traffic."""

import contextlib
import itertools
import os
import tempfile
import threading
from pathlib import Path

import pytest
from harness import BROADCAST, SHORTEST, Daemon, Namespace, cable, frame, meshtree, run, wait_until
from harness.programs import ROOT

PROGRAM = ROOT / "build-tsan" / "meshtreed"
NEAR, FAR = "02:00:00:00:01:00", "02:00:00:00:02:00"
PORTS = "[port l1]\n[port l2]\n[port host]\nhost-port = yes\n"
POLICIES = "host-limit = 500\nstorm-limit = 100000\nstatic-host = 02:00:00:00:03:00\n"
# The vector code loads a bucket's atomic words together, which ThreadSanitizer takes for a plain read.
SCALAR = "--force-max-simd-bitwidth=64"


@pytest.fixture
def cleanup(monkeypatch):
    monkeypatch.setenv("TSAN_OPTIONS", f"suppressions={Path(__file__).with_name('suppressions.txt')}")
    with contextlib.ExitStack() as stack:
        yield stack


def test_the_program_is_instrumented():
    assert "libtsan" in run("ldd", PROGRAM).stdout


@contextlib.contextmanager
def traffic(near, far):
    """Unicast both ways, and broadcasts from hosts that come and age out."""
    enough = threading.Event()

    def talk():
        for count in itertools.takewhile(lambda _: not enough.wait(0.002), range(200_000)):
            near.send(frame(FAR, NEAR))
            far.send(frame(NEAR, FAR))
            near.send(frame(BROADCAST, f"02:00:00:01:{count // 256 % 2:02x}:{count % 256:02x}"))
            for tap in near, far:
                tap.received().clear()

    talker = threading.Thread(target=talk)
    talker.start()
    try:
        yield
    finally:
        enough.set()
        talker.join()


@pytest.mark.parametrize("protocol", ["mtp", "rstp", "amstp", "fastpath"])
def test_hot_plug_reload_and_capture_have_no_race(protocol, cleanup):
    folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    a, b, hosts = (cleanup.enter_context(contextlib.closing(Namespace())) for _ in range(3))
    for name in "l1", "l2":
        cable(a, name, b, name)
    for box, port, end in (a, "host", "near"), (b, "host", "far"), (a, "spare", "spare"):
        cable(box, port, hosts, end)
    config = folder / "switch.conf"
    config.write_text(PORTS)
    cpus = ",".join(map(str, os.sched_getaffinity(0)))
    flags = ["--protocol", protocol, "--config", config, "--ageing-time", "500ms", "--telemetry", *SHORTEST,
             "--hello-interval", "200ms", "--", f"--lcores=(0-2)@({cpus})", SCALAR]
    switches = [Daemon(box, flags, name, folder, PROGRAM) for box, name in ((a, "a"), (b, "b"))]
    for each in switches:
        each.wait_until_running()

    def tell(*words):
        return meshtree(*words, "--socket", switches[0].socket)

    def sent_to_far_host():
        return switches[1].show("counters")["ports"][2]["tx_frames"]

    def await_traffic():
        wanted = sent_to_far_host() + 100
        wait_until(lambda: sent_to_far_host() > wanted, "frames cross the mesh", timeout=60)

    with traffic(hosts.tap("near"), hosts.tap("far")):
        for turn in range(3):
            await_traffic()
            tell("port", "add", "spare", "host-port=yes")
            tell("port", "add", "net_null0,no-rx=1")
            assert "50 frames captured" in tell("capture", "--count", 50, "--output", folder / "c").stderr
            config.write_text(f"priority = {4096 * (turn + 1)}\n{PORTS}{POLICIES if turn % 2 == 0 else ''}")
            tell("reload")
            a.ip("link set l1 down")
            await_traffic()
            a.ip("link set l1 up")
            for command in "show hosts", "show status", "flush", "drain", "undrain":
                meshtree(*command.split(), "--socket", switches[0].socket, check=command != "drain")
            tell("port", "remove", "net_null0", "spare")
        await_traffic()
        statuses = [each.stop() for each in switches]
    for each in switches:
        assert "ThreadSanitizer" not in each.log.read_text(), each.log.read_text()
    assert statuses == [0, 0]
