"""VLANs, static hosts, limits and jumbo frames, across real daemons of each protocol."""

import itertools
import os
import socket
import time
from pathlib import Path

import pytest
from harness import BROADCAST, MESHTREED, PATIENT, cable, frame, meshtree, run, tell, wait_until
from harness.frames import TEST_ETHERTYPE

NOBODY, STATIC, ROVER = "02:ee:00:00:00:01", "02:ee:00:00:00:02", "02:ee:00:00:00:03"
C_TAG, S_TAG, ARP = 0x8100, 0x88A8, 0x0806
serials = itertools.count()


class Wires:
    """A tap on each host. A frame is known by its payload, as its tags change on the way."""

    def __init__(self, lab):
        self.hosts = lab.hosts
        self.taps = {name: host.tap() for name, host in lab.hosts.items()}

    def send(self, name, destination, tags=(), source=None, size=50):
        payload = (b"<%d>" % next(serials)).ljust(size, b".")
        self.taps[name].send(frame(destination, source or self.hosts[name].mac, payload, tags=tags))
        return payload

    def seen(self, payload):
        """For each host that got it, the tags of each copy."""
        def tags(data):
            ends = range(14, len(data) - len(payload), 4)
            return [(int.from_bytes(data[at - 2:at]), int.from_bytes(data[at:at + 2])) for at in ends]

        copies = {name: [tags(data) for data in tap.received() if data.endswith(payload)]
                  for name, tap in self.taps.items()}
        return {name: found for name, found in copies.items() if found}

    def reach(self, name, target, destination=BROADCAST, **options):
        """Tries until a frame gets through, and returns who got that one."""
        tries = []

        def reached():
            tries.append(self.send(name, destination, **options))
            return next((seen for seen in map(self.seen, tries) if target in seen), None)

        return wait_until(reached, f"{name} reaches {target}")

    def check(self, due, markers):
        """`due` maps a payload to its hosts and their tags. Strays arrive before the markers do."""
        for payload, hosts in due.items():
            wait_until(lambda: hosts.keys() <= self.seen(payload).keys(), f"{payload[:8]} reaches {[*hosts]}")
        for source, target in markers * 2:
            self.reach(source, target)
        for payload, hosts in due.items():
            assert self.seen(payload) == {name: [tags] for name, tags in hosts.items()}, payload[:8]


def pair_of_switches(new_lab, scratch, protocol, hosts, a, b, *flags):
    """Two links join them, so the hosts start at eth3."""
    (scratch / "links").write_text("a b\na b\n")
    return new_lab(scratch / "links", "--hosts", hosts, "--switch", f"a={protocol} {a}",
                   "--switch", f"b={protocol} {b}", *PATIENT, *flags)


def drops(switch, port):
    return switch.show("counters")["ports"][port - 1]["drops"]


def places(switch, mac):
    return {(row["vlan"], row["port"]) for row in switch.show("hosts") if row["mac"] == mac}


def test_vlans_stay_apart_and_carry_jumbo_frames(new_lab, scratch, protocol):
    (scratch / "a.conf").write_text(f"[port eth3]\naccess-vlan = 10\nstatic-host = {STATIC}\n"
                                    "[port eth4]\naccess-vlan = 20\n"
                                    "[port eth5]\ntrunk-vlans = 10, 30-39\nnative-vlan = 20\n")
    registrar = "--registrar" if protocol == "amstp" else ""
    lab = pair_of_switches(new_lab, scratch, protocol, 3, f"--config {scratch}/a.conf",
                           f"--access-vlan eth3=10 --access-vlan eth4=20 {registrar}", "--mtu", "9000")
    wires = Wires(lab)
    ten, twenty = [(C_TAG, 10)], [(C_TAG, 20)]
    markers = [("h1", "h4"), ("h4", "h1"), ("h2", "h5"), ("h5", "h2")]
    wires.check({}, markers)

    due = {}
    for destination, size in itertools.product([BROADCAST, NOBODY, "01:00:5e:00:00:09"], [50, 9000]):
        due[wires.send("h1", destination, size=size)] = {"h3": ten, "h4": [], "h6": ten}
        due[wires.send("h5", destination, size=size)] = {"h2": [], "h3": [], "h6": twenty}
    for destination in BROADCAST, lab.hosts["h5"].mac:
        for name, tags in [("h1", twenty), ("h1", ten + twenty), ("h1", [(C_TAG, 0), *twenty]),
                           ("h1", [(S_TAG, 20)]), ("h3", twenty + ten), ("h3", [(C_TAG, 40)]),
                           ("h6", []), ("h6", [(S_TAG, 20)])]:
            due[wires.send(name, destination, tags)] = {}
    due[wires.send("h1", lab.hosts["h5"].mac)] = {"h3": ten, "h4": [], "h6": ten}  # Unknown in this VLAN.
    due[wires.send("h4", BROADCAST, [(C_TAG, 0xA000)])] = {"h1": [], "h3": [(C_TAG, 0xA00A)],
                                                           "h6": [(C_TAG, 0xA00A)]}
    due[wires.send("h6", BROADCAST, [(C_TAG, 35), *ten])] = {"h3": [(C_TAG, 35), *ten]}
    wires.check(due, markers)
    a = lab.switches["a"]
    assert drops(a, 3)["vlan_ingress"] == 8 and drops(a, 5)["vlan_ingress"] == 4

    # One address is two hosts in two VLANs.
    for name in "h1", "h2":
        wires.send(name, BROADCAST, source=ROVER)
    wait_until(lambda: places(a, ROVER) == {(10, 3), (20, 4)}, "it is learned in each VLAN")
    wait_until(lambda: {vlan for vlan, _ in places(lab.switches["b"], ROVER)} == {10, 20}, "b has it too")
    wires.check({wires.send("h4", ROVER, size=9000): {"h1": []}, wires.send("h5", ROVER): {"h2": []}},
                markers)

    # Nothing ages here, so it is the static host's own switch that puts the other right.
    if protocol in ("mtp", "fastpath"):
        wires.reach("h4", "h3", source=STATIC)
        wires.reach("h6", "h1", STATIC, tags=ten)
    assert places(a, STATIC) == {(10, 3)}

    # All hosts have addresses in one subnet. The second time, a registrar answers for the host.
    one = lab.hosts["h1"]
    for address in lab.hosts["h4"].ipv4, lab.hosts["h4"].ipv6, lab.hosts["h4"].ipv4:
        one.ip("neigh flush all")
        one.run("ping", "-c", 1, "-w", 20, "-s", 8952, "-M", "do", address)
    if registrar:
        assert a.show("counters")["protocol"]["arp_answered"] > 0
    lab.hosts["h2"].run("ping", "-c", 1, "-w", 20, lab.hosts["h5"].ipv4)
    assert one.run("ping", "-c", 1, "-W", 0.3, lab.hosts["h5"].ipv4, check=False).returncode != 0
    assert lab.hosts["h5"].mac not in one.ip("neigh")
    assert not [data for data in wires.taps["h5"].received()
                if data[12:14] == ARP.to_bytes(2) and socket.inet_aton(one.ipv4) in data]
    assert not [data for name in ("h1", "h2", "h4", "h5") for data in wires.taps[name].received()
                if data[12:14] == C_TAG.to_bytes(2)]

    rows = a.show("policies")[2:]
    assert [(row["access_vlan"], row["trunk_vlans"], row["native_vlan"]) for row in rows] == [
        (10, None, None), (20, None, None), (None, "10,20,30-39", 20)]
    assert a.show("ports")[2]["declared"] == (None if protocol == "rstp" else "host")
    assert "10,20,30-39" in meshtree("--socket", a.socket, "show", "policies").stdout

    meshtree("--socket", a.socket, "flush")
    wait_until(lambda: not places(a, ROVER) and places(a, STATIC) == {(10, 3)}, "the static one is back")
    assert "3 (static)" in meshtree("--socket", a.socket, "show", "hosts").stdout
    meshtree("--socket", a.socket, "port", "set", "eth3", "access-vlan=20")
    wait_until(lambda: places(a, STATIC) == {(20, 3)}, "it follows its port into another VLAN")
    wires.check({wires.send("h1", BROADCAST): {"h2": [], "h3": [], "h5": [], "h6": twenty}},
                [("h1", "h5"), ("h4", "h3")])
    meshtree("--socket", a.socket, "port", "set", "eth3", "static-host=none")
    wait_until(lambda: not places(a, STATIC), "it is gone")


def test_a_new_limit_counts_the_hosts_that_were_learned_before(new_lab, scratch, protocol):
    lab = pair_of_switches(new_lab, scratch, protocol, 2, "", "")
    a = lab.switches["a"]
    lab.hosts["h1"].call(lambda: Path("/proc/sys/net/ipv6/conf/eth0/disable_ipv6").write_text("1"))
    wires = Wires(lab)
    sources = [f"02:cc:00:00:00:{number:02x}" for number in range(5)]
    known = lab.hosts["h2"].mac
    wires.reach("h2", "h1")
    for source in sources:
        wires.reach("h1", "h2", known, source=source)
        wait_until(lambda: places(a, source), "it is learned")

    tell(a, "port", "set", "eth3", "host-limit=2")
    sent = [wires.send("h1", known, source=source) for source in sources]
    wait_until(lambda: drops(a, 3)["host_limit"] == 3, "all but two are dropped")
    wires.check({payload: {} for payload in sent[2:]}, [("h2", "h1")])
    wait_until(lambda: all(map(wires.seen, sent[:2])), "the first two pass")


def test_static_hosts_limits_and_flapping(new_lab, scratch, protocol):
    lab = pair_of_switches(new_lab, scratch, protocol, 4,
                           f"--static-host eth3={STATIC} --host-limit eth5=3 --storm-limit eth6=20", "",
                           "--ageing-time", "1s")
    a, b = lab.switches["a"], lab.switches["b"]
    for name in "h3", "h4":  # Their own frames would count against the limits.
        lab.hosts[name].call(lambda: Path("/proc/sys/net/ipv6/conf/eth0/disable_ipv6").write_text("1"))
    wires = Wires(lab)
    markers = [("h1", "h5"), ("h5", "h1")]

    def static_host_is_reached_alone():
        wait_until(lambda: places(a, STATIC) == {(0, 3)}, "the static host is in the table")
        wires.reach("h5", "h1", STATIC)
        assert not {"h2", "h3", "h4"} & wires.reach("h5", "h1", STATIC).keys()

    static_host_is_reached_alone()
    assert [row["static"] for row in a.show("hosts") if row["mac"] == STATIC] == [True]
    wires.check({wires.send("h2", BROADCAST, source=STATIC): {}}, markers)
    assert drops(a, 4)["static_source"] == 1
    assert a.show("counters")["control"]["host_flaps"] == 0
    if protocol == "rstp":  # It has no mesh, so the other switch is at a port like any other.
        wires.check({wires.send("h6", BROADCAST, source=STATIC): {"h5": [], "h7": [], "h8": []}}, markers)
    else:
        wires.reach("h6", "h2", source=STATIC)
    assert places(a, STATIC) == {(0, 3)}

    # Of many new hosts at once, three get a seat. When they have aged, another does.
    wait_until(lambda: a.show("policies")[4]["hosts_admitted"] == 0, "the port has no host")
    crowd = [wires.send("h3", BROADCAST, source=f"02:cc:00:00:00:{number:02x}") for number in range(40)]
    wait_until(lambda: drops(a, 5)["host_limit"] == 37, "the rest are dropped")
    wires.check({}, markers)
    assert [payload for payload in crowd if wires.seen(payload)] == crowd[:3]
    wires.reach("h3", "h5", source="02:cc:00:00:01:00")
    wait_until(lambda: a.show("policies")[4]["hosts_admitted"] == 0, "all have aged")
    static_host_is_reached_alone()

    lab.hosts["h1"].ip("link set eth0 down")
    wait_until(lambda: not places(a, STATIC), "it goes with its link")
    lab.hosts["h1"].ip("link set eth0 up")
    wires.taps["h1"] = lab.hosts["h1"].tap()
    static_host_is_reached_alone()

    for destination in BROADCAST, NOBODY:
        before, start = drops(a, 6)["storm_limit"], time.monotonic()
        storm = [wires.send("h4", destination) for _ in range(200)]

        def passed():
            return len([data for data in wires.taps["h5"].received() if data[14:] in storm])

        wait_until(lambda: passed() + drops(a, 6)["storm_limit"] - before == 200, "all are accounted for")
        assert passed() <= 2 + 20 * (time.monotonic() - start)
        wires.reach("h4", "h5")

    def flaps(mac, names, switch, *words):
        def logged():
            for name in names:
                wires.reach(name, "h8", source=mac)
            return [line for line in switch.log.read_text().splitlines() if f"{mac} is flapping" in line]

        wait_until(logged, f"{mac} is said to flap")
        assert len(lines := logged()) == 1 and all(word in lines[0] for word in words), lines

    flaps(ROVER, ["h1", "h2"], a, "port 3 (eth3)", "port 4 (eth4)")
    elsewhere = "port 1 (eth1)" if protocol == "rstp" else "another switch"
    flaps("02:ee:00:00:00:04", ["h1", "h6"], b, "port 4 (eth4)", elsewhere)


def test_jumbo_frames_are_flooded_over_memif_between_access_ports(namespace, daemon, scratch, protocol):
    taps = []
    for role in "server", "client":
        box, far = namespace(), namespace()
        for number in 1, 2:
            cable(box, f"p{number}", far, f"h{number}")
            far.ip(f"link set h{number} mtu 9000")
            taps.append(far.tap(f"h{number}", ethertype=TEST_ETHERTYPE))
        switch = daemon(box, "--hello-interval", "100ms", "--mtu", "9000",
                        "--port", f"net_memif0,role={role},socket={scratch}/memif,socket-abstract=no",
                        *(word for port in ("p1", "p2")
                          for word in ("--port", port, "--edge-port", port, "--access-vlan", f"{port}=7")))
    for source, destination in (0, BROADCAST), (2, BROADCAST), (3, NOBODY):
        data = frame(destination, taps[source].mac, os.urandom(9000))
        wait_until(lambda: taps[source].send(data) or all(data in tap.received() for tap in taps
                                                          if tap is not taps[source]), "the flood arrives")
    taps[0].send(data := frame(taps[2].mac, taps[0].mac, os.urandom(9000)))
    taps[2].expect(data)
    assert switch.stop() == 0
    assert "mtu 1500" in box.ip("link show p1")


@pytest.mark.parametrize("flags, words", [
    ("--access-vlan a=4095", "1 to 4094"),
    ("--trunk-vlans a=20-10", "write 10-20"),
    ("--trunk-vlans a=10-", "both its ends"),
    ("--trunk-vlans a", "eth1=10,20-29"),
    ("--access-vlan a=1 --trunk-vlans a=2", "--native-vlan"),
    ("--native-vlan a=1", "is no trunk"),
    (f"--static-host a={BROADCAST}", "not a unicast"),
    (f"--static-host a={STATIC} --static-host b={STATIC}", "at both 'a' and 'b'"),
    (f"--static-host a={STATIC} --trunk-vlans a=10", "no VLAN that 'a' carries"),
    (f"--static-host a={STATIC},{ROVER} --max-hosts 1", "raise --max-hosts"),
    ("--host-limit a=0", "1 to 65535"),
    ("--mtu 9217", "1500 to 9216"),
])
def test_a_bad_policy_gets_one_line(flags, words):
    result = run(MESHTREED, "--check", "--port", "a", "--port", "b", *flags.split(), check=False)
    assert result.returncode != 0 and words in result.stderr and result.stderr.count("\n") == 1, result.stderr
