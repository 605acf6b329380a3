"""What a switch survives and counts: no buffers, a blocked queue, a deleted interface, a restarted peer."""

import os
import signal
from contextlib import contextmanager

import pytest
from harness import BROADCAST, cable, frame, wait_until

ONE, TWO = "02:00:00:00:00:01", "02:00:00:00:00:02"


def port_counters(switch, name):
    return next(port for port in switch.show("counters")["ports"] if port["name"] == name)


def link(switch, name):
    return next(port["link"] for port in switch.show("ports") if port["name"] == name)


def crosses(source, target, mac=ONE):
    target.received().clear()
    data = frame(BROADCAST, mac, bytes(1000))
    wait_until(lambda: source.send(data) or data in target.received(), "a broadcast crosses")


def every_buffer_returns(switch):
    wait_until(lambda: switch.show("counters")["buffers"]["in_use"] == 0, "every buffer is free")


@contextmanager
def frozen(switch):
    switch.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        switch.process.send_signal(signal.SIGCONT)


def host_ports(*names):
    return [word for name in names for word in ("--port", name, "--host-port", name)]


def test_a_pool_that_huge_frames_have_emptied_fills_again(namespace, daemon, protocol):
    """Each of these frames takes 32 buffers, and a whole burst is copied, as it leaves in two forms."""
    box, far = namespace(), namespace()
    names = [f"p{n}" for n in range(3)]
    for name in names:
        cable(box, name, far, name)
        for end in box, far:
            end.ip(f"link set {name} mtu 65100")
    switch = daemon(box, *host_ports(*names), "--access-vlan=p0=7", "--access-vlan=p1=7",
                    "--trunk-vlans=p2=7")
    taps = [far.tap(name) for name in names]
    for tap, other in taps[:2], taps[1::-1]:
        crosses(tap, other, tap.mac)
        # Once this is through, no repeat of that broadcast is left to be counted with the huge frames.
        tap.send(last := frame(BROADCAST, tap.mac, b"last"))
        other.expect(last)
    wait_until(lambda: len(switch.show("hosts")) == 2, "the hosts are known")

    with frozen(switch):
        taps[0].send(*[frame(BROADCAST, taps[0].mac, bytes(65000))] * 64)

    def arrived():
        return sum(len(data) > 65000 for tap in taps for data in tap.received())

    wait_until(lambda: arrived() + switch.show("counters")["drops"]["no_buffer"] == 2 * 64,
               "each frame has arrived or been counted")
    assert 0 < arrived() < 2 * 64
    every_buffer_returns(switch)
    crosses(taps[0], taps[1], taps[0].mac)


def test_an_interface_that_is_deleted_and_made_again_is_a_port_again(namespace, daemon, protocol):
    box, far, aside = namespace(), namespace(), namespace()
    cable(box, "p1", far, "h1")
    cable(box, "p2", far, "h2")
    switch = daemon(box, *host_ports("p1", "p2"))
    one = far.tap("h1")
    crosses(one, far.tap("h2"))

    def make_again():
        cable(box, "p2", far, "h2")

    def move_back():
        aside.ip(f"link set p2 netns {box.path}")

    ways = [("delete p2", make_again), (f"set p2 netns {aside.path}", move_back)]
    for losses, (lose, regain) in enumerate(ways):
        box.ip(f"link {lose}")
        wait_until(lambda: not link(switch, "p2"), "the link is down")
        one.send(frame(BROADCAST, ONE))
        assert port_counters(switch, "p2")["link_losses"] > losses
        regain()
        wait_until(lambda: link(switch, "p2"), "the link is up")
        two = far.tap("h2")
        crosses(one, two)
        crosses(two, one, TWO)
        assert port_counters(switch, "p2")["reconnections"] == losses + 1
        assert "NOARP" in box.ip("link show p2")
    every_buffer_returns(switch)
    assert switch.stop() == 0
    assert "NOARP" not in box.ip("link show p2") and "mtu 1500" in box.ip("link show p2")


@pytest.mark.parametrize("protocol, survivor, peer", [
    ("mtp", "client", "server"), ("rstp", "server", "client"),
    ("amstp", "server", "client"), ("fastpath", "client", "server")])
def test_a_memif_peer_stalls_and_then_restarts(namespace, daemon, protocol, survivor, peer):
    box, far = namespace(), namespace()
    for name in "p1", "p2", "p3":
        cable(box, name, far, name)
    one, two, beyond = (far.tap(name) for name in ("p1", "p2", "p3"))

    def start(role):
        ports = host_ports("p1", "p2") if role == survivor else host_ports("p3")
        return daemon(box, "--port", f"net_memif0,role={role}", "--hello-interval", "500ms", *ports)

    switches = {role: start(role) for role in ("server", "client")}
    switch = switches[survivor]
    crosses(one, beyond)

    with frozen(switches[peer]):
        def overflows():
            one.send(*[frame(BROADCAST, ONE)] * 300)
            return port_counters(switch, "net_memif0")["drops"]["tx_queue_full"] > 0

        wait_until(overflows, "the queue is full")
        crosses(one, two)
    crosses(one, beyond)

    switches[peer].process.kill()
    wait_until(lambda: not link(switch, "net_memif0"), "the link is down")
    crosses(one, two)
    switches[peer].process.wait()
    start(peer)
    crosses(one, beyond)
    crosses(beyond, one, TWO)
    counters = port_counters(switch, "net_memif0")
    assert (counters["link_losses"], counters["reconnections"]) == (1, 1)
    every_buffer_returns(switch)
    assert switch.stop() == 0


def test_memif_peers_go_in_the_middle_of_bursts(namespace, daemon):
    """On one core, the thread that hears of it interrupts the worker, which is often inside the driver."""
    box = namespace()
    names = [f"net_memif{n}" for n in range(8)]

    def start(role, *more):
        ports = [word for n, name in enumerate(names) for word in ("--port", f"{name},role={role},id={n}")]
        return daemon(box, *ports, *more)

    switch = start("server", "--poll", "busy")
    for thread in os.listdir(f"/proc/{switch.process.pid}/task"):
        os.sched_setaffinity(int(thread), {min(os.sched_getaffinity(0))})
    for _ in range(6):
        peer = start("client")
        wait_until(lambda: all(port["link"] for port in switch.show("ports")), "the links are up")
        peer.process.kill()
        wait_until(lambda: not any(port["link"] for port in switch.show("ports")), "the links are down")
    assert switch.stop() == 0
