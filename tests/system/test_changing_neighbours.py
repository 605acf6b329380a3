"""A neighbour comes back as something else, while the carrier stays up."""

from types import SimpleNamespace

from harness import BROADCAST, SHORTEST, Load, Traffic, cable, frame, wait_until
from harness.bpdus import bpdu, bpdus_in

HELLO = "--hello-interval", "100ms"


def test_a_triangle_changes_protocol_one_switch_at_a_time(namespace, daemon, meshed):
    boxes, hosts = [namespace() for _ in range(3)], {f"h{number}": namespace() for number in range(3)}
    for number, (name, host) in enumerate(hosts.items()):
        cable(boxes[number], "next", boxes[(number + 1) % 3], "last")
        cable(boxes[number], "host", host, "eth0")
        host.name, host.mac = name, f"02:00:00:00:01:0{number}"
    ring = SimpleNamespace(hosts=hosts, patience=30)
    switches = {}

    def start(number, protocol):
        if number in switches:
            switches[number].stop()
        switches[number] = daemon(boxes[number], *SHORTEST, *HELLO * (protocol != "rstp"), "--port", "next",
                                  "--port", "last", "--port", "host", "--host-port", "host",
                                  protocol=protocol)

    def settled(meshed_count):
        bridges = [switch.show("bridge") for switch in switches.values()]
        sizes = {bridge["switches"] for bridge in bridges if bridge["protocol"] != "rstp"}
        return (all(bridge["settled"] for bridge in bridges) and sizes == {meshed_count} and
                not any(port.get("reason") for switch in switches.values() for port in switch.show("ports")))

    for number in range(3):
        start(number, meshed)
    wait_until(lambda: settled(3), "they are one mesh")
    for numbers, protocol, meshed_count in ((0, 1), "rstp", 1), ((0,), meshed, 2), ((1,), meshed, 3):
        with Load(ring, rounds_a_second=20):
            for number in numbers:
                start(number, protocol)
            wait_until(lambda: settled(meshed_count), f"{meshed_count} are meshed", timeout=60)
        Traffic(ring).check_delivery_among_peers()


def test_a_switch_restarts_with_another_address_just_after_meeting(namespace, daemon, meshed):
    near, far = namespace(), namespace()
    cable(near, "mesh", far, "mesh")
    switch = daemon(near, *HELLO, "--port", "mesh")
    for mac in "02:00:00:00:00:01", "02:00:00:00:00:02", "02:00:00:00:00:03":
        other = daemon(far, *HELLO, "--port", "mesh", "--mac", mac)

        def met():
            ports = [each.show("ports")[0] for each in (switch, other)]
            joined = all(port["neighbour_mac"] and not port["reason"] for port in ports)
            return ports[0]["neighbour_mac"] == mac and joined

        wait_until(met, f"it meets {mac}")
        other.stop()


def test_bpdus_in_vlan_1_are_heard_and_those_of_other_vlans_are_not(namespace, daemon, protocol):
    box, far = namespace(), namespace()
    for number in 1, 2:
        cable(box, f"p{number}", far, f"h{number}")
    switch = daemon(box, "--port", "p1", "--port", "p2", *SHORTEST)
    wait_until(lambda: all(port["forwarding"] for port in switch.show("ports")), "both ports forward")
    taps = [far.tap("h1"), far.tap("h2")]

    def tagged(vlan, port):
        return bpdu(port=port)[:12] + bytes([0x81, 0, 0xE0, vlan]) + bpdu(port=port)[12:]

    def roles():
        return [port.get("spanning_tree", port)["role"] for port in switch.show("ports")]

    per_vlan = bytes.fromhex("01000ccccccd") + tagged(1, 1)[6:]
    taps[0].send(tagged(2, 1), per_vlan)
    taps[1].expect(per_vlan)
    wait_until(lambda: switch.show("counters")["protocol"]["bpdus_foreign"] == 1, "it is counted")
    assert roles() == ["designated", "designated"]

    for port, tap in enumerate(taps, 1):
        tap.send(tagged(1, port))
    wait_until(lambda: roles() == ["root", "alternate"] and switch.show("ports")[0]["forwarding"],
               "one blocks")
    wait_until(lambda: any(data[12:16] == b"\x81\0\0\1" for data in bpdus_in(taps[0].received())),
               "it is answered in its VLAN too")
    taps[0].send(flood := frame(BROADCAST, taps[0].mac))
    wait_until(lambda: switch.show("counters")["drops"]["nowhere_to_go"] > 0, "the broadcast goes nowhere")
    assert flood not in taps[1].received()
