"""Switches on kernel interfaces cabled with plain `ip` commands: default offloads and MTUs, equal indexes."""

import json
import signal
import socket
import struct
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from harness import BROADCAST, frame, wait_until

MACS = "02:00:00:00:00:0a", "02:00:00:00:00:0b"
CUSTOMER, SERVICE = 0x8100, 0x88A8


def plain_cable(one, one_name, other, other_name, index=""):
    one.ip(f"link add name {one_name} {index} type veth peer name {other_name} {index} netns {other.path}")
    one.ip(f"link set dev {one_name} up")
    other.ip(f"link set dev {other_name} up")


@pytest.fixture
def mesh(namespace, daemon):
    """A triangle of switches. Host `a` is on the second and `b` on the third."""
    boxes, a, b = [namespace() for _ in range(3)], namespace(), namespace()
    for number, box in enumerate(boxes):
        plain_cable(box, "right", boxes[(number + 1) % 3], "left", f"index {20 + number}")
    for number, host in enumerate((a, b), 1):
        plain_cable(boxes[number], "edge", host, "eth0")
        host.ip(f"link set eth0 address {MACS[number - 1]}")
        host.ip(f"address add 192.0.2.{number}/24 dev eth0")
        host.ip(f"address add 2001:db8::{number}/64 dev eth0 nodad")
    flags = "--hello-interval", "100ms", "--port", "left", "--port", "right"
    edge = "--port", "edge", "--host-port", "edge"
    switches = [daemon(box, *flags, *(edge if number else ())) for number, box in enumerate(boxes)]
    for switch in switches:
        wait_until(lambda: (state := switch.show("bridge"))["settled"] and state["switches"] == 3,
                   "the mesh settles")
    return SimpleNamespace(boxes=boxes, switches=switches, a=a, b=b)


def ping(mesh, address="192.0.2.2", *flags):
    mesh.a.run("ping", "-c1", "-i0.2", "-w20", *flags, address)


def iperf(mesh, address, *flags):
    server = mesh.b.start("iperf3", "--server", "--one-off", stdout=subprocess.DEVNULL)
    wait_until(lambda: ":5201" in mesh.b.run("ss", "-ltn").stdout, "iperf3 listens")
    report = json.loads(mesh.a.run("iperf3", "--json", "--client", address, *flags, timeout=60).stdout)
    server.wait(30)
    return report["end"]


def drops(mesh, reason):
    return sum(switch.show("counters")["drops"][reason] for switch in mesh.switches)


def assert_every_frame_was_sound(mesh):
    """TCP would hide a few bad segments by sending them again."""
    assert drops(mesh, "rx_bad_offload") == drops(mesh, "tx_too_long") == 0
    for host in mesh.a, mesh.b:
        report = host.run("nstat", "--json", "--ignore", "--noupdate", "--zeros").stdout
        counters = json.loads(report)["kernel"]
        errors = {name: count for name, count in counters.items() if "Csum" in name or "HdrErrors" in name}
        assert errors and not any(errors.values()), errors


def test_ping_tcp_and_udp_work_over_ipv4_and_ipv6(mesh):
    for address in "192.0.2.2", "2001:db8::2":
        ping(mesh, address, "-s", 9000)
        assert iperf(mesh, address, "--bytes", "50M")["sum_received"]["bytes"] > 30e6
        udp = iperf(mesh, address, "--udp", "--bitrate", "20M", "--blockcount", 200)["sum"]
        assert udp["packets"] > 0 and udp["lost_packets"] == 0
    assert_every_frame_was_sound(mesh)


@pytest.mark.parametrize("checksum", ["udpcsum", "noudpcsum"])
def test_tcp_works_inside_vxlan(mesh, checksum):
    for number, host in enumerate((mesh.a, mesh.b), 1):
        add = f"ip link add tunnel type vxlan id 7 remote 192.0.2.{3 - number} dstport 4789 dev eth0"
        if "Unknown device type" in host.run(*add.split(), checksum, check=False).stderr:
            pytest.skip("this kernel has no VXLAN")
        host.ip(f"address add 198.51.100.{number}/24 dev tunnel")
        host.ip("link set tunnel up")
    assert iperf(mesh, "198.51.100.2", "--bytes", "50M")["sum_received"]["bytes"] > 30e6
    assert_every_frame_was_sound(mesh)


def test_udp_super_frames_arrive_as_their_datagrams(mesh, cleanup):
    if tuple(map(int, Path("/proc/sys/kernel/osrelease").read_text().split(".")[:2])) < (6, 2):
        pytest.skip("before Linux 6.2 a packet socket cannot receive a UDP super-frame")
    ping(mesh)
    sender, receiver = (cleanup.enter_context(host.call(lambda: socket.socket(type=socket.SOCK_DGRAM)))
                        for host in (mesh.a, mesh.b))
    receiver.bind(("192.0.2.2", 4433))
    receiver.settimeout(20)
    datagrams = [bytes([number]) * 1201 for number in range(20)] + [b"end"]
    udp_segment = 103
    sender.setsockopt(socket.IPPROTO_UDP, udp_segment, 1201)
    sender.sendto(b"".join(datagrams), ("192.0.2.2", 4433))
    assert sorted(receiver.recv(65536) for _ in datagrams) == sorted(datagrams)


def test_a_tagged_super_frame_keeps_its_tag_on_each_segment(mesh):
    ping(mesh)
    sender, receiver = mesh.a.tap(), mesh.b.tap()
    sol_packet, packet_vnet_hdr = 263, 15
    sender.socket.setsockopt(sol_packet, packet_vnet_hdr, 1)
    payload = bytes(range(250)) * 20
    ip = struct.pack("!BBHIBBHII", 0x45, 0, 40 + len(payload), 0x4000, 64, 6, 0, 0xC0000208, 0xC0000209)
    tcp = struct.pack("!HHIIBBHI", 1, 2, 0, 0, 0x50, 0x10, 9, 0)
    whole = frame(MACS[1], MACS[0], ip + tcp + payload, 0x0800, [(SERVICE, 0x6005)])
    sender.send(struct.pack("=BBHHHH", 1, 1, 58, 1460, 38, 16) + whole)

    def segments():
        return [data for data in receiver.received() if data[:18] == whole[:18]]

    wait_until(lambda: len(segments()) == 4, "four segments arrive")
    assert b"".join(data[58:] for data in sorted(segments(), key=lambda data: data[42:46])) == payload


def test_full_size_tagged_frames_arrive_byte_for_byte(mesh):
    sender, receiver = mesh.a.tap(), mesh.b.tap()

    def check(tags, size):
        for destination in BROADCAST, MACS[1]:
            data = frame(destination, MACS[0], (bytes(range(256)) * 6)[:size], tags=tags)
            sender.send(data)
            receiver.expect(data)

    for tci in 0, 0xE000, 0x1064, 0xFFFF:
        check([(CUSTOMER, tci)], 1500)
    check([(SERVICE, 200), (CUSTOMER, 100)], 1492)
    # A packet socket needs a larger MTU to send these, and a veth needs one to receive the second.
    mesh.a.ip("link set eth0 mtu 1508")
    check([(SERVICE, 200)], 1500)
    mesh.b.ip("link set eth0 mtu 1504")
    check([(SERVICE, 0xA0C8), (CUSTOMER, 100)], 1500)


def test_jumbo_frames_pass_where_the_mtu_allows_and_are_counted_where_not(mesh):
    for host, box in (mesh.a, mesh.boxes[1]), (mesh.b, mesh.boxes[2]):
        host.ip("link set eth0 mtu 9000")
        box.ip("link set edge mtu 9000")
    sender, receiver = mesh.a.tap(), mesh.b.tap()
    data = frame(BROADCAST, MACS[0], bytes(range(250)) * 36)
    sender.send(data)
    wait_until(lambda: drops(mesh, "tx_too_long") > 0, "the frame is counted")
    for box in mesh.boxes:
        box.ip("link set left mtu 9000")
        box.ip("link set right mtu 9000")
    sender.send(data)
    receiver.expect(data)


def test_link_local_addresses_and_this_machines_own_frames_are_not_relayed(mesh):
    sender, receiver = mesh.a.tap(), mesh.b.tap()
    kept = [frame(f"01:80:c2:00:00:{last:02x}", MACS[0]) for last in range(1, 16)]
    passed = frame("01:80:c2:00:00:10", MACS[0])
    own = frame(BROADCAST, "02:00:00:00:00:0c")
    mesh.boxes[1].tap("edge").send(own)
    sender.send(*kept, passed)
    receiver.expect(passed)
    assert not {*kept, own} & set(receiver.received())


def link_is(switch, name, up):
    def matching():
        return [port for port in switch.show("ports") if (port["name"], port["link"]) == (name, up)]

    return wait_until(matching, f"{name} is {'up' if up else 'down'}")[0]


def test_a_port_that_goes_down_comes_back_and_one_that_is_deleted_is_survived(mesh):
    near, far = mesh.switches[1:]
    ping(mesh)
    for _ in range(2):
        mesh.boxes[1].ip("link set right down")
        link_is(near, "right", False)
        link_is(far, "left", False)
        ping(mesh)
        mesh.boxes[1].ip("link set right up")
        assert link_is(near, "right", True)["megabits"] == 10000
        wait_until(lambda: link_is(far, "left", True)["role"] == "mt", "the link is in use again")
    mesh.boxes[1].ip("link set edge down")
    mesh.boxes[1].ip("link set edge up")
    mesh.boxes[1].ip("link delete right")
    link_is(near, "right", False)
    ping(mesh)
    assert near.stop() == far.stop() == 0


def test_link_events_that_the_kernel_dropped_are_made_up_for(namespace, daemon):
    box = namespace()
    plain_cable(box, "p1", box, "h1")
    plain_cable(box, "noise", box, "other")
    switch = daemon(box, "--port", "p1")
    link_is(switch, "p1", True)
    switch.process.send_signal(signal.SIGSTOP)
    noise = "".join(f"link set noise mtu {1400 + count % 2}\n" for count in range(5000))
    box.run("ip", "-batch", "-", input=noise + "link set p1 down\n")
    switch.process.send_signal(signal.SIGCONT)
    link_is(switch, "p1", False)
    assert switch.show("counters")["control"]["netlink_overruns"] > 0
