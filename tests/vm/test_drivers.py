"""DPDK's PCI drivers on emulated NICs: a ring of three switches, set up as docs/nics.md says."""

import re
import signal

import pytest
from guest.mesh import PATIENCE, Ring, bind, prepare
from harness import BROADCAST, Load, Traffic, frame, wait_until

MODELS = ["e1000", "e1000e", "virtio", "vmxnet3"]
KERNEL_DRIVERS = ["vfio-pci", "uio_pci_generic"]
THREADS = "--", "--lcores=(0-3)@(0,1)"


@pytest.fixture(scope="module", params=[
    pytest.param(("mixed", "vfio-pci"), id="mixed-vfio-pci", marks=pytest.mark.short),
    *(pytest.param((model, driver), id=f"{model}-{driver}")
      for driver in KERNEL_DRIVERS for model in MODELS)])
def cabled(request, new_machine):
    model, driver = request.param
    # VFIO resets each device that is opened, which changes the memory map. With a thread for each core,
    # QEMU 7.2 may then send another switch's register access to the wrong device.
    vfio = driver == "vfio-pci"
    with new_machine(iommu=vfio, threads="single" if vfio else "multi") as machine:
        ring = Ring(machine, *([["e1000", "e1000e", "vmxnet3"], ["virtio"] * 3] if model == "mixed" else
                               [[model] * 3] * 2))
        ring.driver = driver
        machine.boot()
        prepare(machine, driver)
        yield ring


@pytest.fixture
def ring(cabled):
    """Its switches must end well, and DPDK must have had nothing to complain of."""
    cabled.expected_complaint = None
    yield cabled
    cabled.machine.set_link(cabled.machine.nics, True)
    switches = list(cabled.switches.values())
    assert set(cabled.stop()) <= {0}
    complaints = [line for switch in switches for line in switch.log().splitlines() if "DPDK:" in line]
    assert [line for line in complaints if not re.search(cabled.expected_complaint or "$^", line)] == []


def load(ring):
    return Load(ring, rounds_a_second=20)


def expect_link(ring, nics, up):
    def shown():
        return [switch.port(nic)["link"] for switch in ring.switches.values()
                for nic in nics if nic in switch.nics]

    wait_until(lambda: shown() == [up] * len(nics), f"the link is {'up' if up else 'down'}", **PATIENCE)


@pytest.mark.parametrize("protocol", [pytest.param("mtp", marks=pytest.mark.ci), "rstp", "amstp", "fastpath"])
def test_frames_arrive_once_and_a_pulled_cable_is_seen_and_bypassed(ring, protocol):
    traffic = Traffic(ring.start(protocol))
    traffic.check_delivery()
    first, second = ring.hosts["h1"], ring.hosts["h2"]
    traffic.taps[first].send(full := frame(second.mac, first.mac, bytes(1500), tags=[(0x8100, 7)]))
    traffic.check_exactly({full: traffic.others(first)})

    for place in {cable[0].model: place for place, cable in enumerate(ring.cables)}.values():
        cable = ring.cables[place]
        ring.machine.set_link(cable, False)
        expect_link(ring, cable, False)
        ring.wait_until_settled(tuple(other for other in range(3) if other != place))
        traffic.check_floods()
        ring.machine.set_link(cable, True)
        expect_link(ring, cable, True)
        ring.wait_until_settled()
    ring.machine.set_link([first.nic], False)
    expect_link(ring, [first.nic], False)


def test_vlans_keep_hosts_apart(ring):
    policies = {"s1": ("--access-vlan", 10), "s2": ("--trunk-vlans", "10,20"), "s3": ("--access-vlan", 20)}

    def flags(switch):
        option, value = policies[switch.name]
        return option, f"{switch.nics[2].address}={value}"

    traffic = Traffic(ring.start(flags=flags))
    ten, trunk, twenty = traffic.hosts
    due = {}
    for host, vlan in (ten, 10), (twenty, 20):
        payload = bytes([vlan]) * 1500
        traffic.taps[host].send(frame(BROADCAST, host.mac, payload))
        due[frame(BROADCAST, host.mac, payload, tags=[(0x8100, vlan)])] = [trunk]
        traffic.taps[trunk].send(frame(BROADCAST, trunk.mac, payload, tags=[(0x8100, vlan)]))
        due[frame(BROADCAST, trunk.mac, payload)] = [host]
    traffic.wait_for(due)
    for host in traffic.hosts:
        seen = {data: count for data, count in traffic.copies[host].items() if len(data) > 1500}
        assert seen == {data: 1 for data, hosts in due.items() if host in hosts}


@pytest.mark.parametrize("protocol", ["mtp", "amstp"])
def test_jumbo_frames_cross_whole(ring, protocol):
    traffic = Traffic(ring.start(protocol, lambda _: ("--mtu", "8000")))
    traffic.check_delivery()
    first, second, _ = traffic.hosts
    for size in 2040, 4000, 8000:
        payload = bytes(range(250)) * 32
        traffic.taps[first].send(flooded := frame(BROADCAST, first.mac, payload[:size]),
                                 direct := frame(second.mac, first.mac, payload[:size]))
        traffic.check_exactly({flooded: traffic.others(first), direct: [second]})


def test_three_workers_share_the_queues(ring):
    Traffic(ring.start(flags=lambda _: THREADS)).check_delivery()
    for switch in ring.switches.values():
        assert switch.show("bridge")["workers"] == 3
        queues = re.findall(r"(net_\w+) on node 0; queues: (\d) to receive, (\d) to send", switch.log())
        expected = {"net_e1000_em": ("1", "1"), "net_virtio": ("1", "1"), "net_vmxnet3": ("2", "2")}
        assert len(queues) == 3 and all(expected[driver] == tuple(counts) for driver, *counts in queues)


def test_a_port_is_removed_added_and_disabled_under_traffic(ring):
    switch = ring.start().switches["s1"]
    address = switch.nics[0].address
    with load(ring):
        switch.tell("port", "remove", address)
        ring.wait_until_settled((1, 2))
        switch.tell("port", "add", address)
        ring.wait_until_settled()
        assert "cannot be taken down" in switch.tell("port", "disable", address)
        ring.wait_until_settled((1, 2))
        switch.tell("port", "enable", address)
        ring.wait_until_settled()
    Traffic(ring).check_delivery()


def test_a_killed_switch_starts_again(ring):
    switch = ring.start().switches["s1"]
    with load(ring):
        assert switch.stop(signal.SIGKILL) == -signal.SIGKILL
        switch.start()
        switch.wait_until_running()
        ring.wait_until_settled()
    Traffic(ring).check_delivery()


@pytest.mark.ci
def test_a_device_is_unplugged_under_traffic_and_comes_back(ring):
    switch = ring.start().switches["s1"]
    nic = switch.nics[0]
    if ring.driver == "uio_pci_generic":
        ring.expected_complaint = "Error reading from file descriptor"  # That of its interrupt.
    with load(ring):
        ring.machine.unplug(nic)
        wait_until(lambda: f"{nic.address} has been removed" in switch.log(), "it is logged", **PATIENCE)
        assert not switch.port(nic)["link"]
        ring.wait_until_settled((1, 2))
    Traffic(ring).check_delivery()

    ring.machine.plug(nic)
    bind(ring.machine, ring.driver, [nic])
    ring.wait_until_settled()
    assert switch.show("counters")["ports"][0]["reconnections"] == 1
    ring.machine.set_link(ring.cables[1], False)  # So that frames must take the new device.
    ring.wait_until_settled((0, 2))
    Traffic(ring).check_floods()
