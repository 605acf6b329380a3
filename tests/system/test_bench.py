"""That the benchmark and the tester work, and notice a switch that does not. No speed is judged here."""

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


def rfc2544(where, ports, *flags):
    result = where.run(MESHTREE, "bench", "rfc2544", "--json", "--port", ports[0], "--port", ports[1],
                       "--time", "200ms", "--resolution", "30", *flags)
    return json.loads(result.stdout)["results"]


def test_the_tester_drives_a_switch_over_memif(namespace, daemon, scratch):
    box = namespace()

    def ports(role):
        return [f"net_memif{n},role={role},id={n},socket={scratch}/memif,socket-abstract=no" for n in (0, 1)]

    switch = daemon(box, *(f"--port={port}" for port in ports("server")))
    results = rfc2544(box, ports("client"), "--size", "64,1518", "--line-rate", "100")
    assert [result["size"] for result in results] == [64, 1518]
    for result in results:
        passed = [trial for trial in result["trials"] if trial["verdict"] == "passed"]
        assert result["frames_per_second"] == max(trial["frames_per_second"] for trial in passed)
        for trial in passed:
            assert trial["sent"] == trial["received"] == pytest.approx(trial["frames_per_second"] / 5, abs=2)
        latency = list(result["latency_us"].values())
        assert latency == sorted(latency) and latency[0] > 0
    assert switch.show("counters")["protocol"]["hosts_learned"] == 128
    forwarded = sum(port["rx_frames"] for port in switch.show("counters")["ports"])
    assert forwarded >= sum(trial["received"] for result in results for trial in result["trials"])
