"""`meshtree failover`, and what a switch does to recover. Recovery and the absence of storms, never times."""

import json
import os
import re
import signal
import subprocess
import time
from xml.etree import ElementTree

import pytest
from harness import BROADCAST, MESHTREE, PATIENT, SHORTEST, cable, frame, meshtree, wait_until
from harness.vectors import broken_promises, sample

GENTLY = "--rate", 1000, "--trials", 1


def failover(topology, *flags):
    return json.loads(meshtree("failover", topology, "--json", *GENTLY, *flags, timeout=300).stdout)


def events(switch, name):
    return [event for event in switch.show("events") if event["event"] == name]


@pytest.mark.slow
def test_every_fault_and_every_repair_is_recovered_from_without_a_storm(meshed, scratch):
    report = failover("ring:5", "--protocol", meshed, "--fault", "all", "--together", "--timeout", "30s",
                      "--svg", scratch / "plot.svg", *PATIENT)
    assert {(trial["fault"], trial["phase"], trial["traffic"]) for trial in report["trials"]} == {
        (fault, phase, traffic)
        for fault in ("carrier", "silent", "one-way", "flap", "kill", "freeze", "root")
        for phase in ("fault", "repair") for traffic in ("unicast", "broadcast")}
    for trial in report["trials"]:
        assert trial["recovered"] and trial["converged"] and trial["most_copies"] <= 3, trial
        if trial["phase"] == "fault" and trial["fault"] not in ("carrier", "flap"):
            # Such a fault must lose frames until it is noticed, if it really lay on their path.
            assert trial["lost"] > 0 and trial["neighbours_lost"] > 0, trial
            parts = trial["detection_us"] + trial["protocol_us"] + trial["publishing_us"]
            assert 0 < parts <= trial["outage_us"], trial
    assert not broken_promises(sample("results-1/failover.json"), report)
    dots = ElementTree.parse(scratch / "plot.svg").findall("{*}circle")
    assert len(dots) == len(report["trials"])


@pytest.mark.slow
def test_rstp_recovers_from_the_faults_that_it_can_notice():
    trials = failover("ring:5", "--protocol", "rstp", "--fault", "carrier,flap,kill,root", "--together", "--",
                      *SHORTEST)["trials"]
    assert len(trials) == 4 * 2 * 2
    for trial in trials:
        assert trial["recovered"] and trial["converged"] and trial["most_copies"] <= 3, trial
        assert trial["lost"] > 0 or trial["phase"] == "repair" or trial["fault"] in ("carrier", "flap"), trial


@pytest.mark.slow
def test_all_four_protocols_are_compared_in_one_table_and_one_chart(scratch):
    flags = *GENTLY, "--traffic", "unicast", "--svg", scratch / "plot.svg", *PATIENT
    text = meshtree("failover", "ring:5", "--protocol", "all", *flags, timeout=300).stdout
    heading, *rows = (re.split(r"  +", line.strip()) for line in text.split("\n\n")[2].splitlines()[1:])
    table = {row[0]: dict(zip(heading, row, strict=True)) for row in rows}
    assert list(table) == ["shortest paths", "mtp", "rstp", "amstp", "fastpath"]
    # A line of five has 20 hops between its pairs, and the ring 15.
    paths = {name: (row["STRETCH"], row["LINKS-USED"]) for name, row in table.items()}
    assert paths["rstp"] == ("1.333", "4") and paths["amstp"] == paths["shortest paths"] == ("1.000", "5")
    chart = [element.text for element in ElementTree.parse(scratch / "plot.svg").findall("{*}text")]
    for name, row in list(table.items())[1:]:
        assert not {"-", "never"} & set(row.values()) and row["TABLE"] == "5", row
        assert chart.count(name) == 3 and row["STRETCH"] in chart


def test_each_link_is_tried_and_one_that_carries_nothing_is_left_out():
    report = failover("ring:3", "--each", "--traffic", "broadcast", "--learned-hosts", 500, *PATIENT)
    assert {trial["target"] for trial in report["trials"]} == {"link 1 (1-2)", "link 3 (3-1)"}
    assert [skipped["target"] for skipped in report["skipped"]] == ["link 2 (2-3)"]


def test_an_outage_without_end_is_reported_as_such():
    flags = *GENTLY, "--traffic", "unicast", "--timeout", "2s", *PATIENT
    table = meshtree("failover", "line:2", *flags).stdout
    rows = {tuple(line.split()[:2]): line.split()[4:7] for line in table.split("\n\n")[0].splitlines()}
    assert rows["carrier", "fault"] == ["1", "1", "never"]
    assert rows["carrier", "repair"][:2] == ["1", "0"]


def test_planned_changes_churn_and_a_run_with_no_fault_report_their_gaps():
    report = failover("two-loops", "--fault", "cost,priority,churn,none", "--duration", "200ms", "--traffic",
                      "broadcast", "--timeout", "30s", *PATIENT)
    trials = {(trial["fault"], trial["phase"]): trial for trial in report["trials"]}
    assert set(trials) == {("cost", "fault"), ("cost", "repair"), ("churn", "fault"), ("none", "fault"),
                           ("priority", "fault"), ("priority", "repair")}
    for (fault, _), trial in trials.items():
        assert trial["recovered"] and trial["converged"] and trial["gap_us"] > 0, trial
        assert (trial["neighbours_lost"] > 0) == (fault == "churn"), trial
        assert trial["views_published"] > 0 or fault == "none", trial


@pytest.mark.alone
def test_overload_is_not_taken_for_a_dead_neighbour():
    [trial] = failover("ring:3", "--fault", "overload", "--duration", "2s", "--traffic", "unicast",
                       *PATIENT)["trials"]
    assert trial["recovered"] and trial["neighbours_lost"] == trial["views_published"] == 0


# With unicast alone, a Linux bridge can go on sending a host's frames the old way long after a repair.
@pytest.mark.slow
@pytest.mark.parametrize("peer, traffic", [("ovs-rstp", "unicast"), ("linux-stp-fast", "broadcast")])
def test_peers_are_measured_in_the_same_way(peer, traffic):
    if peer == "ovs-rstp" and not os.access("/dev/net/tun", os.W_OK):
        pytest.skip("Open vSwitch needs /dev/net/tun")
    trials = failover("ring:3", "--protocol", peer, "--traffic", traffic, "--timeout", "40s")["trials"]
    assert [(trial["phase"], trial["recovered"], trial["converged"]) for trial in trials] == [
        ("fault", True, True), ("repair", True, True)]
    assert trials[0]["lost"] > 0 and trials[0]["detection_us"] is None


@pytest.mark.alone
def test_the_probe_alone_sees_an_outage_and_not_its_own_stall(namespace):
    box, wire = namespace(), namespace()
    wire.ip("link add br0 up type bridge")
    for name in "one", "two":
        cable(box, name, wire, name)
        wire.ip(f"link set dev {name} master br0")
    probe = box.start(MESHTREE, "failover", "probe", "one", "two", "--rate", 1000, "--traffic", "unicast",
                      "--json", stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert "Frames pass" in probe.stderr.readline()

    def let_frames_come(count):
        def received():
            return json.loads(wire.ip("-json -s link show dev one"))[0]["stats64"]["rx"]["packets"]

        enough = received() + count
        wait_until(lambda: received() >= enough, "the probe has sent more")

    probe.send_signal(signal.SIGSTOP)
    time.sleep(0.5)
    probe.send_signal(signal.SIGCONT)
    let_frames_come(600)
    wire.ip("link set dev two nomaster")
    let_frames_come(100)
    wire.ip("link set dev two master br0")
    let_frames_come(1000)
    probe.send_signal(signal.SIGINT)
    [trial] = json.loads(probe.communicate(timeout=30)[0])["trials"]
    assert trial["recovered"] and trial["lost"] >= 198 and trial["duplicates"] == 0


@pytest.mark.parametrize("arguments, words", [
    ("ring:5 --fault fire", "choose from carrier"),
    ("ring:5 --traffic multicast", "choose from unicast"),
    ("ring:5 --link 6", "numbered 1 to 5"),
    ("ring:5 --switch 9", "choose from 1, 2"),
    ("ring:5 --between 1 1", "two switches"),
    ("ring:5 --rate 0", "1000"),
    ("ring:5 --svg /no/such/folder/plot.svg", "cannot write"),
    ("ring:5 --protocol token-ring", "token-ring"),
    ("ring:5 --protocol all,hub", "runs no protocol"),
    ("ring:3 --fault kill --traffic unicast --rate 1000 --hello-interval 100ms", "no fault lay on the path"),
    ("probe one", "two interfaces"),
    ("probe one two", "no Ethernet interface"),
])
def test_mistakes_get_one_line(namespace, arguments, words):
    result = namespace().run(MESHTREE, "failover", *arguments.split(), check=False)
    assert result.returncode == 1 and words in result.stderr and result.stderr.count("\n") == 1


@pytest.fixture
def edge(namespace, daemon):
    """A switch that sends nothing of its own, between two hosts. Each veth has one ifindex at both ends."""
    box, near, far = namespace(), namespace(), namespace()
    for number, host in enumerate((near, far), 1):
        box.ip(f"link add name p{number} index {20 + number} type veth "
               f"peer name eth0 index {20 + number} netns {host.path}")
        host.ip("link set dev eth0 addrgenmode none")
        host.ip("link set dev eth0 up")
    switch = daemon(box, "--port", "p1", "--port", "p2", "--host-port", "p1", "--host-port", "p2")
    wait_until(lambda: all(port["role"] == "host" for port in switch.show("ports")), "both ports forward")
    return switch, near, far


def test_a_frame_that_the_far_end_refuses_is_not_taken_for_a_lost_link(edge):
    switch, near, far = edge
    far.ip("link set dev eth0 mtu 500")
    near.tap().send(*[frame(BROADCAST, "02:00:00:00:00:01", bytes(1000))] * 20)
    wait_until(lambda: switch.show("counters")["drops"]["tx_refused"] == 20, "the frames are refused")
    assert not events(switch, "link_down")


def test_a_loss_that_is_over_before_the_kernel_tells_of_it_is_seen(edge):
    switch, near, far = edge
    # The kernel holds back events that follow another within a second, and then merges them.
    for losses in 1, 2, 3:
        far.run("ip", "-batch", "-", input="link set dev eth0 down\nlink set dev eth0 up\n")
        wait_until(lambda: len(events(switch, "link_down")) == losses and switch.show("ports")[1]["link"],
                   "the link has gone and come")
    receiver, data = far.tap(), frame(BROADCAST, "02:00:00:00:00:01")
    near.tap().send(data)
    receiver.expect(data)


def test_switches_that_all_lose_the_machine_for_a_while_keep_their_neighbours(new_lab):
    lab = new_lab("ring:3", *PATIENT)
    before = [len(events(switch, "neighbour_lost")) for switch in lab.switches.values()]
    pids = [switch["pid"] for switch in lab.show()["switches"]]
    for sign in signal.SIGSTOP, signal.SIGCONT:
        for pid in pids:
            os.kill(pid, sign)
        time.sleep(1)
    assert [len(events(switch, "neighbour_lost")) for switch in lab.switches.values()] == before


def test_a_failed_send_shows_a_lost_link_before_the_kernel_tells_of_it(edge):
    switch, near, far = edge
    sender = near.tap()

    def worker_was_first():
        far.ip("link set dev eth0 up")
        wait_until(lambda: switch.show("ports")[1]["role"] == "host", "the port forwards")
        far.ip("link set dev eth0 down")
        sender.send(frame(BROADCAST, "02:00:00:00:00:01"))
        wait_until(lambda: not switch.show("ports")[1]["link"], "the link is down")
        return switch.show("counters")["drops"]["link_lost"]

    wait_until(worker_was_first, "a worker finds the link lost")


@pytest.mark.alone
def test_a_flood_of_protocol_frames_costs_the_control_core_its_real_time_priority(edge):
    switch, near, _ = edge
    if near.run("chrt", "--fifo", 1, "true", check=False).returncode != 0:
        pytest.skip("real-time priority is not permitted")

    def real_time():
        return os.sched_getscheduler(switch.process.pid) == os.SCHED_FIFO

    wait_until(real_time, "it has real-time priority")
    sender, noise = near.tap(), [frame("03:4d:54:50:00:00", "02:00:00:00:00:01")] * 20000
    wait_until(lambda: sender.send(*noise) or not real_time(), "it has used up its ration")
    wait_until(real_time, "it has the priority again")
