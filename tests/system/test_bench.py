"""That the benchmark and the tester work, and notice a switch that does not. No speed is judged here."""

import csv
import json
import os
import shutil
import signal
import subprocess
import xml.dom.minidom
from pathlib import Path

import pytest
from harness import MESHTREE, ROOT, meshtree, run, wait_until
from harness.vectors import broken_promises, sample

pytestmark = pytest.mark.alone  # Workers never rest here.
BRIEFLY = ["--rounds", "1", "--time", "20ms"]
needs_testpmd = pytest.mark.skipif(not shutil.which("dpdk-testpmd"), reason="dpdk-testpmd is not installed")


def bench(*flags):
    return json.loads(meshtree("bench", "--json", *BRIEFLY, *flags).stdout)["results"]


def assert_delivered(rows, count):
    assert len(rows) == count
    for row in rows:
        assert row["learned"] and row["mpps"]["median"] > 0, row
        assert (row["misdelivered"], row["lost"]) == (0, 0), row


def test_each_kind_of_traffic_comes_out_at_the_right_ports():
    rows = bench("--no-testpmd", "--hosts", "20000", "--size", "imix",
                 "--traffic", "local,ingress,egress,transit,broadcast,churn")
    assert_delivered(rows, 6)
    assert rows[-1]["host_changes_per_second"]["median"] > 0


@pytest.mark.parametrize("protocol, traffic", [
    ("rstp", "local,transit"),
    ("amstp", "ingress,egress,transit"),
    ("fastpath", "local,ingress,transit"),
])
def test_the_other_protocols_deliver_too(protocol, traffic):
    rows = bench("--no-testpmd", "--protocol", protocol, "--hosts", "20000", "--size", "imix",
                 "--traffic", traffic)
    assert_delivered(rows, len(traffic.split(",")))


@pytest.mark.parametrize("flags, count", [
    ("--ports 2,5,32 --burst 1 --hosts 160", 3),
    ("--vlan access,trunk,trunk-to-access --traffic local,broadcast --policy static-hosts --hosts 2048", 6),
    ("--vlan access --traffic ingress,egress,ecmp --flows 100 --policy host-limit --hosts 64", 3),
    ("--size 9018 --traffic local,ingress --protocol amstp --vlan access --hosts 64", 2),
])
def test_each_shape_comes_out_at_the_right_ports(flags, count):
    assert_delivered(bench("--no-testpmd", *flags.split()), count)


@needs_testpmd
def test_csv_has_the_set_up_and_cold_headers_are_set_beside_macswap():
    output = meshtree("bench", "--csv", *BRIEFLY, "--hosts", "64", "--headers", "hot,cold", "--burst", "32",
                      "--option", 'name=a,"b', "--", "--force-max-simd-bitwidth=64").stdout
    hot, cold = csv.DictReader(output.splitlines())
    assert (hot["testpmd_mode"], cold["testpmd_mode"]) == ("io", "macswap")
    assert cold["shape"] == "bursts of 32, cold headers" and float(cold["ratio_median"]) > 0
    assert (cold["lost"], cold["misdelivered"], cold["options"]) == ("0", "0", '--name=a,"b')
    assert (cold["kernel"], cold["instruction_set"]) == (os.uname().release, "scalar")
    assert cold["dpdk"] == run("pkg-config", "--modversion", "libdpdk").stdout.strip()


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="two workers need two CPUs")
def test_two_workers_with_queues_of_their_own():
    assert_delivered(bench("--no-testpmd", "--hosts", "1024", "--workers", "2",
                           "--addresses", "random,sequential"), 2)


@needs_testpmd
def test_ratios_become_a_table_and_a_chart(scratch):
    pytest.importorskip("matplotlib")
    (scratch / "run.json").write_text(meshtree("bench", "--json", "--hosts", "64", *BRIEFLY).stdout)
    assert not broken_promises(sample("results-1/bench.json"), sample(scratch / "run.json"))
    table = run(ROOT / "bench/report.py", scratch, scratch / "run.json").stdout
    [row] = json.loads((scratch / "results.json").read_text())["results"]
    assert row["ratio"]["median"] == pytest.approx(row["mpps"]["median"] / row["testpmd_mpps"]["median"])
    assert f"{row['ratio']['median']:.3f}" in table
    assert "local, 64 hosts" in xml.dom.minidom.parse(str(scratch / "results.svg")).toxml()


def peer(folder, body):
    (folder / "peer").write_text(f"#!/bin/sh\n{body}\n")
    (folder / "peer").chmod(0o755)
    return folder / "peer"


@needs_testpmd
def test_a_peer_that_uses_the_wrong_ports_gets_no_figure(scratch):
    """This one joins port 0 to 1 and 2 to 3, whatever the addresses."""
    devices = " ".join(f"--vdev=net_null{port}" for port in range(4))
    wires = peer(scratch, 'cpu=$MESHTREE_BENCH_CONTROL_CPU; LD_PRELOAD=$MESHTREE_BENCH_PRELOAD exec '
                          f'dpdk-testpmd --lcores="(0,1)@$cpu" --no-huge --no-shconf -m 256 --no-pci '
                          f'{devices} -- --total-num-mbufs=4096 --no-mlockall --no-flush-rx --auto-start')
    ours, theirs = bench("--no-testpmd", "--hosts", "64", "--timeout", "5s", "--peer", wires)
    assert ours["learned"] and not theirs["learned"] and theirs["mpps"] is None


@pytest.mark.parametrize("flags, words", [
    (["--hosts", "1023"], "try 1020"),
    (["--hosts", "64,"], "--hosts"),
    (["--hosts", ""], "--hosts"),
    (["--size", "63"], "--size"),
    (["--traffic", "sideways"], "not one of local"),
    (["--ports", "33"], "--ports"),
    (["--ports", "3", "--hosts", "1024"], "try 1023"),
    (["--ports", "32", "--traffic", "churn"], "a port to flap"),
    (["--ports", "2", "--traffic", "ecmp"], "at least 4"),
    (["--protocol", "rstp", "--traffic", "ecmp"], "announce their hosts"),
    (["--vlan", "trunk-to-access", "--traffic", "transit"], "between host ports"),
    (["--no-testpmd", "--option", "mtuu=1"], "mtuu"),
    (["--json", "--csv"], "not both"),
    (["rfc2544", "--loss-tolerance", "nan"], "no percentage"),
    (["rfc2544", "--port", "net_null0", "--port", "net_null1", "--vlan", "1,2,3"], "one for each"),
    (["--time", "0s"], "--time"),
    (["--peer", "./absent"], "not a program"),
    (["--no-testpmd", "--protocol", "absent"], "meshtreed ended early"),
    (["rfc2544", "--port", "net_null0"], "two ports"),
    (["rfc2544", "--port", "net_null0", "--port", "absent0"], "unknown port"),
    (["rfc2544", "--port", "net_null0", "--port", "net_null1", "--patience", "100ms"], "no frames passed"),
])
def test_bad_input_gets_one_line(flags, words):
    result = meshtree("bench", *flags, check=False)
    assert result.returncode == 1 and words in result.stderr and result.stderr.count("\n") == 1, result.stderr


def test_ctrl_c_leaves_no_process_and_no_folder(cleanup):
    process = subprocess.Popen([MESHTREE, "bench", "--no-testpmd", "--hosts", "64", "--time", "60s"])
    cleanup.callback(process.kill)
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    child = Path("/proc", wait_until(lambda: children.read_text().split(), "it starts a switch")[0])
    command = child / "cmdline"
    words = wait_until(lambda: [word for word in command.read_text().split("\0") if ".sock" in word])
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == -signal.SIGINT
    assert not child.exists() and not Path(words[0]).parent.exists()


def memif_pair(scratch, role):
    return [f"--port=net_memif{n},role={role},id={n},socket={scratch}/memif,socket-abstract=no"
            for n in (0, 1)]


def rfc2544(box, scratch, *flags):
    return box.run(MESHTREE, "bench", "rfc2544", *memif_pair(scratch, "client"), "--time", "200ms",
                   "--resolution", "30", "--learning-wait", "10ms", "--wait", "100ms", "--trial-gap", "0s",
                   *flags).stdout


def test_the_tester_drives_a_switch_over_memif(namespace, daemon, scratch):
    box = namespace()
    switch = daemon(box, *memif_pair(scratch, "server"))
    results = json.loads(rfc2544(box, scratch, "--json", "--size", "64,1518", "--line-rate", "100",
                                 "--latency-load", "10"))["results"]
    assert [result["size"] for result in results] == [64, 1518]
    for result in results:
        passed = [trial for trial in result["trials"] if trial["verdict"] == "passed"]
        assert result["frames_per_second"] == max(trial["frames_per_second"] for trial in passed)
        for trial in passed:
            assert trial["sent"] == trial["received"] and trial["reordered"] == 0
            assert trial["frames_per_second"] <= min(trial["offered_frames_per_second"], trial["sent"] * 5)
        latency = list(result["latency_us"].values())
        assert latency == sorted(latency) and latency[0] > 0
        assert result["latency_frames_per_second"] <= result["frames_per_second"] / 10 + 1
    assert switch.show("counters")["protocol"]["hosts_learned"] == 128
    forwarded = sum(port["rx_frames"] for port in switch.show("counters")["ports"])
    assert forwarded >= sum(trial["received"] for result in results for trial in result["trials"])


def test_every_test_runs_from_a_trunk_to_an_access_port_and_says_what_it_meets(namespace, daemon, scratch):
    box = namespace()
    switch = daemon(box, *memif_pair(scratch, "server"), "--trunk-vlans", "net_memif0=7",
                    "--access-vlan", "net_memif1=7")
    text = rfc2544(box, scratch, "--size", "imix", "--vlan", "7,0", "--line-rate", "1", "--repeats", "2",
                   "--test", "throughput,frame-loss,back-to-back")
    rows = [line.split() for line in text.splitlines() if line.split()[:1] == ["imix"]]
    assert len(rows) >= 4 and [row[1] for row in rows[1:3]] == ["100%", "90%"] and rows[-2][3] == "0%", text
    assert int(rows[-1][1]) > 0, text
    met = {line.split()[0]: line.endswith("yes") for line in text.split("RFC-2544")[1].splitlines()[1:]}
    assert met == {"9.1": False, "23": False, "24": False, "26.1": True, "26.2": False, "26.3": True,
                   "26.4": False}
    trunk, access = switch.show("counters")["ports"]
    assert trunk["rx_bytes"] > access["rx_bytes"] > 0
