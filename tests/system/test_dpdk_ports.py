"""DPDK's own drivers as ports, beside a kernel interface."""

import os

import pytest
from harness import BROADCAST, cable, frame, wait_until

ONE, TWO = "02:00:00:00:00:01", "02:00:00:00:00:02"


@pytest.mark.skipif(not os.access("/dev/net/tun", os.W_OK), reason="there is no /dev/net/tun")
@pytest.mark.parametrize("workers", [1, 2])
def test_tagged_frames_cross_between_a_tap_device_and_a_kernel_interface(namespace, daemon, workers):
    box, far = namespace(), namespace()
    cable(box, "p1", far, "h1")
    far.ip("link set h1 mtu 1508")
    cpus = ",".join(map(str, os.sched_getaffinity(0)))
    switch = daemon(box, "--port", "p1", "--port", "net_tap0,iface=t0",
                    "--", f"--lcores=(0-{workers})@({cpus})")
    box.ip("link set t0 mtu 1508 up")
    wait_until(lambda: [port["role"] for port in switch.show("ports")] == ["host"] * 2, "both ports forward")
    kernel, tap = far.tap("h1"), box.tap("t0")

    tags = [(0x88A8, 100), (0x8100, 200)]
    for size in 46, 1500:
        kernel.send(data := frame(BROADCAST, ONE, bytes(size), tags=tags))
        tap.expect(data)
        tap.send(data := frame(ONE, TWO, bytes(size), tags=tags))
        kernel.expect(data)
    assert switch.stop() == 0
    assert "t0" not in box.ip("link")


@pytest.mark.parametrize("protocol", ["rstp", "amstp"])
def test_protocol_frames_and_full_size_data_cross_a_memif_link(namespace, daemon, scratch, protocol):
    taps = []
    switches = []
    for role in "server", "client":
        box, far = namespace(), namespace()
        cable(box, "p1", far, "h1")
        memif = f"net_memif0,role={role},socket={scratch}/memif,socket-abstract=no"
        switches.append(daemon(box, "--hello-interval", "100ms", "--port", memif,
                               "--port", "p1", "--host-port", "p1"))
        taps.append(far.tap("h1"))
    wait_until(lambda: len({switch.show("bridge")["root_mac"] for switch in switches}) == 1,
               "they have one root")

    there = frame(BROADCAST, ONE, bytes(1500), tags=[(0x8100, 7)])
    back = frame(ONE, TWO, bytes(1500), tags=[(0x8100, 7)])
    wait_until(lambda: taps[0].send(there) or there in taps[1].received(), "a broadcast crosses")
    wait_until(lambda: taps[1].send(back) or back in taps[0].received(), "the answer crosses")


def test_jumbo_frames_cross_a_memif_link_whole_as_its_ring_comes_round(namespace, daemon, scratch):
    taps = []
    for role in "server", "client":
        box, far = namespace(), namespace()
        cable(box, "p1", far, "h1")
        far.ip("link set h1 mtu 9000")
        memif = f"net_memif0,role={role},socket={scratch}/memif,socket-abstract=no"
        daemon(box, "--hello-interval", "100ms", "--mtu", "9000", "--port", memif,
               "--port", "p1", "--host-port", "p1")
        taps.append(far.tap("h1", ethertype=0x9000))
    for source, target, mac in (*taps, ONE), (*reversed(taps), TWO):
        wait_until(lambda: source.send(frame(BROADCAST, mac)) or target.received(), "a broadcast crosses")
        for lap in range(40):
            sizes = [9000, 46, 2100, 5000 + lap, 1500] * 4
            source.send(*(frames := [frame(BROADCAST, mac, bytes([lap + 1]) * size) for size in sizes]))
            wait_until(lambda: target.received()[-len(frames):] == frames, f"lap {lap} arrives")


def test_a_killed_memif_server_starts_again_and_a_live_one_keeps_its_socket(namespace, daemon, scratch):
    memif = f"net_memif0,socket={scratch}/memif,socket-abstract=no,role="
    killed = daemon(namespace(), "--port", memif + "server")
    killed.process.kill()
    killed.process.wait()
    server = daemon(namespace(), "--port", memif + "server")
    rival = daemon(namespace(), "--port", memif + "server", wait=False)
    assert rival.process.wait(30) == 1 and "in use" in rival.log.read_text()
    daemon(namespace(), "--port", memif + "client")
    wait_until(lambda: server.show("ports")[0]["link"], "the client connects")


@pytest.mark.parametrize("driver", ["net_af_packet", "net_af_xdp"])
def test_a_driver_on_a_kernel_interface_follows_its_carrier(namespace, daemon, driver):
    box, far = namespace(), namespace()
    for number in 1, 2:
        cable(box, f"p{number}", far, f"h{number}")
    switch = daemon(box, "--port", f"{driver}0,iface=p1", "--port", "p2", wait=False)
    wait_until(lambda: switch.answers() or switch.process.poll() is not None, "it starts or ends")
    if driver == "net_af_xdp" and not switch.answers():
        pytest.skip(f"AF_XDP needs root and a kernel that has it: {switch.log.read_text()}")
    for _ in range(2):
        wait_until(lambda: all(port["forwarding"] for port in switch.show("ports")), "both ports forward")
        one, two = far.tap("h1"), far.tap("h2")
        for source, target in (one, two), (two, one):
            source.send(data := frame(BROADCAST, source.mac))
            target.expect(data)
        far.ip("link set h1 down")
        wait_until(lambda: not switch.show("ports")[0]["link"], "the link is down")
        far.ip("link set h1 up")
