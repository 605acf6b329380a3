"""Hosts' traffic across real daemons."""

import json
import subprocess

import pytest
from harness import BROADCAST, PATIENT, Traffic, wait_until
from harness.frames import TEST_ETHERTYPE


@pytest.mark.slow
@pytest.mark.parametrize("topology", ["two-loops", "lecture"])
def test_each_frame_arrives_once_when_any_link_is_cut_and_mended(new_lab, protocol, topology):
    lab = new_lab(topology, *PATIENT)
    traffic = Traffic(lab)
    traffic.check_delivery()
    for link in lab.show()["links"]:
        for command in "cut", "restore":
            lab(command, "--link", link["number"])
            lab("wait")
            traffic.check_delivery()


def test_unicast_uses_the_links_that_a_spanning_tree_blocks(new_lab):
    lab = new_lab("two-loops", *PATIENT)
    traffic = Traffic(lab)
    traffic.check_delivery()
    links = lab.show()["links"]
    assert sorted(link["role"] for link in links) == ["mesh"] * 2 + ["tree"] * 5
    host_at = {host.switch: host for host in traffic.hosts}
    for link in (link for link in links if link["role"] == "mesh"):
        for near, far in (link["a"], link["b"]), (link["b"], link["a"]):
            wire = lab.switches[far["switch"]].namespace.tap(far["interface"], ethertype=TEST_ETHERTYPE)
            source, target = host_at[near["switch"]], host_at[far["switch"]]
            flooded, directed = traffic.send(source, BROADCAST), traffic.send(source, target.mac)
            traffic.check_exactly({flooded: traffic.others(source), directed: [target]})
            assert wire.received() == [directed]


def test_a_cable_from_a_switch_to_itself_is_blocked(new_lab, protocol, scratch):
    (scratch / "links").write_text("a b\nb b\nb c\nc a\na a\n")
    lab = new_lab(scratch / "links", "--hosts", 2, *PATIENT)
    Traffic(lab).check_delivery()
    loops = [link for link in lab.show()["links"] if link["a"]["switch"] == link["b"]["switch"]]
    assert [link["role"] for link in loops] == ["unused", "unused"]


def test_ping_and_bulk_tcp_work_with_default_offloads(new_lab, protocol):
    lab = new_lab("two-loops", *PATIENT)
    client, server = lab.hosts["h1"], lab.hosts["h6"]
    offloads = client.run("ethtool", "--show-offload", "eth0").stdout
    assert "tcp-segmentation-offload: on" in offloads and "tx-checksumming: on" in offloads
    server.start("iperf3", "--server", stdout=subprocess.DEVNULL)
    wait_until(lambda: ":5201" in server.run("ss", "-ltn").stdout, "iperf3 listens")
    for address in server.ipv4, server.ipv6:
        pings = client.run("ping", "-c", 3, "-i", 0.05, "-w", 20, "-s", 1452, "-M", "do", address).stdout
        assert " 3 received" in pings and "DUP" not in pings

        def transfer():
            return json.loads(client.run("iperf3", "--json", "-c", address, "-n", "96M", check=False).stdout)

        # The server refuses a client for a moment after the one before.
        result = wait_until(lambda: (result := transfer())["start"]["connected"] and result, "it connects")
        assert "error" not in result
        # iperf3 leaves out what is still in the sockets' buffers, which can be 36 MB.
        assert result["end"]["sum_received"]["bytes"] > 48 << 20
