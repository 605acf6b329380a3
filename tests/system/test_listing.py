"""A long list of hosts, and clients that stall in the middle of it, cost the protocol nothing."""

import json
import os
import socket

from harness import PATIENT, SHORTEST, cable, frame, meshtree, wait_until

HOSTS = int(os.environ.get("MESHTREE_TEST_HOSTS", 20_000))
BATCH = 500
SINK = "02:00:00:00:00:01"
REQUEST = b'{"version":1,"command":"show","subject":"hosts"}\n'


def address(number):
    return (0x02ab00000000 + number).to_bytes(6, "big").hex(":")


def fill(switch, tap, count):
    """Every third host is in VLAN 7. They all write to one on their own port, so nothing is flooded."""
    forms = [frame(SINK, SINK, tags=[(0x8100, 7)]), frame(SINK, SINK), frame(SINK, SINK)]
    learned = switch.show("bridge")["hosts"]

    def teach(frames):
        nonlocal learned
        learned += len(frames)

        def known():
            tap.send(*frames)
            return any(switch.show("bridge")["hosts"] >= learned for _ in range(20))

        wait_until(known, f"{learned} hosts are learned")

    teach(forms[:2])
    for first in range(0, count, BATCH):
        teach([forms[0][:6] + (0x02ab00000000 + number).to_bytes(6, "big") + forms[number % 3][12:]
               for number in range(first, min(first + BATCH, count))])


def test_the_list_is_whole_and_no_neighbour_is_lost_while_clients_stall(namespace, daemon, cleanup, protocol):
    box, other, far = namespace(), namespace(), namespace()
    cable(box, "link", other, "link")
    cable(box, "hosts", far, "eth0")
    flags = "--port=link", f"--max-hosts={HOSTS + 10}", *(SHORTEST if protocol == "rstp" else PATIENT[1:])
    switch = daemon(box, *flags, "--port=hosts", "--host-port=hosts", "--priority=0")
    neighbour = daemon(other, *flags)
    wait_until(lambda: all(port["forwarding"] for port in switch.show("ports")) and
               all(each.show("bridge")["settled"] for each in (switch, neighbour)), "both have settled")
    fill(switch, far.tap(), HOSTS)

    def heard():
        counters = neighbour.show("counters")["protocol"]
        return counters["bpdus_received" if protocol == "rstp" else "hellos_received"]

    def upsets():
        return [(each.show("counters")["protocol"].get("neighbours_lost"),
                 each.show("bridge")["topology_changes"]) for each in (switch, neighbour)]

    before = upsets()
    stalled = [cleanup.enter_context(socket.socket(socket.AF_UNIX)) for _ in range(3)]
    for client, request in zip(stalled, (REQUEST, REQUEST, REQUEST[:9])):
        client.connect(str(switch.socket))
        client.send(request)
    keep_alives = heard()

    def hosts(*arguments):
        return meshtree("show", "hosts", *arguments, "--socket", switch.socket).stdout

    expected = sorted([(0, SINK), (7, SINK),
                       *((0 if number % 3 else 7, address(number)) for number in range(HOSTS))])
    assert sorted((row["vlan"], row["mac"]) for row in json.loads(hosts("--json"))) == expected
    assert [line.split()[:3] for line in hosts().splitlines()[1:]] == \
           [[mac, str(vlan or "-"), "2"] for vlan, mac in expected]

    def count(*filters):
        return len(json.loads(hosts("--json", *filters)))

    assert count("--vlan=7") == count("--vlan=7", "--port=hosts") == sum(vlan == 7 for vlan, _ in expected)
    assert (count("--mac", SINK), count("--mac=0200.0000.0001", "--vlan=0")) == (2, 1)
    assert count("--port=1") == count("--mac", address(1), "--vlan=7") == 0

    # More keep-alives than a neighbour may miss have been sent, all while the others stalled.
    wait_until(lambda: heard() >= keep_alives + 4, "the neighbour goes on hearing the switch")
    assert upsets() == before
    stalled[0].setblocking(False)
    waiting = stalled[0].recv(1 << 24, socket.MSG_PEEK)
    assert waiting and not waiting.endswith(b"\n"), "the listing was too short to stall"
    stalled[0].settimeout(60)
    with stalled[0].makefile("rb") as rest:
        assert len(json.load(rest)["result"]) == len(expected)
