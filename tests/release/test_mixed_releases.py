"""Switches of this checkout and of the last release in one mesh, and the client of that release."""

import contextlib
import json
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from harness import (MESHTREED, SHORTEST, Daemon, Load, Namespace, Traffic, cable, last_release, run, tell,
                     wait_until)
from harness.vectors import broken_promises

SIZE = 4
OWN_SUBJECTS = {"mtp": ["vids", "switches"], "rstp": [], "amstp": ["instances"], "fastpath": ["trees"]}


class Host(Namespace):
    def __init__(self, number):
        super().__init__()
        self.name, self.switch, self.port = f"h{number}", f"s{number}", 3
        self.mac = f"02:00:00:00:01:0{number}"


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture(params=OWN_SUBJECTS)
def protocol(request):
    return request.param


def settled(ring):
    bridges = [switch.show("bridge") for switch in ring.switches.values()]
    return (all(each["settled"] and each["root_mac"] == ring.switches["s0"].mac for each in bridges) and
            all(switch.show("ports")[2]["forwarding"] for switch in ring.switches.values()))


def start_ring(cleanup, protocol, released_root):
    """Every second switch is of the last release."""
    released = last_release() / "meshtreed"
    folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="meshtree-test-")))
    boxes = [cleanup.enter_context(contextlib.closing(Namespace())) for _ in range(SIZE)]
    hosts = [cleanup.enter_context(contextlib.closing(Host(number))) for number in range(SIZE)]
    for number, (box, host) in enumerate(zip(boxes, hosts)):
        cable(box, "next", boxes[(number + 1) % SIZE], "last")
        cable(box, "down", host, "eth0")
    ring = SimpleNamespace(hosts={host.name: host for host in hosts}, switches={})
    timers = SHORTEST if protocol == "rstp" else ("--hello-interval", "100ms")
    for number, box in enumerate(boxes):
        mac = f"02:00:00:00:02:0{number}"
        flags = ["--protocol", protocol, *timers, "--mac", mac,
                 "--port", "next", "--port", "last", "--port", "down"]
        program = released if number % 2 != released_root else MESHTREED
        flags += ["--fast-hello-interval", "10ms"] * (program == MESHTREED and protocol != "rstp")
        switch = ring.switches[f"s{number}"] = Daemon(box, flags, f"s{number}", folder, program)
        switch.protocol, switch.mac = protocol, mac
        switch.neighbours = {1: f"s{(number + 1) % SIZE}", 2: f"s{(number - 1) % SIZE}"}
        switch.wait_until_running()
    wait_until(lambda: settled(ring), "the ring has settled")
    return ring, boxes


@pytest.mark.parametrize("released_root", [False, True])
def test_a_ring_of_both_delivers_and_heals(cleanup, protocol, released_root):
    ring, boxes = start_ring(cleanup, protocol, released_root)
    Traffic(ring).check_delivery()
    new = ring.switches["s1" if released_root else "s0"]
    for port in new.show("ports")[:2] if protocol != "rstp" else []:
        assert (port["capabilities"], port["neighbour_mtu"], port["mtu_mismatch"]) == ([], None, False)
    ends = {"spanning tree" if protocol == "rstp" else "release 0.1.0"}
    assert {link["view_ends"] for link in new.show("links")} == ends
    assert "The view ends at" in tell(new, "doctor").stdout
    assert "is beyond the view" in tell(new, "draw").stdout
    old = ring.switches["s0" if released_root else "s1"]
    assert "release 0.1.0" in tell(old, "doctor", check=False).stderr
    assert not any(count for name, count in old.show("counters")["protocol"].items()
                   if name.startswith(("frames_unknown", "frames_malformed", "edge_frames")))
    with Load(ring):
        for box, end in (boxes[0], "next"), (boxes[1], "last"):
            box.run("nft", f"add table netdev cut; add chain netdev cut out {{ type filter hook egress "
                           f"device {end} priority 0; policy drop; }}")
        wait_until(lambda: ring.switches["s1"].show("ports")[1]["role"] in ("blocked", "designated"),
                   "the silent link is found")
        wait_until(lambda: settled(ring), "the ring has healed")
    Traffic(ring).check_floods()


def test_the_released_client_shows_and_changes_a_new_switch(cleanup, protocol):
    ring, _ = start_ring(cleanup, protocol, released_root=True)
    Traffic(ring).check_delivery()
    old, new, client = ring.switches["s2"], ring.switches["s1"], last_release() / "meshtree"

    def ask(switch, *words):
        return run(client, "--socket", switch.socket, *words).stdout

    for subject in "bridge", "ports", "hosts", "policies", "counters", "events", *OWN_SUBJECTS[protocol]:
        assert ask(new, "show", subject)
        answers = [json.loads(ask(switch, "show", subject, "--json")) for switch in (old, new)]
        assert broken_promises(*answers) == [], subject
    assert "s1" in ask(new, "show", "bridge")

    ask(new, "port", "disable", "down")
    wait_until(lambda: not new.show("ports")[2]["forwarding"], "the port is closed")
    ask(new, "port", "enable", "down")
    wait_until(lambda: settled(ring), "the port is open again")
    Traffic(ring).check_floods()
