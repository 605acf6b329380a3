"""`meshtree sim` as its users run it, on the papers' networks and on real ones."""

import json
import statistics
from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness import meshtree

ZOO = Path(__file__).parents[3] / "shared" / "topologies"
needs_zoo = pytest.mark.skipif(not ZOO.is_dir(), reason="the Topology Zoo files are not in ../shared")
EACH = ["--fail", "each-link", "--fail", "each-switch"]
PAPERS = ["one-loop", "two-loops", "six-bridges", "lecture"]
SAMPLED = {"Kdl": 2, "Cogentco": 24}


def sim(*arguments):
    return json.loads(meshtree("sim", *arguments, "--json", timeout=900).stdout)


def assert_sound(report):
    assert (report["loops"], report["undelivered"], report["quiet"], report["fault"]) == (0, 0, True, None)
    for trial in [report, *report.get("failures", {}).get("trials", [])]:
        assert trial["flooded_pairs"] == 0 and trial.get("stale_entries", 0) == 0, trial


@pytest.mark.parametrize("silent", [[], ["--silent"]], ids=["carrier", "silent"])
@pytest.mark.parametrize("name", [*PAPERS, "torus:4x4", "fat-tree:4"])
def test_every_failure_heals(name, silent, protocol):
    report = sim(name, "--protocol", protocol, *EACH, *silent)
    assert_sound(report)
    assert report["failures"]["count"] == report["links"] + report["switches"]
    # A silent failure takes up to 3.5 Hellos to notice, and a lost carrier none.
    assert (report["failures"]["failover_us"]["worst"] > 25_000) == bool(silent)


@needs_zoo
def test_real_networks():
    reports = {}
    for path in sorted(ZOO.glob("*.gml")):
        sample = SAMPLED.get(path.stem, 0)
        reports[path.stem] = sim(path, *EACH, "--sample", sample, "--hello-interval", "50ms")
        assert_sound(reports[path.stem])
    assert len(reports) == 16
    assert (reports["Kdl"]["switches"], reports["Kdl"]["links"]) == (754, 899)
    assert statistics.mean(report["stretch"] for report in reports.values()) <= 1.01
    assert statistics.mean(report["backup_cover"] for report in reports.values()) >= 0.99


@pytest.mark.parametrize("name, root_links",
                         [("ring:40", 2), ("torus:5x5", 4), ("torus:14x14", 4), ("fat-tree:6", 6)])
def test_the_standby_takes_over_with_messages_in_proportion_to_the_links(name, root_links):
    report = sim(name, "--fail", "each-switch", "--sample", 1, "--hello-interval", "50ms")
    assert_sound(report)
    [root_dies] = report["failures"]["trials"]
    # On each link a round and its answer, both ways: for each link withdrawn, the new root and the join.
    assert 0 < root_dies["failover_messages"] <= 4 * (root_links + 2) * report["links"]


def test_random_fault_schedules(protocol):
    report = sim("--schedules", 2000, "--protocol", protocol)
    assert (report["schedules"], report["failed_seeds"]) == (2000, [])
    assert report["faults"] > 10_000 and report["frames"] > 100_000


def test_a_seed_decides_the_run_whatever_the_number_of_jobs():
    noisy = ["grid:5x5", *EACH, "--loss", "1%", "--jitter", "50us"]
    first = sim(*noisy, "--seed", 7, "--jobs", 1)
    assert sim(*noisy, "--seed", 7, "--jobs", 2) == first
    assert sim(*noisy, "--seed", 8)["messages"] != first["messages"]


def test_the_table_has_the_papers_times():
    text = meshtree("sim", "two-loops", "--fail", "each-link").stdout
    for words in ["6 switches, 7 links", "MSTC", "MMTC", "MVSAT", "Over 7 failures", "Loops: 0."]:
        assert words in text


def test_a_failing_run_prints_its_seed_and_a_script_that_replays_it(scratch):
    failed = meshtree("sim", "ring:3", "--loss", "100%", "--seed", 5, check=False)
    assert failed.returncode == 1
    message, script = failed.stderr.split("\n\n", 1)
    assert "with seed 5" in message and "form a cycle" in message
    (scratch / "replay").write_text(script)
    replay = meshtree("sim", "--script", scratch / "replay", check=False)
    assert replay.returncode == 1 and replay.stderr.removeprefix("meshtree: ").strip() in message


def test_the_picture_shows_vids_and_keeps_names_as_text(scratch):
    name = '<b>&"x\\N'
    (scratch / "mesh.txt").write_text(f"top\tleft\ntop\t{name}\nleft\t{name}\n")
    meshtree("sim", scratch / "mesh.txt", "--draw", scratch / "mesh.svg")
    texts = [element.text for element in ElementTree.parse(scratch / "mesh.svg").findall(".//{*}text")]
    assert {"top", name, "1.1", "1.2.2"} <= set(texts)


@pytest.mark.parametrize("arguments, cause", [
    ([], "TOPOLOGY is missing"),
    (["ring:3", "--protocol", "ospf"], "'ospf' is unknown"),
    (["ring:3", "--fail", "all"], "not each-link or each-switch"),
    (["ring:3", "--silent"], "need --fail"),
    (["ring:3", "--delay", "5"], "--delay"),
    (["ring:3", "--schedules", "1", "--loss", "1%"], "does not go with --schedules"),
    (["ring:9000"], "too many to simulate"),
    (["full-mesh:200"], "more than 128 ports"),
    (["--script", "/nonexistent"], "/nonexistent"),
])
def test_bad_input_gets_one_line(arguments, cause):
    result = meshtree("sim", *arguments, check=False)
    assert result.returncode == 1 and cause in result.stderr and result.stderr.count("\n") == 1
