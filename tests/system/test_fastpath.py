"""What only Fast path has, with real daemons and the hosts' own network stacks."""

import pytest
from harness import BROADCAST, PATIENT, Traffic, wait_until

GROUP = "01:00:5e:00:00:fb"
pytestmark = pytest.mark.alone  # Its waits are a few milliseconds long.


@pytest.fixture
def lab(new_lab):
    return new_lab("one-loop", "--protocol", "fastpath", *PATIENT)


def total(lab, counter):
    return sum(switch.show("counters")["protocol"][counter] for switch in lab.switches.values())


def ping(source, address):
    output = source.run("ping", "-c", 3, "-i", 0.05, "-w", 20, address).stdout
    assert "3 packets transmitted, 3 received" in output and "DUP" not in output


def way(lab, source, target):
    """The switches that the tables lead through."""
    names = [source.switch]
    while names[-1] != target.switch and len(names) <= len(lab.switches):
        switch = lab.switches[names[-1]]
        [port] = [row["port"] for row in switch.show("hosts") if row["mac"] == target.mac]
        names.append(switch.neighbours[port])
    return names


def test_hosts_with_static_arp_need_no_broadcast(lab):
    one, four = lab.hosts["h1"], lab.hosts["h4"]
    for host, other in (one, four), (four, one):
        host.ip(f"neighbour replace {other.ipv4} lladdr {other.mac} nud permanent dev eth0")
    arp = lab.hosts["h2"].tap(ethertype=0x0806)
    ping(one, four.ipv4)
    assert total(lab, "path_requests") > 0 and not arp.received()
    assert way(lab, one, four) == way(lab, four, one)[::-1]


def test_ipv6_only_hosts_open_a_path_by_neighbour_discovery(lab):
    two, three = lab.hosts["h2"], lab.hosts["h3"]
    for host in two, three:
        host.ip("-4 address flush dev eth0")
    ping(two, three.ipv6)
    assert total(lab, "path_requests") == 0
    assert way(lab, two, three) == way(lab, three, two)[::-1]


def test_multicast_arrives_once_by_its_bridges_tree(lab):
    traffic = Traffic(lab)
    source = lab.hosts["h4"]
    root = lab.switches[source.switch]
    traffic.check_exactly({traffic.send(source, GROUP): traffic.others(source)})
    wait_until(lambda: any(tree["root_mac"] == root.mac for tree in root.show("trees")), "the tree is whole")

    parent = lab.switches["1"]
    [port] = [tree["parent_port"] for tree in parent.show("trees") if tree["root_mac"] == root.mac]
    wire = parent.namespace.tap(parent.show("ports")[port - 1]["name"])
    traffic.check_exactly({(sent := traffic.send(source, GROUP)): traffic.others(source)})
    assert bytes.fromhex("034d54500101" + root.mac.replace(":", "") + "88b6") + sent in wire.received()


def test_a_thawed_switch_forwards_no_queued_broadcast_twice(new_lab):
    # With so many hosts to flood to, 3 is still emptying its queues when its locks are due to end.
    lab = new_lab("ring:4", "--protocol", "fastpath", "--hosts", 8, *PATIENT)
    source, near, thawed = (lab.hosts[name] for name in ("h1", "h9", "h17"))
    traffic = Traffic(lab, [source.name, near.name, thawed.name])
    traffic.wait_until_reached(thawed, near, BROADCAST)
    traffic.wait_until_reached(near, thawed, thawed.mac)

    lab("freeze", thawed.switch)
    for _ in range(400):  # The copies on one link fall behind those on the other.
        traffic.send(near, thawed.mac)
    broadcasts = [traffic.send(source, BROADCAST) for _ in range(1500)]
    lab("wait")
    lab("thaw", thawed.switch)
    lab("wait")
    traffic.wait_until_reached(source, thawed, BROADCAST)
    traffic.flush()
    assert max(traffic.copies[thawed][data] for data in broadcasts) <= 1
    assert traffic.copies[near][broadcasts[0]] == 1
