"""`meshtree path` against the way that real frames go, and `meshtree draw` of the same lab."""

import itertools
import json
import socket
import struct
from xml.etree import ElementTree

from harness import BROADCAST, PATIENT, Traffic, cable, frame, meshtree, wait_until

NOBODY = "02:ee:00:00:00:77"
SVG = "{http://www.w3.org/2000/svg}"
serials = itertools.count()


def path(*arguments):
    return json.loads(meshtree("path", *arguments, "--json").stdout)


def foreseen(report):
    """Where the frame is to arrive: at hosts by name, and at switches by name and port."""
    exits = [exit for hop in report["hops"] for exit in hop["exits"]]
    return sorted(f"{exit['next']}/{exit['next_port'] or ''}" for exit in exits)


class Wires:
    """A tap at each end of every link, and on every host."""

    def __init__(self, lab):
        self.traffic = Traffic(lab)
        self.taps = {f"{name}/": host.tap() for name, host in lab.hosts.items()}
        for name, switch in lab.switches.items():
            self.taps |= {f"{name}/{port}": switch.namespace.tap(f"eth{port}") for port in switch.neighbours}

    def arrivals(self, token):
        return sorted(place for place, tap in self.taps.items() for data in tap.received() if token in data)

    def check(self, report, source, headers=b"", **options):
        token = b"<frame %d>" % next(serials)
        places = foreseen(report)
        data = frame(report["destination"], source.mac, headers + token, **options)
        self.taps[f"{source.name}/"].send(data)
        wait_until(lambda: len(self.arrivals(token)) >= len(places), f"it reaches {places}")
        self.traffic.flush()
        assert self.arrivals(token) == places


def udp(source, destination, port):
    addresses = socket.inet_aton(source) + socket.inet_aton(destination)
    return struct.pack("!BBHIBBH8sHHI", 0x45, 0, 46, 0, 64, 17, 0, addresses, port, 9, 0)


def check_flows(lab, wires, protocol):
    """Across the ring MTP has two equal ways, and each flow keeps to one."""
    one, other = lab.hosts["h1"], lab.hosts["h3"]
    first_hops = set()
    for port in range(1000, 1040):
        report = path("h3", "--from", "h1", "--lab", lab.name, "--flow", f"udp,10.9.0.1,{port},10.9.0.3,9")
        wires.check(report, one, udp("10.9.0.1", "10.9.0.3", port), ethertype=0x0800)
        assert report["destination"] == other.mac and report["flooded_at"] is None
        first_hops.add(report["hops"][0]["exits"][0]["port"])
        assert len(report["hops"][0]["other_ports"]) == (protocol == "mtp")
        if protocol != "mtp" or (len(first_hops) == 2 and port >= 1007):
            return
    raise AssertionError("every flow took the same way")


def check_floods(lab, wires, protocol):
    for destination in NOBODY, BROADCAST:
        report = path(destination, "--from", "h2", "--lab", lab.name)
        if protocol == "fastpath" and report["hops"][0]["action"] in ("search", "race"):
            assert report["known_until"] == "2" and len(report["hops"]) == 1
            continue
        assert (report["flooded_at"], report["known_until"], report["host_ports"]) == ("2", None, 3)
        wires.check(report, lab.hosts["h2"])


def check_sockets(lab, protocol):
    """Without the lab's word, the links are those that the switches hear. Under RSTP, knowledge may end."""
    sockets = [f"--socket={switch.socket}" for switch in lab.switches.values()]
    question = lab.hosts["h1"].mac, "--from", lab.hosts["h3"].mac
    whole, by_lab = path(*question, *sockets), path(*question, "--lab", lab.name)
    assert [(hop["switch_name"], hop["port"]) for hop in whole["hops"]] == \
           [(hop["switch_name"], hop["port"]) for hop in by_lab["hops"]]
    assert (whole["known_until"], whole["host_ports"]) == (None, 1)
    alone = meshtree("path", *question, f"{sockets[0]}.gone", sockets[2])
    if protocol == "rstp":
        assert "is beyond the view" in alone.stdout and "after switch 3 is not known" in alone.stdout
    else:
        assert path(*question, sockets[2])["hops"] == whole["hops"]
    assert "warning: no switch listens" in alone.stderr
    return sockets


def drawn(*arguments):
    """The texts of the picture, and how many of its links are solid and how many are not."""
    picture = ElementTree.fromstring(meshtree("draw", *arguments).stdout)
    links = [group.find(f"{SVG}path") for group in picture.iter(f"{SVG}g") if group.get("class") == "edge"]
    solid = sum(link.get("stroke-dasharray") is None for link in links)
    return [text.text.strip() for text in picture.iter(f"{SVG}text")], solid, len(links) - solid


def test_frames_go_the_way_that_was_foreseen(new_lab, protocol):
    lab = new_lab("ring:4", *PATIENT)
    wires = Wires(lab)

    def check_unicast(*pairs):
        wires.traffic.flush()
        wires.traffic.wait_until_placed({host.mac: host for host in lab.hosts.values()})
        for source, target in pairs:
            report = path(target, "--from", source, "--lab", lab.name)
            assert report["hops"][-1]["exits"][0]["next"] == target and report["known_until"] is None
            wires.check(report, lab.hosts[source])

    check_unicast(("h1", "h2"), ("h3", "h4"), ("h4", "h2"), ("h3", "h1"))
    check_flows(lab, wires, protocol)
    check_floods(lab, wires, protocol)
    for choice in ["--lab", lab.name], check_sockets(lab, protocol):
        texts, *links = drawn(*choice)
        assert links == [3, 1] and texts.count("root") == 1
    # Asking teaches the switches nothing.
    assert path("h3", "--lab", lab.name)["host_ports"] == 1
    assert all(len(switch.show("hosts")) <= 4 for switch in lab.switches.values())

    lab("cut", 1, 2)
    lab("wait")
    check_unicast(("h1", "h2"))
    assert len(path("h2", "--from", "h1", "--lab", lab.name)["hops"]) == 4
    texts, *links = drawn("--lab", lab.name)
    assert links == [3, 1] and "down" in texts


def test_a_path_keeps_to_its_vlan(namespace, daemon, protocol):
    box, far = namespace(), namespace()
    for number in 1, 2, 3, 4:
        cable(box, f"p{number}", far, f"h{number}")
    switch = daemon(box, *(f"--port=p{number}" for number in (1, 2, 3, 4)), "--host-port=p4",
                    "--access-vlan=p1=10", "--access-vlan=p2=10", "--access-vlan=p3=20",
                    "--trunk-vlans=p4=10")
    wait_until(lambda: all(port["forwarding"] for port in switch.show("ports")), "the ports forward")
    host = "02:00:00:00:00:02"
    far.tap("h2").send(frame(BROADCAST, host))
    wait_until(lambda: switch.show("hosts"), "the host is learned")

    def outcome(*arguments):
        hop, = path(*arguments, "--socket", switch.socket)["hops"]
        return hop["action"], hop["reason"] or [exit["name"] for exit in hop["exits"]]

    assert outcome(host) == outcome(host, "--port=p1") == ("forward", ["p2"])
    assert outcome(host, "--port=4", "--vlan=10") == ("forward", ["p2"])
    assert outcome(BROADCAST, "--from", host) == ("flood", ["p1", "p4"])
    assert outcome(host, "--port=p3") == ("drop", "vlan_egress")
    assert outcome(host, "--port=p4", "--vlan=20") == ("drop", "vlan_ingress")
    assert outcome(host, "--port=p2") == ("drop", "same_port")
    assert outcome("01:80:c2:00:00:02") == ("drop", "link_local")
    for arguments, complaint in [(["h1"], "not a MAC address"), ([host, "--port=p9"], "no port 'p9'"),
                                 ([host, "--flow=tcp,10.0.0.1"], "is no flow"),
                                 ([host, "--at=x"], "choose from"),
                                 ([host, "--from", NOBODY], "where the frame enters")]:
        result = meshtree("path", *arguments, "--socket", switch.socket, check=False)
        assert result.returncode == 1 and complaint in result.stderr and result.stderr.count("\n") == 1
