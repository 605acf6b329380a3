"""Our switches among other people's: Open vSwitch, the Linux bridge, unmanaged switches and hubs."""

import os
import re
import time

import pytest
from harness import BROADCAST, PATIENT, SHORTEST, Load, Traffic, wait_until

needs_ovs = pytest.mark.skipif(not os.access("/dev/net/tun", os.W_OK), reason="there is no /dev/net/tun")
ATTACHED_TWICE = "m1-m2 ovs-m1 ovs-m2 linux-m1 linux-m2"
FAST_PEERS = {"ovs": "ovs-rstp-fast", "linux": "linux-stp-fast"}


@pytest.fixture
def mixed_lab(new_lab, scratch):
    """mixed_lab("a-b b-c", {"c": "hub"}, ...): the other switches run the test's protocol."""
    def make(links, others, *options, timers=SHORTEST):
        (scratch / "links").write_text("".join(link.replace("-", " ") + "\n" for link in links.split()))
        switches = [f"--switch={name}={kind}" for name, kind in others.items()]
        return new_lab(scratch / "links", *switches, *options, *PATIENT, *timers)

    return make


def roots(lab):
    return {switch["name"]: switch["spanning_tree_root"] for switch in lab.show()["switches"]}


def uplinks(lab, name):
    """The links in use from that switch, each with the switch at its far end."""
    return {link["number"]: link["b"]["switch"] for link in lab.show()["links"]
            if link["a"]["switch"] == name and link["role"] == "tree"}


def check_healed(lab):
    lab("wait")
    Traffic(lab).check_delivery_among_peers()


def check_that_topology_changes_end(lab):
    """A legacy root announces a change for max age and forward delay, so the calm may be long in coming."""
    def counts():
        bridges = [switch.show("bridge") for switch in lab.ours()]
        return [(it["settled"], it["topology_changes"], it.get("spanning_tree", it)["topology_changes"])
                for it in bridges]

    last, since = None, None

    def calm():
        nonlocal last, since
        if (now := counts()) != last or not all(settled for settled, _, _ in now):
            last, since = now, time.monotonic()
        return time.monotonic() > since + 7

    wait_until(calm, "no topology change has been counted for seven seconds", timeout=60, pause=0.25)
    assert any(changes for _, _, changes in last)


def check_each_link(lab, root):
    check_healed(lab)
    assert set(roots(lab).values()) == {root}
    for link in lab.show()["links"]:
        for command in "cut", "restore":
            lab(command, "--link", link["number"])
            check_healed(lab)
    assert set(roots(lab).values()) == {root}
    check_that_topology_changes_end(lab)


@needs_ovs
@pytest.mark.slow
@pytest.mark.parametrize("root", ["ours", "ovs", "linux"])
def test_three_makes_agree_on_the_root_and_recover_from_each_cut(mixed_lab, root):
    lab = mixed_lab("ours-ovs ovs-linux linux-ours", FAST_PEERS, "--protocol", "rstp", "--root", root)
    check_each_link(lab, root)
    versions = [port["version"] for port in lab.switches["ours"].show("ports")]
    assert versions[0] == "rstp" and (versions[1] == "stp" or root != "linux")


@needs_ovs
@pytest.mark.slow
@pytest.mark.parametrize("root", ["m1", "ovs", "linux"])
def test_a_mesh_is_one_bridge_to_peers_that_are_attached_twice(mixed_lab, root):
    # The mesh has two links, so that no cut parts it.
    check_each_link(mixed_lab(f"m1-m2 {ATTACHED_TWICE}", FAST_PEERS, "--root", root), root)


@needs_ovs
@pytest.mark.slow
def test_with_default_settings_each_peer_has_one_uplink_and_fails_over(mixed_lab, meshed):
    lab = mixed_lab(ATTACHED_TWICE, {"ovs": "ovs-rstp", "linux": "linux-stp"}, timers=())
    check_healed(lab)
    with Load(lab, rounds_a_second=50):
        for peer in "ovs", "linux":
            [(link, forwarder)] = uplinks(lab, peer).items()
            assert forwarder == roots(lab)[peer] == "m1"
            lab("cut", "--link", link)
        check_healed(lab)
    for peer in "ovs", "linux":
        assert list(uplinks(lab, peer).values()) == ["m2"]
        assert roots(lab)[peer] == ("m2" if meshed == "amstp" else "m1")


@needs_ovs
@pytest.mark.slow
def test_an_access_network_of_two_makes_outlives_the_switch_that_serves_it(mixed_lab, meshed):
    lab = mixed_lab("m1-m2 m2-m3 m3-m1 ovs-m2 ovs-linux linux-m3", FAST_PEERS)
    check_healed(lab)
    if meshed == "amstp":
        assert roots(lab) == {"m1": "m1", "m2": "m2", "m3": "m3", "ovs": "m2", "linux": "m2"}
        assert uplinks(lab, "linux") == {}
    lab("kill", "m2")
    lab("wait")
    survivors = [name for name, host in lab.hosts.items() if host.switch != "m2"]
    Traffic(lab, survivors).check_delivery_among_peers()
    lab("restart", "m2")
    check_healed(lab)
    check_that_topology_changes_end(lab)


@needs_ovs
@pytest.mark.slow
def test_a_topology_change_behind_the_edge_flushes_hosts_across_the_mesh(mixed_lab, meshed):
    """No port of the mesh loses its carrier, and the host that is now behind another port stays silent."""
    lab = mixed_lab("m1-m2 m2-m3 a-m1 b-m2 c-a c-b", {"a": "rstp", "b": "rstp", "c": "ovs-rstp-fast"})
    check_healed(lab)
    traffic, silent = Traffic(lab), "02:aa:00:00:00:01"
    near, far = (next(host for host in traffic.hosts if host.switch == name) for name in ("m3", "c"))

    def knowers(mac):
        return [name for name in ("m1", "m2", "m3")
                if any(row["mac"] == mac for row in lab.switches[name].show("hosts"))]

    def learned():
        traffic.send(far, BROADCAST, silent)
        traffic.wait_for({traffic.send(near, silent): [far]})
        return len(knowers(silent)) == 3

    check_that_topology_changes_end(lab)
    wait_until(learned, "the mesh knows the host")
    assert "a" in uplinks(lab, "c").values()
    lab("cut", "c", "a")
    wait_until(lambda: "m1" not in knowers(silent), "its switch has forgotten the host")
    if meshed == "mtp":
        wait_until(lambda: not knowers(silent), "all have")
        assert len(knowers(near.mac)) == 3
    lab("wait")
    traffic.wait_until_reached(near, far, silent)


def check_shared_segment(lab):
    ends = [link["b"] for link in lab.show()["links"] if link["a"]["switch"] == "box"]

    def warned_of():
        logs = "".join(switch.log.read_text() for switch in lab.ours())
        pairs = " ".join(re.findall(r"warning: (.*) are joined by a hub or an unmanaged switch", logs))
        return {(name, int(port)) for port, name in re.findall(r"port (\d+) of (\w+)", pairs)}

    wait_until(lambda: warned_of() == {(end["switch"], end["port"]) for end in ends}, "the ports are named")
    with Load(lab):
        check_healed(lab)
        [link] = uplinks(lab, "box")
        for command in "cut", "restore":
            lab(command, "--link", link)
            check_healed(lab)
            assert len(uplinks(lab, "box")) == 1


@pytest.mark.parametrize("kind", ["hub", "unmanaged", "unmanaged-no-bpdus"])
@pytest.mark.parametrize("links", ["box-m2 box-m3", "box-m1 box-m3 box-m3"], ids=["two", "three"])
def test_a_box_without_spanning_tree_makes_no_storm_and_is_warned_of(mixed_lab, kind, links):
    check_shared_segment(mixed_lab(f"m1-m2 m2-m3 {links}", {"box": kind}))


@pytest.mark.parametrize("kind", ["hub", "unmanaged-no-bpdus"])
@pytest.mark.parametrize("meshed", ["amstp", "fastpath"])
def test_the_other_meshes_treat_such_a_box_alike(mixed_lab, kind, meshed):
    check_shared_segment(mixed_lab("m1-m2 m2-m3 box-m2 box-m3", {"box": kind}))


def test_all_four_protocols_share_a_ring(mixed_lab):
    kinds = {"a1,a2": "amstp", "f1,f2": "fastpath", "r": "rstp"}
    lab = mixed_lab("m1-m2 m2-a1 a1-a2 a2-f1 f1-f2 f2-r r-m1", kinds)
    check_healed(lab)
    lab("cut", "m2", "a1")
    check_healed(lab)
    assert set(roots(lab).values()) == {"m1"}


def test_a_link_between_two_meshes_waits_for_one_of_their_uplinks_to_close(mixed_lab, meshed):
    lab = mixed_lab("m1-m2 core-m1 core-m2", {"core": "rstp"}, "--root", "core")
    lab("cut", "m1", "m2")
    check_healed(lab)
    assert sorted(uplinks(lab, "core").values()) == ["m1", "m2"]
    with Load(lab, rounds_a_second=1000):
        lab("restore", "m1", "m2")
        check_healed(lab)
    assert len(uplinks(lab, "core")) == 1
    for name in "m1", "m2":
        latest = {event["event"]: event["time_us"] for event in lab.switches[name].show("events")}
        assert latest["neighbour_found"] - latest["link_up"] >= 750_000  # 250 ms and five Hellos.
