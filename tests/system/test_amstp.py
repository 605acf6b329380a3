"""AMSTP's own: its BPDUs as others read them, and its registrars with real hosts."""

import json
import socket

import pytest
from harness import PATIENT, ROOT, Traffic, meshtree, wait_until
from harness.bpdus import tshark, write_capture

ZOO = ROOT.parent / "shared" / "topologies"
FLOOD = bytes.fromhex("034d54500100")
BRIDGES = bytes.fromhex("0180c2000000")
pytestmark = pytest.mark.alone  # A registrar that is 50 ms late causes a flood.


class Core:
    """Sees every frame that crosses a link between switches."""

    def __init__(self, lab):
        self.taps = [switch.namespace.tap(f"eth{port}")
                     for switch in lab.switches.values() for port in switch.neighbours]

    def frames(self):
        return [data for tap in self.taps for data in tap.received()]

    def floods_about(self, address):
        """Flooded ARP and solicitations that ask for the address."""
        if ":" in address:
            wanted = socket.inet_pton(socket.AF_INET6, address)
            return [data for data in self.frames() if data[:6] == FLOOD and data[68:69] == b"\x87"
                    and data[76:92] == wanted]
        return [data for data in self.frames() if data[:6] == FLOOD and data[26:28] == b"\x08\x06"
                and data[52:56] == socket.inet_aton(address)]


@pytest.fixture
def lab(new_lab):
    """A ring of four, in which switches 1 and 3 are registrars."""
    lab = new_lab("ring:4", "--protocol", "amstp", "--switch", "1,3=amstp --registrar", *PATIENT)
    wait_until(lambda: all(len(each.show("bridge")["registrars"]) == 2 for each in lab.ours()),
               "every switch knows both registrars")
    return lab


def registered(lab, address, names="13"):
    rows = [row for name in names for row in lab.switches[name].show("registrations")]
    return [row for row in rows if row["address"] == address]


def ask(host, address):
    """The MAC that the standard tools are told."""
    if ":" in address:
        return host.run("ndisc6", "-1", "-q", "-n", address, "eth0").stdout.strip().lower()
    output = host.run("arping", "-b", "-f", "-w", "10", "-I", "eth0", address).stdout
    return output.split("[")[1].split("]")[0].lower()


@pytest.mark.parametrize("family", ["ipv4", "ipv6"])
def test_a_registered_host_is_found_with_no_flood(lab, family):
    h1, h2, h3, h4 = lab.hosts.values()
    address = getattr(h4, family)
    wait_until(lambda: not any(host.ip("-6 address show tentative") for host in lab.hosts.values()),
               "the hosts have their addresses")
    core = Core(lab)
    assert ask(h1, address) == h4.mac
    [row] = wait_until(lambda: registered(lab, address), "the owner is registered")
    assert (row["mac"], row["switch_mac"]) == (h4.mac, lab.switches["4"].mac)
    assert len(core.floods_about(address)) == 3  # The first request was a miss.

    assert ask(h2, address) == h4.mac
    h3.run("ping", "-c", "1", "-w", "10", address)  # The kernel believes such an answer too.
    Traffic(lab).flush()
    assert len(core.floods_about(address)) == 3
    assert lab.switches["2"].show("counters")["protocol"]["arp_answered"] >= 1


def test_duplicates_are_detected_and_reported(lab):
    h1, h2, _, h4 = lab.hosts.values()
    ask(h1, h4.ipv4)
    assert h2.run("arping", "-D", "-f", "-w", "10", "-I", "eth0", h4.ipv4, check=False).returncode == 1
    h2.run("sysctl", "-w", "net.ipv6.conf.eth0.accept_dad=1")
    h2.ip(f"address add {h4.ipv6}/64 dev eth0")
    wait_until(lambda: h2.ip("-6 address show dadfailed"), "the duplicate IPv6 address is refused")

    h2.ip(f"address add {h4.ipv4}/16 dev eth0")
    h2.run("arping", "-U", "-c", "1", "-I", "eth0", "-s", h4.ipv4, h4.ipv4)
    [row] = wait_until(lambda: [row for row in registered(lab, h4.ipv4) if row["conflict"]],
                       "there is a conflict")
    assert {row["mac"], row["rival_mac"]} == {h2.mac, h4.mac}
    wait_until(lambda: any(f"address conflict: {h4.ipv4}" in each.log.read_text() for each in lab.ours()),
               "the conflict is logged")


def test_an_address_is_followed_when_it_is_announced_or_its_host_moves_in_silence(lab):
    h1, h2, h3, h4 = lab.hosts.values()
    address, mac = "10.0.9.9", "02:00:00:00:09:09"
    h4.ip(f"address add {address}/16 dev eth0")
    h1.run("ping", "-c", "1", "-w", "10", address)
    h4.ip(f"address del {address}/16 dev eth0")

    def appear(host):
        host.ip(f"link add roamer link eth0 address {mac} type macvlan")
        host.run("sysctl", "-w", "net.ipv6.conf.roamer.disable_ipv6=1", "net.ipv4.conf.eth0.arp_ignore=1",
                 "net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.roamer.rp_filter=0")
        host.ip(f"address add {address}/16 dev roamer")
        host.ip("link set roamer up")

    appear(h2)
    h2.run("arping", "-U", "-c", "1", "-I", "roamer", address)
    wait_until(lambda: mac in h1.ip(f"neighbour show {address}"), "the announcement has changed h1's cache")

    h2.ip("link del roamer")
    appear(h3)
    assert ask(h4, address) == mac
    wait_until(lambda: [row["switch_mac"] for row in registered(lab, address)] == [lab.switches["3"].mac],
               "it is registered at its new switch")
    h1.run("ping", "-c", "1", "-w", "10", address)


def test_a_registrar_takes_over_from_one_that_dies(lab):
    h2, h4 = lab.hosts["h2"], lab.hosts["h4"]
    addresses = [f"10.0.9.{number}" for number in range(1, 25)]
    for address in addresses:
        h4.ip(f"address add {address}/16 dev eth0")
        ask(h2, address)
    assert 0 < sum(bool(registered(lab, address, "1")) for address in addresses) < len(addresses)

    lab("kill", "1")
    wait_until(lambda: all(registered(lab, address, "3") for address in addresses), "switch 3 has them all")
    core = Core(lab)
    for address in addresses:
        assert ask(h2, address) == h4.mac
        assert not core.floods_about(address)


@pytest.mark.parametrize("flags", [[], ["--nrstp"]], ids=["amstp", "nrstp"])
def test_tshark_reads_the_bpdus_as_rstp(new_lab, scratch, flags):
    lab = new_lab("ring:3", "--protocol", "amstp", *PATIENT, *flags)
    core, host = Core(lab), lab.hosts["h1"].tap()
    lab("cut", 2, 3, "--silent")
    lab("wait")
    Traffic(lab).check_delivery()
    wait_until(lambda: any(b"AMST" in data for data in host.received()), "the host has had a Hello")
    bpdus = [data for data in core.frames() + host.received()
             if data[:6] == BRIDGES and data[53:57] == b"AMST"]
    write_capture(scratch / "amstp.pcap", bpdus)
    rows = tshark(scratch / "amstp.pcap", "_ws.expert", "_ws.malformed",
                  "stp.version", "stp.type", "stp.root.hw")
    assert {tuple(row.values())[:4] for row in rows} == {("", "", "2", "0x02")}
    roots = {switch.mac for name, switch in lab.switches.items() if flags or name == "1"}
    assert {row["stp.root.hw"] for row in rows} - {"ff:ff:ff:ff:ff:ff"} == roots


@pytest.mark.parametrize("flags", [[], ["--ipv6"]], ids=["ipv4", "ipv6"])
def test_a_campus_of_100_000_hosts_hears_95_percent_fewer_broadcasts(flags):
    report = json.loads(meshtree("campus", "--json", "--requests", 2000, *flags, timeout=300).stdout)
    before, after = report["without_registrars"], report["with_registrars"]
    assert report["hosts"] == after["registrations"] == 100_000
    assert after["answered"] == after["answerable"] > 1900
    assert after["floods"] <= 0.05 * before["floods"] and report["fewer_broadcasts"] >= 0.95


@pytest.mark.skipif(not ZOO.is_dir(), reason="the Topology Zoo files are not in ../shared")
@pytest.mark.parametrize("name", ["Abilene", "Arpanet19723", "Geant2012", "Padi"])
def test_every_path_is_shortest_after_every_failure(name):
    report = json.loads(meshtree("sim", ZOO / f"{name}.gml", "--protocol", "amstp", "--json",
                                 "--fail", "each-link", "--fail", "each-switch",
                                 "--hello-interval", "100ms", timeout=300).stdout)
    assert report["failures"]["count"] == report["links"] + report["switches"]
    for trial in [report, *report["failures"]["trials"]]:
        assert [trial[key] for key in ("stretch", "loops", "undelivered", "flooded_pairs")] == [1, 0, 0, 0]
