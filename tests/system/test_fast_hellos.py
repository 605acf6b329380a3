"""Fast Hellos, and what else shortens an outage: the brief hold, and the links of a daemon that has died."""

import re

import pytest
from harness import BROADCAST, MESHTREED, PATIENT, ROOT, Load, Traffic, cable, run, tell, wait_until


def count(switch, name):
    return switch.show("counters")["protocol"][name]


def reasons(lab):
    return [lab.switches[name].show("ports")[0]["reason"] for name in "12"]


def intervals_on(tap):
    """What the MTP Hellos that have arrived since the last call promise, in microseconds."""
    hellos = [data for data in tap.received() if data[:6].hex() == "034d54500000" and data[15] == 1]
    tap.frames.clear()
    return {int.from_bytes(data[59:61], "big") for data in hellos}


def test_only_a_link_with_traffic_has_them(new_lab):
    lab = new_lab("line:2", *PATIENT, "--fast-hello-interval", "20ms")
    assert "fast_hellos" in lab.switches["1"].show("ports")[0]["capabilities"]
    tap = lab.switches["1"].namespace.tap("eth1")
    wait_until(lambda: intervals_on(tap) == {0}, "the link is idle")
    with Load(lab):
        wait_until(lambda: intervals_on(tap) == {20_000}, "the Hellos are fast")
    wait_until(lambda: intervals_on(tap) == {0}, "the link is idle again")


def test_both_ends_must_offer_them(new_lab):
    lab = new_lab("line:2", "--switch", "2=mtp --fast-hello-interval 0s")
    assert [each.show("bridge")["fast_hello_interval_us"] for each in lab.ours()] == [1000, 0]
    assert all("fast_hellos" not in each.show("ports")[0]["capabilities"] for each in lab.ours())


@pytest.mark.slow
@pytest.mark.parametrize("cut", ["--silent", "--one-way"])
def test_a_suspect_link_is_bypassed_and_keeps_its_neighbour(meshed, cut, new_lab):
    lab = new_lab("ring:3", "--", "--hello-interval", "2s", "--fast-hello-interval", "20ms")
    first, second = lab.switches["1"], lab.switches["2"]
    traffic = Traffic(lab)
    with Load(lab):
        for switch in first, second:
            before = count(switch, "hellos_sent")
            wait_until(lambda: count(switch, "hellos_sent") > before + 100, "its Hellos are fast")
        lab("cut", 1, 2, cut)
        wait_until(lambda: reasons(lab) == ["suspect", "suspect"], "both ends have left the link")
        traffic.wait_until_reached(lab.hosts["h1"], lab.hosts["h2"], BROADCAST)
        lab("restore")
        wait_until(lambda: reasons(lab) == [None, None], "the link is back")
    for switch in first, second:
        assert count(switch, "false_suspicions") > 0 == count(switch, "neighbours_lost")
    lab("wait")
    traffic.check_delivery()


@pytest.mark.parametrize("flags, words", [
    ("--fast-hello-interval 6ms", "half of --hello-interval"),
    ("--fast-hello-interval 50us", "from 100us"),
    ("--fast-hello-interval 60ms --hello-interval 1s", "at most 50ms"),
])
def test_an_interval_out_of_range_is_refused(flags, words):
    result = run(MESHTREED, "--check", "--port", "net_null0", *flags.split(), check=False)
    assert result.returncode != 0 and words in result.stderr


def test_a_new_cost_is_made_in_a_hold_only_under_traffic(new_lab):
    lab = new_lab("ring:3", *PATIENT)

    def holds():
        return min(switch.show("counters")["control"]["holds"] for switch in lab.ours())

    tell(lab.switches["2"], "port", "set", "eth1", "cost=2000000")
    lab("wait")
    assert holds() == 0
    with Load(lab) as load:
        load.flow(200)
        tell(lab.switches["2"], "port", "set", "eth1", "cost=default")
        wait_until(holds, "every switch has held")


def test_the_service_takes_a_dead_daemons_links_to_switches_down(namespace, daemon, scratch, monkeypatch):
    unit = (ROOT / "packaging" / "meshtree.service.in").read_text().replace("/run/meshtree", str(scratch))
    [after_the_end] = re.findall("^ExecStopPost=-(.*)", unit, re.M)
    box, other = namespace(), namespace()
    cable(box, 'm#"1', other, "mesh")
    cable(box, "host", namespace(), "eth0")
    neighbour = daemon(other, "--port", "mesh", "--hello-interval", "1s")
    monkeypatch.setenv(*re.search("^Environment=(.*)=(.*)", unit, re.M).groups())

    def start():
        (script := scratch / "links-down").unlink(missing_ok=True)
        switch = daemon(box, "--port", 'm#"1', "--port", "host", "--hello-interval", "1s")
        wait_until(lambda: script.exists() and script.read_text(), "the link is listed")
        return switch

    def up():
        return re.findall(r"^\d+: (.*?)@", box.ip("link show up"), re.M)

    killed = start().process
    killed.kill()
    killed.wait()
    box.run(*after_the_end.split())
    assert up() == ["host"]
    wait_until(lambda: not neighbour.show("ports")[0]["link"], "the neighbour has lost its carrier")

    assert start().stop() == 0
    box.run(*after_the_end.split())
    assert up() == ['m#"1', "host"]
