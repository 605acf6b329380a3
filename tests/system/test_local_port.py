"""The machine's own interface on the mesh."""

import json
import signal
import urllib.request
from types import SimpleNamespace

import pytest
from harness import BROADCAST, MESHTREED, TCP, cable, frame, tell, wait_until

FLAGS = "--hello-interval", "100ms", "--port", "mesh"


def interface(namespace, name):
    return json.loads(namespace.ip(f"-json -details address show {name}"))[0]


def names(namespace):
    return sorted(each["ifname"] for each in json.loads(namespace.ip("-json link")))


def ping(namespace, address, *flags):
    namespace.run("ping", "-c1", "-i0.2", "-w20", *flags, address)


@pytest.fixture
def pair(namespace, daemon):
    """Two cabled machines. start(N, ...) runs a switch on one, and the first time gives it 192.0.2.N."""
    machines = {1: namespace(), 2: namespace()}
    cable(machines[1], "mesh", machines[2], "mesh")
    started = set()

    def start(number, *flags):
        switch = daemon(machines[number], *FLAGS, "--local-port", "mesh0", *flags)
        if number not in started:
            started.add(number)
            machines[number].ip(f"address add 192.0.2.{number}/24 dev mesh0")
        return switch

    return SimpleNamespace(one=machines[1], two=machines[2], start=start)


def test_jumbo_frames_and_tcp_pass_between_two_machines(pair, protocol):
    near, _ = (pair.start(number, "--mtu", "9000") for number in (1, 2))
    assert interface(pair.one, "mesh0")["mtu"] == 9000
    ping(pair.one, "192.0.2.2", "-M", "do", "-s", 8972)
    pair.two.start(*TCP)
    pair.one.run(*TCP, "192.0.2.2", 20)
    local = near.show("counters")["ports"][1]
    assert local["rx_bytes"] / local["rx_frames"] > 9018, "no super-frame has entered whole"
    assert (near.show("ports")[1]["name"], near.show("ports")[1]["declared"]) == ("mesh0", "host")


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL])
def test_it_outlives_a_restart_with_its_addresses_and_its_carrier(pair, end):
    switch, _ = pair.start(1), pair.start(2)
    pair.one.ip("link set mesh0 mtu 1400")
    ping(pair.one, "192.0.2.2")
    before, mac = interface(pair.one, "mesh0"), switch.show("bridge")["mac"]
    switch.process.send_signal(end)
    switch.process.wait()
    assert "LOWER_UP" in interface(pair.one, "mesh0")["flags"]
    switch = pair.start(1)
    ping(pair.one, "192.0.2.2")
    after = interface(pair.one, "mesh0")
    assert (after["ifindex"], after["address"], after["mtu"]) == (before["ifindex"], before["address"], 1400)
    assert switch.show("bridge")["mac"] == mac == interface(pair.one, "mesh")["address"]

    switch.stop()
    pair.start(1, "--mtu", "4000")
    assert interface(pair.one, "mesh0")["mtu"] == 4000


def test_it_can_be_moved_to_another_namespace_and_is_made_again_when_that_ends(pair, namespace):
    switch, _ = pair.start(1), pair.start(2)
    container = namespace()
    pair.one.ip(f"link set mesh0 netns {container.path} name eth0")
    container.ip("address add 192.0.2.7/24 dev eth0")
    container.ip("link set eth0 up")
    ping(container, "192.0.2.2")
    switch.stop()
    pair.start(1)
    ping(container, "192.0.2.2")
    assert names(pair.one) == ["lo", "mesh", "mt-mesh0"]

    container.ip("link delete eth0")
    wait_until(lambda: "mesh0" in names(pair.one), "there is a new one")
    pair.one.ip("address add 192.0.2.1/24 dev mesh0")
    ping(pair.one, "192.0.2.2")


def test_it_can_be_a_port_of_a_linux_bridge(pair, namespace):
    switch, _ = pair.start(1), pair.start(2)
    guest = namespace()
    cable(pair.one, "guest", guest, "eth0")
    for words in ("address flush dev mesh0", "link add br0 up type bridge", "link set mesh0 master br0",
                  "link set guest master br0"):
        pair.one.ip(words)
    guest.ip("address add 192.0.2.7/24 dev eth0")
    pair.two.start(*TCP)
    guest.run(*TCP, "192.0.2.2", 5)
    switch.stop()
    pair.start(1)
    guest.run(*TCP, "192.0.2.2", 5)


def test_a_file_gives_it_a_vlan_and_more_can_be_added(namespace, daemon, scratch):
    box, far = namespace(), namespace()
    cable(box, "trunk", far, "eth0")
    long_name = "storage-network"
    config = scratch / "meshtree.conf"
    ports = "[port mesh0]\naccess-vlan = 10\n[port trunk]\nhost-port = yes\n"
    config.write_text(f"local-port = mesh0\n{ports}")
    switch = daemon(box, "--config", config)
    config.write_text(f"local-port = mesh0\nlocal-port = {long_name}\n{ports}"
                      f"[port {long_name}]\naccess-vlan = 20\n")
    tell(switch, "reload")
    tell(switch, "port", "add", "third,local", "access-vlan=30")
    assert [port["name"] for port in switch.show("ports")] == ["mesh0", "trunk", long_name, "third"]

    wire = far.tap()
    for name, vlan in ("mesh0", 10), (long_name, 20), ("third", 30):
        tap = box.tap(name)
        tagged = frame(BROADCAST, tap.mac, bytes(46), tags=[(0x8100, vlan)])
        wait_until(lambda: tap.send(frame(BROADCAST, tap.mac)) or tagged in wire.received(), "it is heard")
    tell(switch, "port", "remove", "third")
    assert interface(box, "third")


def test_metrics_are_served_on_an_address_that_it_gets_later(pair):
    pair.start(1, "--metrics", "192.0.2.1:9464")
    pair.start(2)
    ping(pair.two, "192.0.2.1")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert b"mesh0" in pair.two.call(lambda: opener.open("http://192.0.2.1:9464/metrics", timeout=30).read())


@pytest.mark.parametrize("name, complaint", [
    ("eth0", "eth0 exists, and is not of a veth pair in this namespace"), ("lo", "lo exists"),
    ("a-name-of-16-bytes", "is no name for an interface"), ("a/b", "is no name"), ("", "is no name"),
    ("a,b", "is not one name")])
def test_a_name_that_cannot_serve_is_refused_and_nothing_is_made(namespace, scratch, name, complaint):
    box = namespace()
    cable(box, "eth0", namespace(), "eth0")
    result = box.run(MESHTREED, "--socket", scratch / "s", "--local-port", "good", "--local-port", name,
                     check=False)
    assert result.returncode == 1 and complaint in result.stderr
    assert names(box) == ["eth0", "lo"]
