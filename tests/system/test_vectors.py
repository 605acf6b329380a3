"""The promises of docs/formats.md: today's programs against the samples of each version in tests/vectors."""

import json
import re

import pytest
from harness import MESHTREE, MESHTREED, ROOT, cable, meshtree, run, wait_until
from harness.vectors import VECTORS, broken_promises, frames, sample
from test_dissector import dissect

CONFIGS = VECTORS / "config-1"
WIRE = frames()


@pytest.fixture
def mesh(protocol, namespace, daemon, scratch):
    """A switch that runs from the sample configuration, its neighbour, and a host on each."""
    boxes, hosts = [namespace(), namespace()], [namespace(), namespace()]
    cable(boxes[0], "mesh", boxes[1], "mesh")
    for box, host in zip(boxes, hosts):
        cable(box, "host", host, "eth0")
    for name in "access", "trunk", "legacy":
        cable(boxes[0], name, hosts[0], name)
    keys = "--key-file", VECTORS / "keys-1.txt"
    near = daemon(boxes[0], "--config", CONFIGS / f"{protocol}.conf", *keys)
    far = daemon(boxes[1], "--port", "mesh", "--port", "host", "--host-port", "host", "--priority", "0",
                 "--mac", "02:00:00:00:00:01", "--hello-interval", "200ms", *keys)
    wait_until(lambda: near.show("bridge")["root_mac"] == "02:00:00:00:00:01"
               and all(each.show("bridge")["settled"] for each in (near, far)), "the switches settle")
    near.box = boxes[0]
    return near, boxes[1].tap("mesh"), hosts[0].tap(), hosts[1].tap()


# What a host sends, and what then crosses the link.
CROSSINGS = {
    "mtp": {"unicast": "unicast", "unknown": "flood-tag", "multicast": "multicast"},
    "rstp": {"unicast": "unicast", "unknown": "unknown", "multicast": "multicast"},
    "amstp": {"unicast": "amstp-directed", "unknown": "amstp-flood"},
    "fastpath": {"unicast": "unicast", "unknown": "flood-tag", "multicast": "fastpath-tree"},
}


def test_a_configuration_the_hosts_frames_and_the_management_answers(protocol, mesh):
    switch, link, near_host, far_host = mesh
    unicast = WIRE["data-unicast"]

    def crosses(sent, expected):
        far_host.send(unicast[6:12] + unicast[:6] + unicast[12:])
        near_host.send(WIRE[f"data-{sent}"])
        return WIRE[f"data-{expected}"] in link.received()

    for sent, expected in CROSSINGS[protocol].items():
        wait_until(lambda: crosses(sent, expected), f"{sent} crosses as {expected}", pause=0.1)

    if CROSSINGS[protocol]["unknown"] == "flood-tag":
        far_host.received().clear()
        neighbour = switch.box.tap("mesh")
        wait_until(lambda: neighbour.send(WIRE["data-marked"]) or WIRE["data-unknown"] in far_host.received(),
                   "the mark is still read", pause=0.1)

    bridge, ports = switch.show("bridge"), switch.show("ports")
    assert (bridge["mac"], bridge["priority"], bridge["protocol"]) == ("02:00:00:00:00:02", 8192, protocol)
    assert [port["declared"] for port in ports[:2]] == ["mesh", "host"]
    assert bridge["management_version"] == 1
    answers = sample(f"management-1/{protocol}.json")
    assert not broken_promises(answers, {subject: switch.show(subject) for subject in answers})


def test_a_configuration_of_a_later_format_is_refused_before_all_else(scratch):
    (scratch / "later.conf").write_text("format = 2\n[vrf blue]\n")
    result = run(MESHTREED, "--check", "--config", scratch / "later.conf", check=False)
    assert result.returncode != 0 and "later.conf:1: this file is of format 2" in result.stderr


def test_every_command_and_flag_is_still_there():
    for line in (VECTORS / "commands-1.txt").read_text().splitlines():
        command, _, flags = line.partition(":")
        program, *words = command.split()
        usage = run(MESHTREE.with_name(program), *words, "--help").stdout
        assert set(flags.split()) <= set(re.findall(r"--[\w-]+", usage)), command


@pytest.mark.parametrize("extension", ["txt", "csv", "dot", "gml", "graphml"])
def test_a_topology_file_and_a_script(extension, scratch):
    script = (VECTORS / "script-1.txt").read_text().replace("network.txt", f"network.{extension}")
    (scratch / "script.txt").write_text(script)
    assert meshtree("sim", "--script", scratch / "script.txt", cwd=VECTORS).stdout == script


def test_saved_results(scratch):
    report = json.loads(meshtree("sim", "one-loop", "--fail", "each-link", "--json").stdout)
    assert not broken_promises(sample("results-1/sim.json"), report)
    run("/usr/bin/python3", ROOT / "bench" / "report.py", scratch, VECTORS / "results-1" / "bench.json")
    [row], [joined] = sample("results-1/bench.json")["results"], sample(scratch / "results.json")["results"]
    assert row.items() <= joined.items()


def test_a_lost_key_or_another_type_is_noticed():
    old = {"rows": [{"a": 1, "b": None}, {"b": {"c": "x"}}], "count": 1}
    assert not broken_promises(old, {"rows": [{"a": 0.5, "b": {"c": "y"}, "new": 1}], "count": None})
    new = {"rows": [{"a": "1", "b": {}}]}
    assert broken_promises(old, new) == [".rows[].a (its type)", ".rows[].b.c", ".count"]


def test_the_dissector_knows_every_frame(scratch):
    ours = {name: data for name, data in WIRE.items() if not name.startswith(("data-", "bpdu-"))}
    for name, row in zip(ours, dissect(scratch, ours.values()), strict=True):
        assert set(row["kind"]) - {"Encapsulated"} and not row["complaint"] and not row["error"], name
        assert "Unknown" not in row["message"], name
        assert row["counter"] == (["9"] if name.startswith("sealed-") else []), name
