"""Taking a switch out of the way, under traffic."""

import contextlib
import threading

import pytest

from harness import BROADCAST, PATIENT, Traffic, cable, tell, wait_until
from harness.traffic import NOBODY

LONG_HOLD = "--hold", "250ms"  # The switches share the cores, and one may have to wait for its turn.


@contextlib.contextmanager
def lossless(traffic):
    """Unicast and floods between two hosts, some thousands of frames a second. Each must arrive once."""
    stopping, due = threading.Event(), {}

    def send():
        while len(due) < 200_000 and not stopping.wait(0.0005):
            for near, far in traffic.hosts, reversed(traffic.hosts):
                for destination in far.mac, BROADCAST, NOBODY:
                    due[traffic.send(near, destination)] = [far]
            traffic.collect()

    for near, far in traffic.hosts, reversed(traffic.hosts):
        traffic.wait_until_reached(near, far, far.mac)
    sender = threading.Thread(target=send)
    sender.start()
    try:
        wait_until(lambda: len(due) > 200)
        yield
        sent = len(due)
        wait_until(lambda: len(due) > sent + 400)
    finally:
        stopping.set()
        sender.join()
    traffic.check_exactly(due)


def total(switch, counter):
    return sum(port[counter] for port in switch.show("counters")["ports"])


@pytest.mark.alone
def test_a_drained_switch_is_stopped_without_loss(protocol, new_lab):
    """1 is the root, and lies between 2 and 5."""
    lab = new_lab("ring:5", *PATIENT)
    root, traffic = lab.switches["1"], Traffic(lab, ["h2", "h5"])

    before = total(root, "tx_frames")
    with lossless(traffic):
        wait_until(lambda: total(root, "tx_frames") > before + 400, "the root is on the way")
        assert "drained" in tell(root, "drain", *LONG_HOLD).stdout
    assert root.show("bridge")["draining"]
    assert root.show("bridge")["is_root"] == (protocol == "amstp"), "no frame follows AMSTP's elected root"
    for name, switch in lab.switches.items():
        assert switch.show("counters")["control"]["holds"] == 1
        assert total(switch, "hold_overflows") == 0
        assert total(switch, "held_frames") == total(switch, "lull_frames")
        assert total(switch, "held_frames") > 0 or name not in "25"
    with lossless(traffic):
        lab("kill", 1)
        lab("wait")

    result = tell(lab.switches["3"], "drain", check=False)
    assert result.returncode == 1 and "would be cut off" in result.stderr
    with lossless(traffic):
        tell(lab.switches["3"], "undrain", *LONG_HOLD)
    assert not lab.switches["3"].show("bridge")["draining"]


@pytest.mark.alone
def test_the_root_leaves_a_mesh_with_loops_and_comes_back(protocol, new_lab, scratch):
    """Word of the old root could go round the loops that remain. The calls are sealed, as there is a key."""
    (keys := scratch / "keys").write_text("the-key-of-this-mesh\n")
    keys.chmod(0o600)
    lab = new_lab("full-mesh:5", *PATIENT, "--key-file", keys)
    with lossless(Traffic(lab, ["h2", "h4"])):
        assert "drained" in tell(lab.switches["1"], "drain", *LONG_HOLD).stdout
        tell(lab.switches["1"], "undrain", *LONG_HOLD)
        wait_until(lambda: lab.switches["1"].show("bridge")["is_root"], "it is the root again")


def test_a_hold_is_bounded_and_can_be_left_out(namespace, daemon):
    cable(box := namespace(), "p1", namespace(), "eth0")
    switch = daemon(box, "--port", "p1")
    for length, cause in ("2s", "the most is 500ms"), ("50", "not a duration"):
        result = tell(switch, "drain", "--lull", length, check=False)
        assert result.returncode == 1 and cause in result.stderr
    assert not switch.show("bridge")["draining"]

    for command, lulls in ("drain --lull 0", 0), ("drain", 0), ("undrain", 1):
        tell(switch, *command.split())
        assert switch.show("counters")["control"]["lulls"] == lulls, command
