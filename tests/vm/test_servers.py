"""What servers have besides drivers: NICs with several queues, and several NUMA nodes."""

import contextlib
import re
import struct

from guest.mesh import PATIENCE, Ring, Switch, prepare
from harness import Namespace, Traffic, frame, wait_until


def test_ports_on_two_nodes_get_their_buffers_and_workers_there(new_machine):
    with new_machine(iommu=True, nodes=2) as machine:
        ring = Ring(machine, ["virtio", "e1000e", "vmxnet3"], ["virtio"] * 3)
        machine.boot()
        far = ring.cables[0][1].address
        check = f"meshtreed --check --port {far} -- -l 0,1"
        machine.run("install /mnt/build/meshtreed /usr/local/bin")
        advice = machine.run(check)
        assert f"{far}: it is on NUMA node 1, and no worker is; name one of CPUs 2-3" in advice
        assert "0 MB of hugepages are free on NUMA node 1" in advice
        assert f"dpdk-devbind.py --bind vfio-pci {far}" in advice
        prepare(machine, "vfio-pci")
        assert "hugepages" not in machine.run(check) and "devbind" not in machine.run(check)

        Traffic(ring.start(flags=lambda _: ("--", "-l", "0,1,2"))).check_delivery()
        for switch in ring.switches.values():
            assert re.findall(r"on node (\d)", switch.log()) == ["0", "1", "0"]
            pages = machine.run(f"grep huge /proc/{switch.pid}/numa_maps")
            assert min(sum(map(int, re.findall(rf"N{node}=(\d+)", pages))) for node in (0, 1)) >= 4, pages
        assert ring.stop() == [0, 0, 0]


def udp(destination, source, flow):
    addresses = bytes([192, 0, 2, 1, 192, 0, 2, 2])
    header = struct.pack("!BBHHHBBH", 0x45, 0, 46, 0, 0, 64, 17, 0) + addresses
    return frame(destination, source, header + struct.pack("!HHHH", 1024 + flow, 9, 26, 0), ethertype=0x0800)


def test_flows_spread_over_the_queues_of_a_nic_and_none_is_lost(new_machine):
    """The tap device under each NIC chooses a queue by the flow."""
    with contextlib.closing(Namespace()) as outside, new_machine(iommu=True, namespace=outside) as machine:
        nics = [machine.tap("virtio", f"tap{number}", queues=3) for number in (1, 2)]
        machine.boot()
        prepare(machine, "vfio-pci")
        switch = Switch(machine, "s1", nics)
        switch.start(*(word for nic in nics for word in ("--host-port", nic.address)),
                     "--", "--lcores=(0-3)@(0,1)")
        switch.wait_until_running()
        assert switch.log().count("3 to receive, 3 to send; link by interrupt; receive interrupts on") == 2
        wait_until(lambda: all(port["forwarding"] for port in switch.show("ports")), "both open", **PATIENCE)

        for name in "tap1", "tap2":
            outside.ip(f"link set {name} addrgenmode none up")
        source, sink = outside.tap("tap1"), outside.tap("tap2", ethertype=0x0800)
        frames = [udp("02:00:00:00:00:02", "02:00:00:00:00:01", flow) for flow in range(100)]
        for data in frames:
            source.send(data)
            sink.expect(data)
        assert sink.received() == frames
        vectors = re.findall(rf"^ *\d+: +(\d+) +(\d+) .*msix\[[1-3]\]\({nics[0].address}\)",
                             machine.run("cat /proc/interrupts"), re.MULTILINE)
        assert [sum(map(int, counts)) > 0 for counts in vectors] == [True] * 3, vectors
        assert switch.stop() == 0


def test_a_missing_driver_is_named_with_its_package(new_machine):
    with new_machine(iommu=False) as machine:
        nic, _ = machine.wire("vmxnet3")
        machine.boot()
        assert "the IOMMU is off" in machine.run(f"/mnt/build/meshtreed --check --port {nic.address}")
        prepare(machine, "uio_pci_generic")
        package = machine.run("dpkg-query --show --showformat='${Package}' 'librte-net-vmxnet3-*'")
        machine.run(f"dpkg --remove {package}")
        assert f"install {package}" in machine.run(f"meshtreed --check --port {nic.address}")
        assert f"install {package}" in machine.run(f"meshtreed --port {nic.address}", status=1)
