"""`meshtree sim` as its users run it, on the papers' networks and on real ones."""

import json
import re
import statistics
from pathlib import Path
from xml.etree import ElementTree

import pytest

from harness import ROOT, meshtree, run

ZOO = Path(__file__).parents[3] / "shared" / "topologies"
needs_zoo = pytest.mark.skipif(not ZOO.is_dir(), reason="the Topology Zoo files are not in ../shared")
EACH = ["--fail", "each-link", "--fail", "each-switch"]
PAPERS = ["one-loop", "two-loops", "six-bridges", "lecture"]
PROTOCOLS = ["mtp", "rstp", "amstp", "fastpath"]
SAMPLED = {"Kdl": 2, "Cogentco": 24}


def sim(*arguments):
    return json.loads(meshtree("sim", *arguments, "--json", timeout=900).stdout)


def texts_in(picture):
    return {element.text for element in ElementTree.parse(picture).findall(".//{*}text")}


def assert_sound(report):
    assert (report["loops"], report["undelivered"], report["quiet"], report["fault"]) == (0, 0, True, None)
    for trial in [report, *report.get("failures", {}).get("trials", [])]:
        assert trial["flooded_pairs"] == 0 and trial.get("stale_entries", 0) == 0, trial


@pytest.mark.parametrize("silent", [[], ["--silent"]], ids=["carrier", "silent"])
@pytest.mark.parametrize("name", [*PAPERS, "torus:4x4", "fat-tree:4"])
@pytest.mark.parametrize("chosen", PROTOCOLS)
def test_every_failure_heals(name, silent, chosen):
    report = sim(name, "--protocol", chosen, *EACH, *silent)
    assert_sound(report)
    assert report["failures"]["count"] == report["links"] + report["switches"]
    assert report["limit"] is None and (chosen == "rstp" or report["permitted_loops"] == {})
    # A silent failure takes up to 3.5 Hellos to notice, and a lost carrier none.
    trials = report["failures"]["trials"]
    links = [trial for trial in trials if trial["failed"].startswith(("cut", "silence"))]
    slowest = max(trial["failover_us"] for trial in (trials if chosen == "mtp" else links))
    if silent or chosen != "rstp":  # RSTP's transmit hold count can make it wait for a second or more.
        assert (slowest > 25_000) == bool(silent)


@needs_zoo
@pytest.mark.slow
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


@pytest.mark.parametrize("chosen, count", [("mtp", 1000), ("rstp", 2000)])
def test_random_fault_schedules(chosen, count):
    report = sim("--schedules", count, "--protocol", chosen)
    assert (report["schedules"], report["failed_seeds"]) == (count, [])
    assert report["faults"] > 5 * count and report["frames"] > 50 * count
    assert ("count to infinity" in report["permitted_loops"]) == (chosen == "rstp")
    assert bool(report["permitted_loops"] or report["limits"]) == (chosen == "rstp")


def test_random_fault_schedules_with_operators(meshed):
    report = sim("--schedules", 300, "--protocol", meshed, "--operators")
    assert (report["schedules"], report["failed_seeds"]) == (300, [])
    assert report["frames"] != sim("--schedules", 300, "--protocol", meshed)["frames"]


def test_spanning_tree_with_operators():
    """Seeds 658 and 1026 double a flood unless a drain has its lull."""
    report = sim("--schedules", 2000, "--protocol", "rstp", "--operators")
    assert (report["schedules"], report["failed_seeds"]) == (2000, [])


def test_a_campaign_shares_out_its_schedules_and_resumes(scratch):
    command = [ROOT / "tools" / "campaign", "--schedules", 300, "--seed", 9001, "--jobs", 1,
               "--folder", scratch]
    first = run(*command, timeout=900).stdout
    for chosen in PROTOCOLS:
        loaded = [("loaded", 69), ("loaded_mixed", 6)] * (chosen != "rstp")
        for kind, share in ("plain", 135), ("mixed", 30), ("operators", 135), *loaded:
            assert re.search(f"^{chosen}, {kind}: {share} schedules, .*: 0 failed$", first, re.M), first
    assert "permitted_loops, link opened unheard" in first and "repeats, tree change" in first

    [lost] = scratch.glob("*/rstp-plain-*.json")
    lost.unlink()
    kept = {path: path.stat().st_mtime_ns for path in scratch.glob("*/*.json")}
    assert run(*command, timeout=900).stdout == first
    assert lost.exists() and kept == {path: path.stat().st_mtime_ns for path in kept}


def test_spanning_tree_reports_a_network_that_is_too_wide():
    report = sim("ring:50", "--protocol", "rstp")
    assert report["undelivered"] > 0 and (report["limit"], report["fault"]) == ("wider than Max Age", None)
    assert_sound(sim("ring:50", "--protocol", "rstp", "--max-age", "40s", "--forward-delay", "21s"))


def test_all_protocols_are_compared(scratch):
    report = sim("torus:3x3", "--protocol", "all", "--sample", 6, "--draw", scratch / "chart.svg")
    columns = {column["protocol"]: column for column in report["protocols"]}
    assert list(columns) == PROTOCOLS and report["shortest_paths"] == {"stretch": 1, "links_used": 18}
    for column in columns.values():
        assert (column["loops"], column["undelivered"], column["fault"]) == (0, 0, None)
        assert column["cut"]["count"] > 0 and column["root"]["count"] == 1
        assert column["cut"]["outage_us"]["median"] < 10_000 < column["silence"]["outage_us"]["median"]
    assert columns["rstp"]["links_used"] == 8
    assert columns["rstp"]["stretch"] > columns["amstp"]["stretch"] == 1
    assert columns["rstp"]["silence"]["outage_us"]["median"] > 4e6  # Three Hello Times, less up to one.
    assert {*PROTOCOLS, "Stretch", "shortest paths"} <= texts_in(scratch / "chart.svg")
    table = meshtree("sim", "one-loop", "--protocol", "all").stdout
    assert table.splitlines()[2].split() == [*PROTOCOLS, "shortest", "paths"]


def test_the_parts_of_a_sweep_make_up_the_whole():
    whole = sim("grid:5x5", *EACH)["failures"]["trials"]
    parts = [sim("grid:5x5", *EACH, "--part", part)["failures"]["trials"] for part in ["1/2", "2/2"]]
    assert all(parts) and parts[0] + parts[1] == whole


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
    assert "with seed 5" in message and "more than once" in message
    (scratch / "replay").write_text(script)
    replay = meshtree("sim", "--script", scratch / "replay", check=False)
    assert replay.returncode == 1 and replay.stderr.removeprefix("meshtree: ").strip() in message


def test_the_picture_shows_vids_and_keeps_names_as_text(scratch):
    name = '<b>&"x\\N'
    (scratch / "mesh.txt").write_text(f"top\tleft\ntop\t{name}\nleft\t{name}\n")
    meshtree("sim", scratch / "mesh.txt", "--draw", scratch / "mesh.svg")
    assert {"top", name, "1.1", "1.2.2"} <= texts_in(scratch / "mesh.svg")


@pytest.mark.parametrize("chosen", PROTOCOLS)
def test_any_protocol_can_be_drawn(chosen, scratch):
    meshtree("sim", "lecture", "--protocol", chosen, "--draw", scratch / "mesh.svg")
    assert set("ABCDEF") <= texts_in(scratch / "mesh.svg")
    assert (scratch / "mesh.svg").read_text().count('stroke-width="3"') >= 5


@pytest.mark.parametrize("arguments, cause", [
    ([], "TOPOLOGY is missing"),
    (["ring:3", "--protocol", "ospf"], "'ospf' is unknown"),
    (["ring:3", "--fail", "all"], "not each-link or each-switch"),
    (["ring:3", "--silent"], "need --fail"),
    (["ring:3", "--delay", "5"], "--delay"),
    (["ring:3", "--schedules", "1", "--loss", "1%"], "does not go with --schedules"),
    (["ring:3", "--fail", "each-link", "--part", "3/2"], "--part"),
    (["ring:3", "--protocol", "all", "--fail", "each-link"], "does not go with --protocol all"),
    (["ring:3", "--protocol", "rstp", "--max-vids", "2"], "needs --protocol mtp"),
    (["ring:3", "--protocol", "rstp", "--max-age", "40s"], "too long for a forward delay"),
    (["ring:3", "--mixed"], "needs --schedules"),
    (["ring:9000"], "too many to simulate"),
    (["full-mesh:200"], "more than 128 ports"),
    (["--script", "/nonexistent"], "/nonexistent"),
])
def test_bad_input_gets_one_line(arguments, cause):
    result = meshtree("sim", *arguments, check=False)
    assert result.returncode == 1 and cause in result.stderr and result.stderr.count("\n") == 1
