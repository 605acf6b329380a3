"""Switches on kernel interfaces cabled with plain `ip` commands: default offloads and MTUs, equal indexes."""

import json
import os
import signal
import socket
import struct
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from harness import BROADCAST, NSTAT, TCP, cable, checksum_errors, frame, wait_until

MACS = "02:00:00:00:00:0a", "02:00:00:00:00:0b"
CUSTOMER, SERVICE = 0x8100, 0x88A8
bare_and_encapsulated = pytest.mark.parametrize("protocol", ["mtp", "amstp"])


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
        wait_until(lambda: switch.show("bridge")["settled"] and
                   all(port["neighbour_mac"] for port in switch.show("ports")[:2]), "the mesh settles")
    wait_until(lambda: all(switch.show("bridge")["settled"] for switch in switches), "all of it has settled")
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
    assert drops(mesh, "rx_bad_offload") == drops(mesh, "tx_too_long") == 0
    for host in mesh.a, mesh.b:
        assert not checksum_errors(host.run(*NSTAT.split()).stdout)


@bare_and_encapsulated
def test_ping_tcp_and_udp_work_over_ipv4_and_ipv6(mesh, protocol):
    for address in "192.0.2.2", "2001:db8::2":
        ping(mesh, address, "-s", 9000)
        assert iperf(mesh, address, "--bytes", "50M")["sum_received"]["bytes"] > 30e6
        udp = iperf(mesh, address, "--udp", "--bitrate", "20M", "--blockcount", 200)["sum"]
        assert udp["packets"] > 0 and udp["lost_packets"] == 0
    assert_every_frame_was_sound(mesh)


@bare_and_encapsulated
def test_super_frames_cross_whole_and_are_segmented_where_they_must_be(mesh, protocol):
    def mean_sizes():
        ports = mesh.switches[1].show("counters")["ports"]
        return ports[2]["rx_bytes"] / ports[2]["rx_frames"], ports[0]["tx_bytes"] / ports[0]["tx_frames"]

    mesh.boxes[1].ip("link set right down")  # By way of the third switch.
    mesh.boxes[0].run("ethtool", "-K", "left", "tx", "off")  # Then the kernel works out every checksum.
    mesh.b.start(*TCP)
    for address in "192.0.2.2", "2001:db8::2":
        mesh.a.run(*TCP, address, 10)
    entering, leaving = mean_sizes()
    assert entering > 3000 and (leaving > 3000 if protocol == "mtp" else leaving <= 1528)
    assert_every_frame_was_sound(mesh)


def test_flows_are_shared_among_receive_queues_and_each_frame_passes_once(namespace, daemon):
    box, far = namespace(), namespace()
    for number in 1, 2:
        cable(box, f"p{number}", far, f"h{number}")
    cpus = ",".join(map(str, os.sched_getaffinity(0)))
    switch = daemon(box, "--port", "p1", "--port", "p2", "--host-port", "p1", "--host-port", "p2",
                    "--", f"--lcores=(0-3)@({cpus})")
    sender, receiver = far.tap("h1"), far.tap("h2")
    first = frame(BROADCAST, MACS[0])
    wait_until(lambda: sender.send(first) or first in receiver.received(), "the ports forward")

    def wakings():
        tasks = Path(f"/proc/{switch.process.pid}/task").iterdir()
        return {task.name: int(task.joinpath("schedstat").read_text().split()[2]) for task in tasks
                if "worker" in task.joinpath("comm").read_text()}

    def ipv4(flow):
        ip = struct.pack("!BBHIBBHII", 0x45, 0, 46, 0x4000, 64, 6, 0, 0xC0000208, 0xC0000209)
        return frame(BROADCAST, MACS[0], ip + struct.pack("!HH", 1024 + flow, 80), 0x0800)

    def ipv6(flow):
        ip = struct.pack("!IHBB", 6 << 28, 20, 6, 64) + bytes(32)
        return frame(BROADCAST, MACS[0], ip + struct.pack("!HH", 1024 + flow, 80) + bytes(16), 0x86DD)

    sent = []
    for make in ipv4, ipv6, lambda flow: frame(BROADCAST, f"02:00:00:00:01:{flow:02x}"):
        before = wakings()
        for flow in range(150):
            sender.send(data := make(flow))
            wait_until(lambda: data in receiver.received()[-5:], "the frame arrives", pause=0)
            sent.append(data)
        shares = [count - before[name] for name, count in wakings().items()]
        assert len(shares) == 3 and min(shares) > 25, shares
    sender.send(*(cut := [make(0)[:size] for make in (ipv4, ipv6) for size in (20, 37, 38, 57, 58)]))
    wait_until(lambda: set(cut) <= set(receiver.received()), "frames that are cut short pass too")
    assert {receiver.received().count(data) for data in sent + cut} == {1}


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


@bare_and_encapsulated
def test_a_tagged_super_frame_keeps_its_tag_on_each_segment(mesh, protocol):
    ping(mesh)
    mesh.boxes[2].run("ethtool", "-K", "edge", "tso", "off")  # As for a card that cannot segment.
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


@bare_and_encapsulated
def test_full_size_tagged_frames_arrive_byte_for_byte(mesh, protocol):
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


@bare_and_encapsulated
def test_jumbo_frames_pass_where_the_mtu_allows_and_are_counted_where_not(mesh, protocol):
    for host, box in (mesh.a, mesh.boxes[1]), (mesh.b, mesh.boxes[2]):
        host.ip("link set eth0 mtu 9000")
        box.ip("link set edge mtu 9000")
    sender, receiver = mesh.a.tap(), mesh.b.tap()
    data = frame(BROADCAST, MACS[0], bytes(range(250)) * 36)
    sender.send(data)
    wait_until(lambda: drops(mesh, "tx_too_long") > 0, "the frame is counted")
    for box in mesh.boxes:
        for name in "left", "right":
            box.ip(f"link set {name} mtu {9014 if protocol == 'amstp' else 9000}")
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


def mtus(box):
    return {name: json.loads(box.ip(f"-json link show {name}"))[0]["mtu"] for name in ("p1", "p2")}


def test_encapsulation_raises_each_mtu_once_and_it_is_restored_even_after_a_kill(namespace, daemon):
    box = namespace()
    for number in 1, 2:
        plain_cable(box, f"p{number}", box, f"h{number}")
    box.ip("link set p2 mtu 9000")
    raised = {"p1": 1522, "p2": 9014}
    for protocol, expected in ("amstp", raised), ("amstp", raised), ("mtp", {"p1": 1524, "p2": 9016}):
        switch = daemon(box, "--protocol", protocol, "--port", "p1", "--port", "p2")
        assert mtus(box) == expected
        switch.process.kill()
        switch.process.wait()
    assert daemon(box, "--protocol", "amstp", "--port", "p1", "--port", "p2").stop() == 0
    assert mtus(box) == {"p1": 1500, "p2": 9000}


def test_a_core_link_whose_mtu_cannot_be_raised_is_named_and_its_drops_are_counted(namespace, daemon):
    near, far, a, b = (namespace() for _ in range(4))
    plain_cable(near, "lower", far, "core")
    # A macvlan's MTU can be no larger than that of the interface under it.
    if near.run(*"ip link add core link lower type macvlan mode passthru".split(), check=False).returncode:
        pytest.skip("this kernel has no macvlan")
    plain_cable(near, "edge", a, "eth0")
    plain_cable(far, "edge", b, "eth0")
    switch, _ = (daemon(box, "--protocol", "amstp", "--hello-interval", "100ms", "--port", "core",
                        "--port", "edge", "--host-port", "edge") for box in (near, far))
    wait_until(lambda: "(core): its MTU cannot be raised to 1522" in switch.log.read_text(), "it says so")
    assert "lower the hosts' MTU to 1486" in switch.log.read_text()

    sender, receiver = a.tap(), b.tap()
    fits = frame(BROADCAST, MACS[0], bytes(1486))
    wait_until(lambda: sender.send(fits) or fits in receiver.received(), "a frame that fits arrives")
    sender.send(frame(BROADCAST, MACS[0], bytes(1487)))
    wait_until(lambda: switch.show("counters")["drops"]["tx_too_long"] == 1, "a longer one is counted")


@pytest.mark.parametrize("protocol", ["mtp", "rstp"])
def test_the_kernel_sorts_protocol_frames_from_data_as_the_workers_would(namespace, daemon, protocol):
    box, far = namespace(), namespace()
    for number in 1, 2:
        cable(box, f"p{number}", far, f"h{number}")
    switch = daemon(box, "--port", "p1", "--port", "p2", "--host-port", "p1", "--host-port", "p2")
    sender, receiver = far.tap("h1"), far.tap("h2")
    first = frame(BROADCAST, MACS[0])
    wait_until(lambda: sender.send(first) or first in receiver.received(), "the ports forward")

    bpdu = frame("01:80:c2:00:00:00", MACS[0], b"\x42\x42\x03", ethertype=3)  # 802.3, and cut short.
    groups = [frame(f"03:4d:54:50:00:{last}", MACS[0]) for last in ("00", "ff")]
    probe, lldp = (frame("01:80:c2:00:00:0e", MACS[0], ethertype=ethertype) for ethertype in (0x88B5, 0x88CC))
    data = [frame(address, MACS[0])
            for address in ("03:4d:54:50:01:00", "03:4d:54:51:00:00", "01:80:c2:00:01:00")]
    sender.send(bpdu, *groups, probe, lldp, *data)
    receiver.expect(data[-1])

    standard = protocol == "rstp"
    relayed = [each for each in receiver.received() if each[6:12] == first[6:12] and each != first]
    assert relayed == (groups if standard else []) + data
    wait_until(lambda: switch.show("counters")["control"]["frames_received"] == (2 if standard else 4),
               "the control core has its share")
    assert switch.show("counters")["drops"]["link_local"] == 1
    assert switch.show("counters")["protocol"]["bpdus_foreign"] == 0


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
