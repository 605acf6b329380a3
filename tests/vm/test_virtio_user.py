"""Local ports on virtio-user, in a guest, which has the vhost-net that a build machine may lack."""

import json
import signal

import pytest
from guest.mesh import PATIENCE, Switch
from harness import NSTAT, checksum_errors, wait_until

TCP = "/usr/bin/python3 /mnt/tests/system/harness/tcp.py"
PORTS = ("--mtu", "9000", "--local-port", "one", "--local-port", "two", "--local-port", "trunk",
         "--access-vlan", "one=10", "--access-vlan", "two=10", "--trunk-vlans", "trunk=10",
         "--", "--lcores=(0-2)@(0,1)")


@pytest.fixture(scope="module")
def machine(new_machine):
    with new_machine(iommu=False, megabytes=1024) as guest:
        guest.boot()
        guest.run("install /mnt/build/meshtree /mnt/build/meshtreed /usr/local/bin; modprobe vhost_net\n"
                  "dpdk-hugepages.py --pagesize 2M --reserve 512M")
        yield guest


def start(machine, *flags):
    switch = Switch(machine, "s1", [])
    switch.start(*flags)
    switch.wait_until_running()
    return switch


def settle_in(machine, name, number):
    """Moves the interface into a namespace of its name."""
    machine.run(f"ip link set {name} netns {name}; ip -n {name} link set {name} up")
    if name == "trunk":
        machine.run("ip -n trunk link add link trunk name ten up type vlan id 10")
    device = "ten" if name == "trunk" else name
    machine.run(f"ip -n {name} address add 192.0.2.{number}/24 dev {device}\n"
                f"ip -n {name} address add 2001:db8::{number}/64 dev {device} nodad")


@pytest.mark.short
@pytest.mark.ci
def test_tcp_and_jumbo_frames_cross_and_the_interfaces_outlive_the_switch(machine):
    def ping(address):
        machine.run(f"ip netns exec one ping -c1 -w60 -M do -s 8972 {address}")

    switch = start(machine, *PORTS)
    assert switch.log().count("net_virtio_user on node 0; queues: 2 to receive, 2 to send") == 3, switch.log()
    for number, name in enumerate(("one", "two", "trunk"), 1):
        machine.run(f"ip netns add {name}")
        settle_in(machine, name, number)
    machine.call("start", f"ip netns exec one {TCP}".split(), "/run/tcp.log")
    machine.run(f"ip netns exec two {TCP} 192.0.2.1 4; ip netns exec trunk {TCP} 2001:db8::1 4", timeout=300)
    one, *others = switch.show("counters")["ports"]
    assert all(port["rx_bytes"] / port["rx_frames"] > 9022 for port in others), "no super-frame has entered"
    assert one["tx_bytes"] / one["tx_frames"] > 9022, "no super-frame has left"
    assert switch.show("counters")["drops"]["rx_bad_offload"] == 0
    assert not checksum_errors(machine.run(f"ip netns exec one {NSTAT}"))
    ping("192.0.2.3")

    assert switch.stop(signal.SIGKILL) == -signal.SIGKILL
    assert "LOWER_UP" in json.loads(machine.run("ip -n one -json link show one"))[0]["flags"]
    switch = start(machine, *PORTS)
    ping("192.0.2.2")

    machine.run("ip -n two link delete two")
    wait_until(lambda: "two@" in machine.run("ip link").replace("mt-two", ""), "it is made again", **PATIENCE)
    settle_in(machine, "two", 4)
    ping("192.0.2.4")
    assert "warning" not in switch.log()
    assert switch.stop() == 0

    switch = start(machine, "--virtio-user", "no", *PORTS)
    assert "virtio" not in switch.log()
    ping("192.0.2.4")
    assert switch.stop() == 0


def test_the_veth_pair_serves_alone_where_the_tap_cannot_be_made(machine):
    machine.run("ip link add mv-taken type veth")
    switch = start(machine, "--local-port", "taken", "--", "--lcores=(0,1)@(0,1)")
    wait_until(lambda: "taken runs without virtio-user" in switch.log(), "it is logged", **PATIENCE)
    switch.tell("port", "add", "later,local")
    assert "(later): net_virtio_user" in switch.log()
    machine.run("ip netns add later")
    settle_in(machine, "later", 1)
    machine.run("ip address add 192.0.2.2/24 dev taken; ping -c1 -w60 192.0.2.1")
    switch.tell("port", "remove", "later")
    assert "mv-later" not in machine.run("ip link")
    assert switch.stop() == 0
