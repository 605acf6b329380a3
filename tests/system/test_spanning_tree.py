"""One daemon, with the test as the bridges around it: as RSTP, and at the edge of each meshed protocol."""

from types import SimpleNamespace

import pytest
from harness import BROADCAST, ROOT, SHORTEST, cable, frame, meshtree, wait_until
from harness.bpdus import (AGREEMENT, CONFIGURATION, DESIGNATED, FORWARDING, NEIGHBOUR, PROPOSAL, ROOT_PORT,
                           RST, TCN, TOPOLOGY_CHANGE, bpdu, bpdus_in, is_protocol_frame, kind_of,
                           read_capture, tshark, write_capture)

CAPTURES = ROOT.parent / "shared" / "captures"
HOSTS = [f"02:00:00:00:00:0{number}" for number in (1, 2, 3)]
WORST = 61440


def tree_of(state):
    return state.get("spanning_tree", state) or {}


class Rig(SimpleNamespace):
    def bridge(self):
        return tree_of(self.switch.show("bridge"))

    def port(self, number):
        port = self.switch.show("ports")[number - 1]
        return {**port, **tree_of(port)}

    def wait_for(self, number, **wanted):
        wait_until(lambda: wanted.items() <= self.port(number).items(), f"port {number} has {wanted}")

    def command(self, *words, **options):
        return meshtree("--socket", self.switch.socket, "port", *words, **options)

    def flood(self, source, *targets):
        """Sends a broadcast in by one port, and waits until it has come out of the others that are named."""
        self.taps[source].send(data := frame(BROADCAST, HOSTS[source - 1], b"%d" % len(self.sent)))
        self.sent.append(data)
        for target in targets:
            self.taps[target].expect(data)
        return data


@pytest.fixture
def start(namespace, daemon):
    """start(flags...) gives a switch whose three ports forward, with a tap at the far end of each."""
    def started(*flags):
        box, far = namespace(), namespace()
        for number in 1, 2, 3:
            cable(box, f"p{number}", far, f"h{number}")
        taps = {number: far.tap(f"h{number}") for number in (1, 2, 3)}
        switch = daemon(box, "--port", "p1", "--port", "p2", "--port", "p3", *SHORTEST, *flags)
        rig = Rig(switch=switch, box=box, taps=taps, sent=[])
        for number in taps:
            rig.wait_for(number, forwarding=True)
        return rig

    return started


def test_bpdu_guard_shuts_a_port_until_it_is_reopened(start, protocol):
    rig = start("--bpdu-guard", "p1", "--edge-port", "p1")
    rig.taps[1].send(bpdu())
    rig.wait_for(1, guard="bpdu", forwarding=False)
    wait_until(lambda: "port 1: shut by BPDU guard" in rig.switch.log.read_text(), "it is logged")
    assert rig.bridge()["is_root"] and rig.switch.show("counters")["protocol"]["bpdu_guard_trips"] == 1
    kept_out, kept_in = rig.flood(1), rig.flood(2, 3)

    refused = rig.command("reopen", "p1", "p9", check=False)
    assert refused.returncode == 1 and "no port 'p9'" in refused.stderr and refused.stderr.count("\n") == 1
    rig.command("reopen", 2)
    assert rig.port(1)["guard"] == "bpdu"
    assert rig.command("reopen", "p1").stdout == ""
    rig.wait_for(1, guard=None, forwarding=True)
    rig.flood(1, 2, 3)
    rig.flood(2, 1)
    assert kept_out not in rig.taps[2].received() and kept_in not in rig.taps[1].received()


def test_root_guard_blocks_a_port_while_it_hears_of_a_better_root(start, protocol):
    rig = start("--root-guard", "p1")
    rig.taps[1].send(bpdu())
    rig.wait_for(1, guard="root", state="discarding", forwarding=False)
    wait_until(lambda: "port 1: blocked by root guard" in rig.switch.log.read_text(), "it is logged")
    assert rig.bridge()["is_root"]

    rig.taps[1].send(bpdu(hello=1))
    rig.wait_for(1, guard=None, forwarding=True)
    rig.taps[2].send(bpdu())
    wait_until(lambda: rig.bridge()["root_mac"] == NEIGHBOUR, "the same BPDU is believed on another port")


def test_a_port_falls_back_to_stp_and_tries_rstp_again_on_command(start, protocol):
    rig = start()

    def next_kind(number):
        before = len(bpdus_in(rig.taps[number].received()))
        return kind_of(wait_until(lambda: bpdus_in(rig.taps[number].received())[before:], "a BPDU comes")[0])

    # It sticks to RSTP for its first three seconds.
    wait_until(lambda: rig.taps[1].send(bpdu(CONFIGURATION, WORST)) or rig.port(1)["version"] == "stp",
               "the port falls back")
    assert [next_kind(1) for _ in range(4)] == [CONFIGURATION] * 4
    assert next_kind(2) == RST
    rig.command("restart-migration")
    rig.wait_for(1, version="rstp")
    assert [next_kind(1) for _ in range(2)] == [RST] * 2


def test_a_discarding_port_emits_protocol_frames_only(start, protocol):
    rig = start()
    rig.flood(2, 1, 3)
    for number in 1, 2:
        rig.taps[number].send(bpdu(port=number))
    rig.wait_for(2, role="alternate", forwarding=False)
    rig.wait_for(1, role="root", forwarding=True)
    rig.taps[2].received().clear()

    kept_out = rig.flood(2)
    for destination in HOSTS[1], "02:ee:00:00:00:01", "01:00:5e:00:00:01", BROADCAST:
        for source, target in (1, 3), (3, 1):
            rig.taps[source].send(data := frame(destination, HOSTS[source - 1]))
            rig.taps[target].expect(data)
    rig.taps[2].send(bpdu(port=2, cost=1, flags=DESIGNATED | PROPOSAL))
    wait_until(lambda: any(data[21] & AGREEMENT for data in bpdus_in(rig.taps[2].received())), "it agrees")
    assert all(map(is_protocol_frame, rig.taps[2].received()))
    assert kept_out not in rig.taps[1].received() + rig.taps[3].received()


def test_malformed_bpdus_are_counted_and_dropped(start, protocol):
    rig = start()
    good = bpdu()
    bad = {
        "bpdus_truncated": [good[:size] for size in range(21, 53)] + [good[:13] + b"\x20" + good[14:]],
        "bpdus_foreign": [good[:14] + b"\xaa\xaa" + good[16:], good[:12] + b"\x08\x00" + good[14:]],
        "bpdus_unknown_type": [bpdu(protocol=1), bpdu(kind=7)],
        "bpdus_too_old": [bpdu(CONFIGURATION, age=6)],
    }
    before = rig.bridge()["topology_changes"], rig.switch.show("ports")
    for reason, frames in bad.items():
        rig.taps[1].send(*frames)
        wait_until(lambda: rig.switch.show("counters")["protocol"][reason] == len(frames), f"{reason} fits")
    assert (rig.bridge()["topology_changes"], rig.switch.show("ports")) == before
    rig.flood(1, 2)
    assert not [data for data in rig.taps[2].received() if data[6:12].hex(":") == NEIGHBOUR]

    rig.taps[1].send(good)
    wait_until(lambda: rig.bridge()["root_mac"] == NEIGHBOUR, "the same BPDU, undamaged, is heard")


def test_costs_and_priorities_choose_the_ports(start):
    rig = start("--protocol", "rstp", "--port-cost", "p1=5000", "--port-priority", "p3=16")
    for number in 1, 2:
        rig.taps[number].send(bpdu(port=number, cost=7))
    rig.wait_for(1, role="alternate", cost=5000)
    assert (rig.bridge()["root_port"], rig.bridge()["root_path_cost"]) == (2, 2007)
    assert bpdus_in(rig.taps[3].received())[-1][42:44] == b"\x10\x03"


def test_the_bridge_id_outlasts_the_port_that_gave_it(start, protocol):
    rig = start()
    ports = rig.switch.show("ports")
    lowest, other, _ = sorted(ports, key=lambda port: port["mac"])
    assert rig.switch.show("bridge")["mac"] == lowest["mac"]
    rig.taps[lowest["number"]].close()
    rig.box.ip(f"link delete {lowest['name']}")
    rig.wait_for(lowest["number"], link=False)
    tap = rig.taps[other["number"]]
    tap.received().clear()
    [data, *_] = wait_until(lambda: bpdus_in(tap.received()), "a BPDU comes")
    assert data[36:42].hex(":") == rig.switch.show("bridge")["mac"] == lowest["mac"]


def test_tshark_reads_each_kind_of_bpdu_with_no_complaint(start, scratch):
    rig = start("--protocol", "rstp", "--priority", 8192, "--mac", "02:00:00:00:00:77")

    def sent(number, kind, flags=0):
        return any(kind_of(data) == kind and data[21] & flags == flags
                   for data in bpdus_in(rig.taps[number].received()))

    def provoke(number, data, kind, flags=0):
        wait_until(lambda: rig.taps[number].send(data) or sent(number, kind, flags), "it answers")

    provoke(3, bpdu(CONFIGURATION, WORST), CONFIGURATION)
    provoke(3, bpdu(TCN), CONFIGURATION, 0x80 | TOPOLOGY_CHANGE)
    provoke(1, bpdu(flags=DESIGNATED | PROPOSAL), RST, AGREEMENT | ROOT_PORT)
    provoke(2, bpdu(flags=DESIGNATED | PROPOSAL, port=2), RST, AGREEMENT)
    rig.taps[1].send(bpdu(CONFIGURATION, cost=1))
    rig.wait_for(1, version="stp")
    provoke(1, bpdu(CONFIGURATION), TCN)

    frames = [data for tap in rig.taps.values() for data in bpdus_in(tap.received())]
    write_capture(scratch / "ours.pcap", frames)
    fields = "version type flags flags.port_role bridge.prio bridge.hw max_age hello forward".split()
    rows = tshark(scratch / "ours.pcap", "_ws.expert", "_ws.malformed", "frame.protocols",
                  *(f"stp.{field}" for field in fields))
    assert len(rows) == len(frames)
    for row in rows:
        assert (row["_ws.expert"], row["_ws.malformed"], row["frame.protocols"]) == ("", "", "eth:llc:stp")
        if row["stp.type"] != "0x80":
            assert list(row.values())[-5:] == ["8192", "02:00:00:00:00:77", "6", "1", "4"]
    assert {(row["stp.version"], row["stp.type"], row["stp.flags.port_role"]) for row in rows} == {
        ("0", "0x00", ""), ("0", "0x80", ""), ("2", "0x02", "1"), ("2", "0x02", "2"), ("2", "0x02", "3")}
    flags = [int(row["stp.flags"], 16) for row in rows if row["stp.flags"]]
    assert all(any(each & bit for each in flags) for bit in (1, PROPOSAL, FORWARDING, AGREEMENT, 0x80))


@pytest.mark.skipif(not CAPTURES.is_dir(), reason="the captures are not in ../shared")
@pytest.mark.parametrize("name", ["802.1D_spanning_tree", "802.1w_rapid_STP"])
def test_captured_bpdus_show_as_tshark_shows_them(start, name):
    rig = start("--protocol", "rstp", "--priority", WORST)
    path = CAPTURES / f"{name}.pcap"
    fields = "root.prio root.ext root.hw root.cost bridge.prio bridge.ext bridge.hw port max_age forward"
    rows = tshark(path, "stp.version", *(f"stp.{field}" for field in fields.split()))
    assert len(rows) > 10
    for count, (data, row) in enumerate(zip(read_capture(path), rows, strict=True), 1):
        rig.taps[1].send(data)
        wait_until(lambda: rig.switch.show("counters")["protocol"]["bpdus_received"] == count, "it is read")
        port, bridge = rig.port(1), rig.bridge()
        for which in "root", "bridge":
            assert port[f"designated_{which}_mac"] == row[f"stp.{which}.hw"]
            priority = int(row[f"stp.{which}.prio"]) + int(row[f"stp.{which}.ext"])
            assert port[f"designated_{which}_priority"] == priority
        assert port["designated_cost"] == int(row["stp.root.cost"])
        assert port["designated_port"] == int(row["stp.port"], 16) & 0xFFF
        assert port["version"] == {"0": "stp", "2": "rstp"}[row["stp.version"]]
        assert bridge["root_mac"] == row["stp.root.hw"]
        assert bridge["max_age_ms"] == 1000 * int(row["stp.max_age"])
        assert bridge["forward_delay_ms"] == 1000 * int(row["stp.forward"])


def test_the_tables_show_the_spanning_tree(start, protocol):
    rig = start("--root-guard", "p2")
    for number in 1, 2:
        rig.taps[number].send(bpdu(port=3 - number))
    rig.wait_for(1, role="root", forwarding=True)
    rig.wait_for(2, guard="root")
    rig.flood(3, 1)
    wait_until(lambda: rig.switch.show("hosts"), "the host is learned")

    def lines(subject):
        table = meshtree("show", subject, "--socket", rig.switch.socket).stdout
        return [" ".join(line.split()) for line in table.splitlines()]

    assert {f"Protocol {protocol}", f"Root {NEIGHBOUR}", "Root port 1", "Max age 6s"} <= set(lines("bridge"))
    link = "up 10G " if protocol == "rstp" else ""
    root_port = f"1 p1 {link}root forwarding 2000 point-to-point rstp {NEIGHBOUR} (port 2)"
    assert any(line.startswith(root_port) for line in lines("ports"))
    assert f"2 p2 {link}alternate discarding (root guard) 2000" in "".join(lines("ports"))
    assert lines("hosts")[1:] == [f"{HOSTS[2]} - 3 -"]
    assert "bpdus_received 2" in lines("counters")
    for subject in "vids", "switches", "instances", "trees", "registrations":
        assert len(lines(subject)) == 1 + len(rig.switch.show(subject))


def test_an_abridge_is_root_of_its_access_network_by_default(start):
    rig = start("--protocol", "amstp", "--mac", "fe:ff:ff:ff:ff:ff")
    rig.taps[1].send(bpdu(priority=32768, flags=DESIGNATED))
    rig.wait_for(1, edge=False)
    assert (rig.bridge()["is_root"], rig.bridge()["root_priority"]) == (True, 28672)
