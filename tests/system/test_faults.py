"""Eight real daemons under load: no fault causes a storm, and everything heals.

    1 - 2 - 3 - 4     1 is root, and 2 stands by.
    |   |   |   |
    5 - 6 - 7 - 8

All four protocols take the same tests. Where 802.1D itself loops or loses frames (docs/rstp.md lists the
cases), RSTP gets the nearest fault that it can deal with, or has to heal without the load.
"""

import contextlib

import pytest
from harness import BROADCAST, PATIENT, Load, Traffic, frame, wait_until

LEFT, RIGHT = ["h1", "h2", "h5", "h6"], ["h3", "h4", "h7", "h8"]
CUTS = {"carrier": [], "silent": ["--silent"], "one-way": ["--one-way"]}
# Fast path's waits are a few milliseconds long, and on an overloaded machine it loses broadcasts.
pytestmark = pytest.mark.alone_with("fastpath")
each_cut = pytest.mark.parametrize("how", CUTS.values(), ids=CUTS)


@pytest.fixture
def lab(new_lab, protocol):
    return new_lab("grid:2x4", *PATIENT, "--max-hosts", 64)


def check_healed(lab, *islands):
    lab("wait")
    for hosts in islands or [None]:
        Traffic(lab, hosts).check_delivery()


def runs_rstp(lab):
    return lab.switches["1"].protocol == "rstp"


def cut(lab, ends, how):
    """RSTP cannot notice a link that loses only the frames towards the root."""
    lab("cut", *(sorted(ends) if runs_rstp(lab) else ends), *how)


def mend(lab, ends, how):
    """RSTP opens both ends of a silent link, which is a loop if it returns without being plugged in anew."""
    if runs_rstp(lab) and how == CUTS["silent"]:
        lab("cut", *ends)
    lab("restore", *ends)


@pytest.mark.slow
@each_cut
def test_cut_links(lab, how):
    with Load(lab):
        for ends in (1, 2), (5, 1), (3, 4), (7, 6):
            cut(lab, ends, how)
            check_healed(lab)
            mend(lab, ends, how)
            check_healed(lab)


@pytest.mark.alone_with("rstp")  # A flap that drags on for three hello times is a silent link.
@each_cut
def test_flapping_links(lab, how):
    with Load(lab) as load:
        # From far shorter than it takes to miss a neighbour, to longer.
        for rounds in 0, 0, 0, 1, 5, 20, 50, 70, 100:
            for command, flags in ("cut", how), ("restore", []):
                lab(command, 1, 2, *flags)
                lab(command, 7, 3, *flags)
                load.flow(rounds)
        check_healed(lab)


@pytest.mark.parametrize("victims", ["1", "2", "7", "12"], ids=["root", "standby", "other", "both-roots"])
@pytest.mark.parametrize("fault, repair", [("kill", "restart"), ("freeze", "thaw")], ids=["crash", "freeze"])
def test_lost_switches(lab, victims, fault, repair):
    survivors = [name for name, host in lab.hosts.items() if host.switch not in victims]
    with contextlib.ExitStack() as load:
        load.enter_context(Load(lab))
        for victim in victims:
            lab(fault, victim)
        check_healed(lab, survivors)
        # To RSTP, a frozen switch is a set of silent links. The frames in its queues meet their passing loop.
        if loops := runs_rstp(lab) and repair == "thaw":
            load.close()
        for victim in victims:
            lab(repair, victim)
        lab("wait")
        if loops:
            load.enter_context(Load(lab))
        check_healed(lab)


def test_restarts_before_the_neighbours_notice(lab):
    with Load(lab):
        for victim in 1, 2, 7:
            lab("restart", victim)
            check_healed(lab)


@each_cut
def test_partition_and_merge(lab, how):
    with Load(lab):
        for ends in (2, 3), (7, 6):
            cut(lab, ends, how)
        check_healed(lab, LEFT, RIGHT)
        assert [switch["root"] for switch in lab.show()["switches"]] == list("11331133")
        for ends in (2, 3), (7, 6):
            mend(lab, ends, how)
        check_healed(lab)


def test_the_newest_move_of_a_host_wins(lab):
    rover = "02:aa:00:00:00:01"
    with Load(lab):
        for route in ["h1"], ["h8"], ["h4"], ["h5", "h2", "h7", "h1", "h3"]:
            traffic = Traffic(lab)
            for place in (lab.hosts[name] for name in route):
                traffic.wait_for({traffic.send(place, BROADCAST, rover): traffic.others(place)})

            def announced_and_learned():
                traffic.send(place, BROADCAST, rover)
                table = lab.switches[place.switch].show("hosts")
                return any(row["mac"] == rover and row["port"] == place.port for row in table)

            wait_until(announced_and_learned, f"switch {place.switch} has the host")
            traffic.wait_until_placed({rover: place})
            traffic.check_exactly({traffic.send(host, rover): [place] for host in traffic.others(place)})


def test_full_tables(lab):
    traffic = Traffic(lab)
    traffic.check_delivery()
    crowd = {f"02:bb:00:00:00:{number:02x}": traffic.hosts[number % 8] for number in range(200)}
    on_demand = lab.switches["1"].protocol == "fastpath"  # Only unicast fills its tables.

    def announce():
        for mac, host in crowd.items():
            traffic.wait_for({traffic.send(host, BROADCAST, mac): traffic.others(host)})

    with Load(lab):
        for command in "cut", "restore":
            announce()
            lab(command, 1, 2)
            lab("wait")
            traffic = Traffic(lab)  # Nobody has read the old captures meanwhile.
            if runs_rstp(lab):
                announce()  # The topology change has flushed them.
            if not on_demand:
                assert all(64 <= len(switch.show("hosts")) < len(crowd) for switch in lab.switches.values())

            # Some switches know an address and some do not. It may be flooded, but nobody gets it twice.
            due = {}
            for mac, host in crowd.items():
                due[traffic.send(traffic.others(host)[len(due) % 7], mac)] = [host]
                traffic.wait_for(due)
            traffic.flush()
            assert {count for data in due for count in traffic.receivers(data).values()} == {1}
            if on_demand:
                assert max(switch.show("bridge")["hosts"] for switch in lab.switches.values()) == 64


def test_default_timers_cause_no_storm_either(new_lab, meshed):
    """On a busy machine these lose frames to false alarms, so the losses are left to the tests above."""
    lab = new_lab("grid:2x4")
    with Load(lab) as load:
        for step in "cut 1 2 --silent,freeze 1,cut 3 7 --one-way,kill 2,thaw 1,mend,restart 2".split(","):
            lab(*step.split())
            lab("wait")
            load.flow()
    lab.hosts["h1"].run("ping", "-c", 1, "-w", 20, lab.hosts["h8"].ipv4)


def test_the_load_notices_a_frame_that_comes_round_again(new_lab):
    lab = new_lab("line:2", *PATIENT)
    echo = lab.hosts["h1"].tap()
    with pytest.raises(AssertionError, match="a storm: h2 got 4 of"):
        with Load(lab):
            echo.send(*[frame(BROADCAST, echo.mac, b"again")] * 4)
