"""The whole mesh from one switch's socket: its links, paths, picture and history."""

import json
import re
import time
from xml.etree import ElementTree

from harness import BROADCAST, PATIENT, Traffic, cable, frame, tell, wait_until


def links(switch):
    """The state of each link, by its two ends."""
    return {tuple(sorted(f"{end['switch_name']}/{end['name']}" for end in (link["a"], link["b"]))):
            link["state"]
            for link in switch.show("links")}


def hops(switch, *arguments):
    report = json.loads(tell(switch, "path", *arguments, "--json").stdout)
    assert report["known_until"] is None
    return [hop["switch_name"] for hop in report["hops"]]


def events(switch, since):
    return {(row["event"], row["switch_name"]): row
            for row in switch.show("history") if row["time_us"] > since}


def test_links_paths_and_the_picture(new_lab, meshed):
    lab = new_lab("ring:5", *PATIENT)
    first = lab.switches["1"]
    cables = {tuple(sorted(f"{link[end]['switch']}/eth{link[end]['port']}" for end in "ab")): "up"
              for link in lab.show()["links"]}
    wait_until(lambda: links(first) == cables, "every link is listed")
    assert {(link["megabits"], link["mtu"], link["view_ends"]) for link in first.show("links")} == {
        (10000, 1500, None)}
    assert re.search(r"^ *3 +2 \(eth2\) +4 +1 \(eth1\) +10G +1500 +up ",
                     tell(first, "show", "links").stdout, re.M)
    distances = {row["name"]: row["hops"] for row in first.show("mesh")}
    assert distances == {"1": 0, "2": 1, "3": 2, "4": 2, "5": 1}

    traffic = Traffic(lab)
    traffic.flush()
    traffic.wait_until_placed({host.mac: host for host in lab.hosts.values()})
    source, target = lab.hosts["h3"], lab.hosts["h4"]
    by_mac = hops(first, target.mac, "--from", source.mac)
    assert by_mac == [hop["switch_name"] for hop in json.loads(
        lab("exec", 1, "meshtree", "path", "h4", "--from", "h3", "--lab", lab.name, "--json").stdout)["hops"]]
    assert (by_mac[0], by_mac[-1]) == ("3", "4")
    assert hops(first, target.ipv4, "--from", source.ipv4) == by_mac
    assert hops(first, target.ipv6, "--from", source.ipv6) == by_mac
    assert "no host of the mesh answers for 10.0.9.9" in tell(first, "path", "10.0.9.9", check=False).stderr

    picture = ElementTree.fromstring(tell(first, "draw").stdout)
    kinds = [group.get("class") for group in picture.iter("{http://www.w3.org/2000/svg}g")]
    assert (kinds.count("node"), kinds.count("edge")) == (5, 5)

    # Looking has disturbed no route, and a mesh at rest sends no link state.
    before = [switch.show("bridge")["topology_changes"] for switch in lab.ours()]
    tap = first.namespace.tap("eth1")
    for _ in range(3):
        tell(first, "show", "links")
    wait_until(lambda: len(tap.received()) > 5, "Hellos pass")
    assert not [data for data in tap.received() if data[:6].hex() == "034d54500006"]
    tell(first, "draw")
    assert [switch.show("bridge")["topology_changes"] for switch in lab.ours()] == before


def test_another_switch_can_be_read_and_not_changed(new_lab, scratch):
    (keys := scratch / "keys").write_text("the-one-key-of-the-mesh")
    lab = new_lab("line:3", *PATIENT, "--key-file", keys)
    first, last = lab.switches["1"], lab.switches["3"]
    wait_until(lambda: len(first.show("mesh")) == 3, "all are in view")
    assert first.ask(command="show", subject="bridge", switch=last.mac)["result"]["name"] == "3"
    for request in ({"command": "drain"}, {"command": "disable-port", "ports": [1]}, {"command": "capture"},
                    {"command": "show", "subject": "config"}, {"command": "show", "subject": "hosts"}):
        assert "can be asked only for" in first.ask(switch=last.mac, **request)["error"]
    assert "cannot be asked from here" in first.ask(command="path", switch="02:00:00:00:00:99")["error"]

    # A frame without the key adds no record.
    body = b'{"name":"forged"}'
    record = bytes.fromhex(last.mac.replace(":", "")) + bytes(8) + b"\x7f" * 8 + bytes([0, len(body)]) + body
    lab.switches["2"].namespace.tap("eth1").send(
        frame("03:4d:54:50:00:06", "02:00:00:00:00:99",
              b"\1\1\0\0\0\1" + bytes([0, len(record)]) + record, 0x88B5))
    wait_until(lambda: first.show("counters")["control"]["frames_unauthentic"] == 1, "it is refused")
    assert [row["name"] for row in first.show("mesh")] == ["1", "2", "3"]


def test_the_view_says_where_it_ends(new_lab):
    lab = new_lab("line:3", "--switch", "3=rstp", *PATIENT)
    first, bridge = lab.switches["1"], lab.switches["3"]
    wait_until(lambda: [link["view_ends"] for link in first.show("links")] == [None, "spanning tree"])
    assert f"The view ends at {bridge.mac} (spanning tree)." in tell(first, "show", "links").stdout
    table = tell(bridge, "show", "links").stdout
    assert f"The view ends at {lab.switches['2'].mac} (spanning tree)." in table
    assert "is beyond the view (spanning tree)" in tell(first, "draw").stdout


def test_a_distant_switch_records_a_cut_and_the_loss_of_the_root(new_lab, meshed):
    lab = new_lab("ring:5", *["--switch", "1=amstp --registrar"] * (meshed == "amstp"), *PATIENT)
    far = lab.switches["4"]
    wait_until(lambda: len(far.show("mesh")) == 5, "all are in view")
    cut_at = time.time() * 1e6
    lab("cut", 1, 2)
    wait_until(lambda: {("link_lost", "1"), ("link_lost", "2")} <= events(far, cut_at).keys(),
               "both ends tell")
    lost = events(far, cut_at)["link_lost", "2"]
    assert (lost["name"], lost["neighbour_name"], lost["cause"]) == ("eth1", "1", "its carrier is lost")
    assert lost["time_us"] < time.time() * 1e6
    assert links(far)["1/eth1", "2/eth1"] == "down"
    port = lab.switches["2"].show("ports")[0]
    assert port["last_change"] == "link down" and abs(port["last_change_us"] - lost["time_us"]) < 1e6
    assert re.search(r"warning: port 1 is down; the link to port 1 of \S+ is lost",
                     lab.switches["2"].log.read_text())

    killed_at = time.time() * 1e6
    lab("kill", 1)
    expected = {("switch_lost", "1"): "port 2 (eth2) of 5, and it hears no Hellos",
                ("root_changed", "2"): "1, the root before, has left the mesh",
                **({("registrar_lost", "1"): "it has left the mesh"} if meshed == "amstp" else {})}

    def told():
        rows = events(far, killed_at)
        return all(key in rows and cause in rows[key]["cause"] for key, cause in expected.items())

    wait_until(told, "the root's loss is recorded")
    # A restart loses nothing that the others have been told.
    lab("restart", 4)
    wait_until(lambda: far.answers() and
               {("link_lost", "2"), ("switch_started", "4")} <= events(far, cut_at).keys())
    assert "its carrier is lost" in tell(far, "show", "history").stdout


def test_a_host_shows_its_last_move(new_lab, protocol):
    lab = new_lab("line:2", "--hosts", 2, *PATIENT)
    traffic, first, mover = Traffic(lab), lab.switches["1"], "02:00:00:00:aa:01"

    def move_to(host):
        traffic.wait_for({traffic.send(lab.hosts[host], BROADCAST, mover): traffic.others(lab.hosts[host])})

    def row():
        return next((row for row in first.show("hosts") if row["mac"] == mover), {"port": 0})

    move_to("h1")
    wait_until(lambda: row()["port"] == 2, "it is learned")
    assert row()["last_move"] is None
    moved_at = time.time() * 1e6
    move_to("h2")
    wait_until(lambda: row()["port"] == 3 and row()["last_move"], "it has moved")
    assert row()["last_move"]["port"] == 2 and moved_at < row()["last_move"]["time_us"] < time.time() * 1e6
    assert re.search(rf"{mover}.* ago, from port 2", tell(first, "show", "hosts").stdout)


def test_an_address_is_resolved_in_its_vlan(namespace, daemon, meshed):
    box, host = namespace(), namespace()
    cable(box, "p1", host, "eth0")
    host.ip("address add 192.0.2.1/24 dev eth0")
    switch = daemon(box, "--port", "p1", "--access-vlan", "p1=10")
    wait_until(lambda: switch.show("ports")[0]["forwarding"])
    for vlan in [], ["--vlan", 10]:
        path = json.loads(tell(switch, "path", "192.0.2.1", "--json", *vlan).stdout)
        assert path["destination"] == host.tap().mac
    assert tell(switch, "path", "192.0.2.1", "--vlan", 20, check=False).returncode == 1
