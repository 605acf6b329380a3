"""Changing a running switch: its ports, costs and priority, a flush and a reload."""

import contextlib

from harness import BROADCAST, PATIENT, SHORTEST, cable, frame, tell, wait_until
from harness.frames import TEST_ETHERTYPE


def ports_of(switch):
    return {port["name"]: port for port in switch.show("ports")}


def counted(switch, port, counter):
    return next(row[counter] for row in switch.show("counters")["ports"] if row["name"] == port)


class Pair:
    """Two switches with two cables between them, of which they know one. Each has a host."""

    def __init__(self, namespace, daemon):
        self.boxes = [namespace(), namespace()]
        for name in "old", "new":
            cable(self.boxes[0], name, self.boxes[1], name)
        self.taps, self.switches = [], []
        for place, box in enumerate(self.boxes):
            cable(box, "host", host := namespace(), "eth0")
            self.taps.append(host.tap(ethertype=TEST_ETHERTYPE))
            self.switches.append(daemon(box, "--port", "old", "--port", "host", "--host-port", "host",
                                        "--priority", 4096 * (place + 1), *PATIENT[1:], *SHORTEST))
        self.serial = 0

    def talks_by(self, cable_name):
        """Waits until a hundred frames each way arrive, and by that cable."""
        def talks():
            self.serial += 1
            before = [counted(switch, cable_name, "rx_frames") for switch in self.switches]
            for near, far in self.taps, reversed(self.taps):
                data = frame(far.mac, near.mac, b"%d" % self.serial)
                near.send(frame(BROADCAST, near.mac), *[data] * 100)
                with contextlib.suppress(AssertionError):
                    wait_until(lambda: far.received().count(data) == 100, timeout=1)
                if far.received().count(data) != 100:
                    return False
            return all(counted(switch, cable_name, "rx_frames") >= count + 100
                       for switch, count in zip(self.switches, before))

        wait_until(talks, f"the hosts talk by the cable '{cable_name}'")


def test_ports_come_and_go_and_change(protocol, namespace, daemon):
    pair = Pair(namespace, daemon)
    left, right = pair.switches
    pair.talks_by("old")

    for switch in pair.switches:
        assert "port 3 (new): added" in tell(switch, "port", "add", "new", "mesh-port=yes").stdout
    tell(left, "port", "disable", "old")
    assert not ports_of(left)["old"]["enabled"]
    wait_until(lambda: not ports_of(right)["old"]["link"], "the neighbour loses its carrier")
    pair.talks_by("new")

    tell(left, "port", "enable", 1)
    for switch in pair.switches:
        tell(switch, "port", "set", "new", "cost=1000000")
    # Fast path goes by what is fastest, and its costs shape only the tree.
    if protocol == "fastpath":
        wait_until(lambda: right.show("bridge")["root_port"] == 1, "the tree moves to the cheaper cable")
    else:
        pair.talks_by("old")

    tell(right, "set", "priority=0")
    wait_until(lambda: left.show("bridge")["root_mac"] == right.show("bridge")["mac"], "the root moves")

    tell(left, "port", "remove", "old")
    assert {name: port["number"] for name, port in ports_of(left).items()} == {"host": 2, "new": 3}
    state = pair.boxes[0].ip("-d link show old")
    assert ",UP" in state and "promiscuity 0" in state and "NOARP" not in state
    pair.talks_by("new")

    def local_hosts():
        return [host["mac"] for host in left.show("hosts") if host["port"] == 2]

    assert pair.taps[0].mac in local_hosts()
    tell(left, "flush", "host")
    wait_until(lambda: not local_hosts(), "the host is forgotten")
    pair.talks_by("new")

    assert "port 1 (old): added" in tell(left, "port", "add", "old").stdout
    tell(left, "port", "disable", "new")
    pair.talks_by("old")
    assert left.stop() == 0
    assert ",UP" in pair.boxes[0].ip("link show new")


def test_a_refused_command_changes_nothing(namespace, daemon):
    box = namespace()
    for name in "p1", "p2":
        cable(box, name, namespace(), "eth0")
    switch = daemon(box, "--port", "p1", "--host-port", "p1")
    wait_until(lambda: ports_of(switch)["p1"]["forwarding"])
    before = switch.show("ports")
    for words, cause in [("port add p9", "unknown port 'p9'"), ("port add p1", "is port 1 already"),
                         ("port add p2 cots=5", "the nearest is 'cost'"), ("port add lo", "Ethernet"),
                         ("port set p1 cost=5 mesh-port=yes", "both a host port and a mesh port"),
                         ("port set p1 cost", "option = value"), ("port remove p1", "the last port"),
                         ("port disable 7", "no port '7'"), ("port disable", "PORT is missing"),
                         ("set priority=5", "multiple of 4096"), ("set max-hosts=5", "cannot be set"),
                         ("flush p2", "no port 'p2'")]:
        result = tell(switch, *words.split(), check=False)
        assert result.returncode == 1 and cause in result.stderr, words
    assert switch.show("ports") == before


def test_a_reload_makes_every_change_or_none(protocol, namespace, daemon, scratch):
    box, taps = namespace(), {}
    for name in "p1", "p2", "p3", "p4":
        cable(box, name, host := namespace(), "eth0")
        taps[name] = host.tap()
    config = scratch / "switch.conf"
    config.write_text("[port p1]\nhost-port = yes\n[port p2]\nhost-port = yes\n")
    switch = daemon(box, "--config", config)
    tell(switch, "port", "add", "p4", "host-port=yes")

    good = "priority = 8192\n[port p3]\naccess-vlan = 7\n[port p1]\nhost-port = yes\naccess-vlan = 7\n"
    for bad, cause in ("[port p9]", "unknown port 'p9'"), ("[switch]\nmax-hosts = 9", "restart"):
        config.write_text(good + bad)
        result = tell(switch, "reload", check=False)
        assert result.returncode == 1 and cause in result.stderr
        assert list(ports_of(switch)) == ["p1", "p2", "p4"] and switch.show("bridge")["priority"] != 8192
        assert "promiscuity 0" in box.ip("-d link show p3")

    config.write_text(good)
    assert "port 2 (p2): removed" in tell(switch, "reload").stdout
    assert {name: port["number"] for name, port in ports_of(switch).items()} == {"p1": 1, "p4": 3, "p3": 4}
    assert switch.show("bridge")["priority"] == 8192
    wait_until(lambda: all(port["forwarding"] for port in switch.show("ports")))
    taps["p1"].send(data := frame(BROADCAST, taps["p1"].mac))
    wait_until(lambda: data in taps["p3"].received(), "the new port is in the VLAN")
    taps["p4"].expect(frame(BROADCAST, taps["p1"].mac, tags=[(0x8100, 7)]) + bytes(4))
    assert data not in taps["p4"].received() + taps["p2"].received()
    assert tell(switch, "reload").stdout.splitlines()[0] == "nothing to change"
