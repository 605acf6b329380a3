"""One or two running daemons: bad protocol frames, hosts, sleeping, other kinds of port, and management."""

import json
import socket
import struct
from pathlib import Path
from types import SimpleNamespace

import pytest
from harness import BROADCAST, cable, frame, meshtree, wait_until

MTP_GROUP, MTP_ETHERTYPE = "03:4d:54:50:00:00", 0x88B5
HOST = "02:00:00:00:00:0a"
STRANGER = "02:00:00:00:00:0f"


@pytest.fixture
def start(namespace, daemon):
    """start(flags...) gives a switch whose two ports forward, and a tap at the far end of each."""
    def started(*flags):
        box, far = namespace(), namespace()
        cable(box, "p1", far, "h1")
        cable(box, "p2", far, "h2")
        switch = daemon(box, "--port", "p1", "--port", "p2", *flags)
        wait_until(lambda: roles(switch)[:2] == ["host", "host"], "both ports forward")
        wait_until(lambda: switch.show("bridge")["settled"], "the switch settles")
        return SimpleNamespace(switch=switch, box=box, far=far, one=far.tap("h1"), two=far.tap("h2"))

    return started


def roles(switch):
    return [port["role"] for port in switch.show("ports")]


def places(switch):
    return {(host["mac"], host["vlan"]): host["port"] or host["switch_name"] for host in switch.show("hosts")}


def hello(version=1, kind=1, port=1, length=None, tags=()):
    """From a switch that would be root."""
    body = struct.pack("!H6sBHIIIIQ", 0, bytes.fromhex(STRANGER.replace(":", "")), port, 1, 7, 7, 0, 10000, 0)
    header = struct.pack("!BBH", version, kind, length or len(body))
    return frame(MTP_GROUP, STRANGER, header + body, MTP_ETHERTYPE, tags)


def test_bad_protocol_frames_are_counted_and_change_nothing(start):
    rig = start()
    switch = rig.switch
    rig.box.ip("link set p1 mtu 9000")
    rig.far.ip("link set h1 mtu 9000")

    def state():
        bridge = {key: value for key, value in switch.show("bridge").items() if key != "uptime_s"}
        return [bridge, *(switch.show(subject) for subject in ("ports", "vids", "switches", "hosts"))]

    before = state()
    bad = {
        "frames_truncated": [hello()[:size] for size in range(14, 53)] + [hello(length=1000)],
        "frames_oversized": [hello().ljust(size, b"\0") for size in (1515, 9000)],
        "frames_unknown_version": [hello(version=0), hello(version=2)],
        "frames_unknown_type": [hello(kind=99), hello(tags=[(0x8100, 5)])],
        "frames_malformed": [hello(port=0), hello(length=10)],
    }
    for reason, frames in bad.items():
        rig.one.send(*frames)
        wait_until(lambda: switch.show("counters")["protocol"][reason] == len(frames), f"{reason} is right")
    assert state() == before
    assert not [data for data in rig.two.received() if data[6:12].hex(":") == STRANGER]

    rig.one.send(hello())
    wait_until(lambda: roles(switch)[0] != "host", "the same Hello, undamaged, is heard")


def test_a_declared_host_port_ignores_a_hello(start):
    rig = start("--host-port", "p1")
    rig.one.send(hello())
    wait_until(lambda: rig.switch.show("counters")["protocol"]["frames_ignored"] == 1, "the Hello is counted")
    assert roles(rig.switch) == ["host", "host"]


def test_hosts_move_and_are_learned_by_vlan(start):
    rig = start()
    rig.one.send(frame(BROADCAST, HOST), frame(BROADCAST, HOST, tags=[(0x8100, 7)]))
    wait_until(lambda: places(rig.switch) == {(HOST, 0): 1, (HOST, 7): 1}, "the host is learned")

    def moved():
        rig.two.send(frame(BROADCAST, HOST))
        return places(rig.switch) == {(HOST, 0): 2, (HOST, 7): 1}

    wait_until(moved, "the host has moved")
    rig.box.ip("link set p1 down")
    wait_until(lambda: places(rig.switch) == {(HOST, 0): 2}, "a dead port's hosts are gone")


def test_a_silent_host_ages_and_a_talking_one_does_not(start):
    rig = start("--ageing-time", "3s")
    rig.one.send(frame(BROADCAST, HOST), frame(BROADCAST, STRANGER))
    wait_until(lambda: len(places(rig.switch)) == 2, "both are learned")

    def only_the_talker():
        rig.one.send(frame(BROADCAST, HOST))
        return places(rig.switch) == {(HOST, 0): 1}

    wait_until(only_the_talker, "the silent host is forgotten")
    assert rig.switch.show("counters")["protocol"]["hosts_aged"] == 1


def running_threads(switch):
    """Those that are on a core or waiting for one, which does not depend on how busy the machine is."""
    stats = [path.read_text() for path in Path(f"/proc/{switch.process.pid}/task").glob("*/stat")]
    return sum(stat.rpartition(")")[2].split()[0] == "R" for stat in stats)


def stays_asleep(switch):
    return not any(running_threads(switch) for _ in range(20))


def test_an_idle_switch_blocks_even_with_a_port_down_and_wakes_for_a_frame(start):
    rig = start("--hello-interval", "1s", "--host-port", "p1", "--host-port", "p2")
    wait_until(lambda: stays_asleep(rig.switch), "every thread sleeps")
    rig.one.send(data := frame(BROADCAST, HOST))
    rig.two.expect(data)
    rig.box.ip("link set p1 down")
    wait_until(lambda: stays_asleep(rig.switch), "every thread sleeps again")


def test_a_busy_polling_switch_never_blocks(start):
    rig = start("--poll", "busy")
    assert all(running_threads(rig.switch) for _ in range(500))


def test_two_switches_are_joined_by_memif(start, scratch):
    memif = f"net_memif0,socket={scratch}/memif,socket-abstract=no,role="
    left, right = (start("--port", memif + role, "--mt-port", "net_memif0", "--hello-interval", "100ms",
                         "--host-port", "p1", "--host-port", "p2") for role in ("server", "client"))
    for rig in left, right:
        wait_until(lambda: (state := rig.switch.show("bridge"))["settled"] and state["switches"] == 2,
                   "they meet")
    assert left.switch.show("bridge")["root_mac"] == right.switch.show("bridge")["root_mac"]

    left.one.send(data := frame(BROADCAST, HOST, bytes(1500)))
    right.two.expect(data)
    wait_until(lambda: places(right.switch) == {(HOST, 0): left.switch.name}, "the far switch knows the host")
    right.two.send(data := frame(HOST, STRANGER))
    left.one.expect(data)

    assert right.switch.stop() == 0
    wait_until(lambda: roles(left.switch)[2] == "down", "the link is seen to be lost")


def test_switches_on_virtual_devices_alone_get_addresses_of_their_own(namespace, daemon):
    box = namespace()

    def address(name):
        switch = daemon(box, "--port", "net_ring0", name=name)
        mac = switch.show("bridge")["mac"]
        assert switch.stop() == 0
        return mac

    assert address("one") == address("one") != address("two")


def test_a_long_listing_is_whole_and_a_stalled_one_holds_nothing_up(start, cleanup):
    rig = start()
    macs = [f"02:01:00:00:{number >> 8:02x}:{number & 255:02x}" for number in range(20000)]
    for end in range(500, len(macs) + 1, 500):
        def learned():
            rig.one.send(*(frame(macs[0], mac) for mac in macs[end - 500:end]))
            return rig.switch.show("bridge")["hosts"] == end

        wait_until(learned, f"{end} hosts are learned")

    stalled = cleanup.enter_context(socket.socket(socket.AF_UNIX))
    stalled.connect(str(rig.switch.socket))
    stalled.sendall(b'{"version": 1, "command": "show", "subject": "hosts"}\n')
    assert sorted(host["mac"] for host in rig.switch.show("hosts")) == macs
    assert len(json.loads(stalled.makefile().read())["result"]) == len(macs)


def test_each_subject_has_a_table(start):
    rig = start("--priority", "8192", "--mac", "02:00:00:00:00:77")
    rig.one.send(*(frame(to, HOST, tags=[(0x8100, 7)]) for to in (BROADCAST, "01:80:c2:00:00:0e")))
    wait_until(lambda: places(rig.switch), "the host is learned")

    def rows(subject):
        table = meshtree("show", subject, "--socket", rig.switch.socket).stdout
        return [line.split() for line in table.splitlines()]

    assert ["Root", rig.switch.name, "(02:00:00:00:00:77)"] in rows("bridge")
    assert rows("ports")[2][:5] == ["2", "p2", "up", "10G", "host"]
    assert rows("vids")[1][:3] == ["root", "1", "primary"]
    assert rows("switches") == [["SWITCH", "MAC", "PORTS", "ALTERNATES", "VIDS"]]
    assert rows("hosts")[1:] == [[HOST, "7", "1", "-"]]
    assert rows("counters")[1] == ["1", "p1", "2", "120", "0", "0", "1", "link_local=1"]


@pytest.mark.parametrize("arguments, cause", [
    ("show", "a subject is missing"),
    ("show colours", "bridge, ports"),
    ("--socket /no/such/socket show bridge", "no switch listens on /no/such/socket"),
    ("shew bridge", "'shew' is no command"),
])
def test_a_mistake_in_show_gets_one_line(arguments, cause):
    result = meshtree(*arguments.split(), check=False)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert cause in result.stderr
