"""Mesh links through VXLAN tunnels and a carrier's bridges, and ends that disagree on the MTU."""

import functools
from types import SimpleNamespace

import pytest
from harness import BROADCAST, PATIENT, TCP, Traffic, cable, frame, tell, wait_until
from harness.traffic import NOBODY

SIZE = 3
marking = pytest.mark.parametrize("protocol", ["mtp", "fastpath"])


def vxlan(number, left, right, _):
    cable(left, "under-next", right, "under-last")
    for box, end, own, other in (left, "next", 1, 2), (right, "last", 2, 1):
        box.ip(f"link set under-{end} mtu 1600")
        box.ip(f"address add 10.0.{number}.{own}/24 dev under-{end}")
        add = f"ip link add {end} mtu 1500 type vxlan id {number + 1} remote 10.0.{number}.{other}"
        added = box.run(*add.split(), "dstport", 4789, "dev", f"under-{end}", check=False)
        if "Unknown device type" in added.stderr:
            pytest.skip("this kernel has no VXLAN")


def bridged(number, left, right, carrier, ageing_time=30000):
    carrier.ip(f"link add br{number} up type bridge ageing_time {ageing_time}")
    for box, end in (left, "next"), (right, "last"):
        cable(box, end, carrier, f"{end}{number}")
        carrier.ip(f"link set {end}{number} mtu 1600 master br{number}")


@pytest.fixture
def ring(namespace, daemon, protocol):
    """ring(link, ...) is a triangle with a host on each switch. To Traffic it is a lab."""
    def make(link, *flags):
        boxes, carrier = [namespace() for _ in range(SIZE)], namespace()
        carrier.run("sysctl", "-w", "net.ipv6.conf.default.disable_ipv6=1", check=False)
        lab = SimpleNamespace(hosts={}, switches={}, boxes=boxes)
        for number, box in enumerate(boxes):
            link(number, box, boxes[(number + 1) % SIZE], carrier)
            host = lab.hosts[f"h{number}"] = namespace()
            host.name, host.switch, host.port = f"h{number}", f"s{number}", 3
            host.mac = f"02:00:00:00:01:0{number}"
            cable(box, "down", host, "eth0")
            host.ip(f"link set eth0 address {host.mac}")
        for number, box in enumerate(boxes):
            mac = f"02:00:00:00:02:0{number}"
            switch = lab.switches[f"s{number}"] = daemon(
                box, *PATIENT[1:], "--mac", mac, "--port", "next", "--port", "last", "--port", "down",
                "--host-port", "down", *flags)
            switch.protocol, switch.mac = protocol, mac
            switch.neighbours = {1: f"s{(number + 1) % SIZE}", 2: f"s{(number - 1) % SIZE}"}
        wait_until_settled(lab, 2 * SIZE)
        return lab

    return make


def wait_until_settled(lab, ends):
    def settled():
        roles = [port["role"] for switch in lab.switches.values() for port in switch.show("ports")]
        return (sum(role in ("mt", "mesh", "core") for role in roles) == ends and
                all(switch.show("bridge")["settled"] for switch in lab.switches.values()))

    wait_until(settled, "the ring has settled")


def check_full_size_floods_in_vlans(lab):
    taps = [host.tap() for host in lab.hosts.values()]
    for tap in taps:
        for destination in NOBODY, BROADCAST:
            for tags, size in ([], 1500), ([(0x8100, 0x600A)], 1500), ([(0x88A8, 7)], 1496):
                tap.send(data := frame(destination, tap.mac, bytes([7]) * size, tags=tags))
                for other in set(taps) - {tap}:
                    other.expect(data)


DECLARED = "--mesh-port", "next", "--mesh-port", "last"


@pytest.mark.parametrize("protocol", ["mtp", "fastpath", "amstp"])
def test_a_mesh_over_vxlan_delivers_everything(ring, protocol):
    lab = ring(vxlan)
    Traffic(lab).check_delivery()
    check_full_size_floods_in_vlans(lab)


@marking
def test_a_mesh_through_bridges_that_do_not_learn_delivers_everything(ring, protocol):
    lab = ring(functools.partial(bridged, ageing_time=0), *DECLARED)
    assert lab.switches["s0"].show("ports")[0]["capabilities"] == ["flood_tag", "link_state"]
    Traffic(lab).check_delivery()
    check_full_size_floods_in_vlans(lab)


@marking
def test_with_encapsulation_no_bridge_remembers_where_a_host_was(ring, protocol):
    lab = ring(bridged, *DECLARED, "--encapsulate", "next", "--encapsulate", "last")
    traffic = Traffic(lab)
    traffic.check_delivery()
    check_full_size_floods_in_vlans(lab)
    # Floods from h2 have crossed from s0 to s1, and frames to it must now go the same way.
    lab.boxes[0].ip("link set last down")
    wait_until_settled(lab, 2 * SIZE - 2)
    h0, _, h2 = lab.hosts.values()
    traffic.wait_until_reached(h0, h2, h2.mac)
    traffic.check_delivery()

    for number, host in enumerate((h0, h2), 1):
        host.ip(f"address add 192.0.2.{number}/24 dev eth0")
    h2.start(*TCP)
    h0.run(*TCP, "192.0.2.2", 5)


def test_a_mismatch_of_mtus_is_named_at_both_ends(new_lab, meshed):
    lab = new_lab("ring:3", "--switch", f"1,2={meshed} --mtu 9000", *PATIENT)
    for name, own, other in ("1", 9000, 1500), ("2", 9000, 1500), ("3", 1500, 9000):
        switch = lab.switches[name]
        for port in switch.show("ports")[:2]:
            differs = (name == "3") != (switch.neighbours[port["number"]] == "3")
            assert (port["mtu_mismatch"], port["neighbour_mtu"]) == (differs, other if differs else own)
        line = f"MTU mismatch: {own} here and {other} there"
        wait_until(lambda: line in switch.log.read_text(), "it is logged")
        assert f"MTU mismatch: the neighbour has {other}" in tell(switch, "show", "ports").stdout
