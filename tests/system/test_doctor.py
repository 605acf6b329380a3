"""Mistakes in cabling and configuration, as `meshtree doctor`, the log and the metrics name them."""

import json
import re
import urllib.request

import pytest
from harness import BROADCAST, PATIENT, ROOT, SHORTEST, Traffic, cable, frame, meshtree, run, tell, wait_until

KEY = "the-one-key-of-the-mesh"


def causes(switch, kind):
    return [finding["cause"] for finding in switch.show("findings") if finding["kind"] == kind]


def expect(switch, kind, *words, times=1):
    """The finding reaches the doctor and the log, where it has been so many `times`."""
    def found():
        return next((cause for cause in causes(switch, kind) if all(word in cause for word in words)), None)

    cause = wait_until(found, f"{switch.name} finds {kind} with {words}")
    result = tell(switch, "doctor", check=False)
    assert result.returncode == 1 and f"{kind}: {cause}\n  cure: " in result.stdout
    line = f"warning: {kind.replace('_', ' ')}: {cause}; "
    wait_until(lambda: switch.log.read_text().count(line) == times, f"{switch.name} logs {line}")


def expect_health(switch):
    wait_until(lambda: not switch.show("findings"), f"{switch.name} finds nothing")
    assert "Nothing is wrong" in tell(switch, "doctor").stdout


def metrics(namespace):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return namespace.call(lambda: opener.open("http://127.0.0.1:9464/metrics", timeout=30).read().decode())


def test_faults_come_and_go_and_are_told_each_time(new_lab, meshed):
    lab = new_lab("ring:4", *PATIENT, "--metrics", 9464)
    first = lab.switches["1"]
    expect_health(first)
    for times in 1, 2:
        lab("cut", 2, 3)
        expect(first, "link_down", "port 2 (eth2) of 2 to port 1 (eth1) of 3 has no carrier", times=times)
        expect(first, "no_redundancy", "any one of these links", times=times)
        wait_until(lambda: 'meshtree_findings{kind="link_down"} 1' in metrics(first.namespace))
        lab("restore")
        expect_health(first)
        wait_until(lambda: 'meshtree_findings{kind="link_down"} 0' in metrics(first.namespace))
    lab("cut", 3, 4, "--one-way")
    expect(first, "one_way", "of 3 hears port 1 (eth1) of 4, and is not heard")


def test_settings_that_differ(new_lab):
    lab = new_lab("ring:3", "--switch", "3=mtp --mtu 9000 --ageing-time 1s --hello-time 1s", *PATIENT)
    first = lab.switches["1"]
    expect(first, "mtu_mismatch", "--mtu is 1500 on 1, 2, and 9000 on 3")
    expect(first, "timer_mismatch", "--ageing-time", "1s on 3")
    expect(first, "timer_mismatch", "--hello-time", "1s on 3")
    for name, vlan in ("1", 10), ("2", 10), ("3", 100):
        tell(lab.switches[name], "port", "set", "eth3", f"access-vlan={vlan}")
    expect(first, "vlan_mismatch", "port 3 (eth3) of 3 is in VLAN 100")
    tell(lab.switches["2"], "port", "set", "eth2", "trunk-vlans=10")
    expect(first, "vlan_mismatch", "port 2 (eth2) of 2 has VLANs, but leads to the mesh")


def test_cabling_is_compared_with_a_topology(new_lab, scratch):
    lab = new_lab("ring:4", *PATIENT)
    first = lab.switches["1"]
    expect_health(first)
    verdict = tell(first, "doctor", "--topology", "ring:4").stdout
    assert "Nothing is wrong in 4 switches and 4 links" in verdict
    (plan := scratch / "plan.csv").write_text("1,2\n2,4\n4,3\n3,1\n4,5\n")
    result = meshtree("doctor", "--lab", lab.name, "--topology", plan, "--json", check=False)
    found = "\n".join(finding["cause"] for finding in json.loads(result.stdout)["findings"])
    assert result.returncode == 1 and found.count("\n") == 5
    assert "switch '5' of plan is not in the mesh" in found
    assert "has 1 link between 2 and 4, and the mesh has 0" in found
    assert ("has 0 links between 2 and 3, and the mesh has 1: "
            "port 2 (eth2) of 2 to port 1 (eth1) of 3") in found


@pytest.mark.parametrize("others", ["", "another-key-of-the-mesh"], ids=["none", "another"])
def test_a_key_mismatch_is_named_at_both_ends_which_meet_as_bridges(new_lab, meshed, scratch, others):
    (scratch / "odd").write_text(KEY)
    (scratch / "usual").write_text(others or "none")
    usual = ["--switch", f"1,2={meshed} --key-file {scratch}/usual"] if others else []
    lab = new_lab("ring:3", "--switch", f"3={meshed} --key-file {scratch}/odd", *usual, *PATIENT, *SHORTEST)
    expect(lab.switches["1"], "key_mismatch", "port 2 (eth2) of 1 leads to port 2 of 3")
    expect(lab.switches["3"], "key_mismatch", "port 2 (eth2) of 3 leads to port 2 of 1")
    assert "key mismatch with 3" in tell(lab.switches["1"], "show", "ports").stdout
    Traffic(lab).check_delivery_among_peers()

    (scratch / "odd").write_text(others or "none")
    assert "the keys have changed" in tell(lab.switches["3"], "reload").stdout
    wait_until(lambda: len(lab.switches["1"].show("mesh")) == 3, "the third joins")
    expect_health(lab.switches["1"])

    (scratch / "odd").write_text(KEY)
    tell(lab.switches["3"], "reload")
    expect(lab.switches["1"], "key_mismatch", "port 2 (eth2) of 1 leads", times=2)
    lab("wait")
    Traffic(lab).check_delivery_among_peers()


@pytest.mark.parametrize("ours, theirs", [("mtp", "amstp"), ("mtp", "fastpath"), ("amstp", "fastpath")])
def test_a_protocol_mismatch_is_named(new_lab, ours, theirs):
    lab = new_lab("ring:3", "--protocol", ours, "--switch", f"3={theirs}", *PATIENT, *SHORTEST)
    expect(lab.switches["1"], "protocol_mismatch", "of 1 leads to port 2 of 3",
           f"runs {theirs} and not {ours}")
    expect(lab.switches["3"], "protocol_mismatch", "of 3 leads to port 2 of 1",
           f"runs {ours} and not {theirs}")
    assert not any("hub" in switch.log.read_text() for switch in lab.ours())
    Traffic(lab).check_delivery_among_peers()


def test_unsaved_changes_show_until_the_file_has_them(namespace, daemon, scratch, protocol):
    box, far = namespace(), namespace()
    for number in 1, 2:
        cable(box, f"p{number}", far, f"h{number}")
    (config := scratch / "conf").write_text("metrics = 9464\nport = p1\n")
    switch = daemon(box, "--config", config)
    assert tell(switch, "reload").stdout == "nothing to change\n"
    assert "unsaved: 1 setting differs" in tell(switch, "port", "set", "p1", "cost=10").stdout
    assert "unsaved" not in tell(switch, "port", "set", "p1", "cost=default").stdout
    assert "unsaved: 2 settings differ" in tell(switch, "port", "add", "p2", "access-vlan=10").stdout
    assert switch.show("bridge")["unsaved"] == ["port 2 (p2): added", "port 2 (p2): access-vlan = 10"]
    assert "differs from the file\n  port 2 (p2): added" in tell(switch, "show", "bridge").stdout
    expect(switch, "unsaved", "port 2 (p2): added, and 1 more")
    wait_until(lambda: "meshtree_unsaved_changes 2" in metrics(box))

    config.write_text(tell(switch, "show", "config").stdout)
    assert tell(switch, "reload").stdout == "nothing to change\n"
    assert switch.show("bridge")["unsaved"] == [] and not causes(switch, "unsaved")
    policies = switch.show("policies")
    switch.stop()
    assert daemon(box, "--config", config).show("policies") == policies


def test_an_access_vlan_on_an_uplink_is_explained(new_lab):
    lab = new_lab("line:2", "--switch", "1=rstp", *PATIENT, *SHORTEST)
    switch = lab.switches["2"]
    assert "set host-port=no" in tell(switch, "port", "set", "eth1", "access-vlan=10").stderr
    expect(switch, "guard", "is a host port and hears of a better root")
    assert "an access VLAN implies a host port, so give an uplink 'host-port = no'" in switch.log.read_text()
    assert "root guard" not in switch.log.read_text() + tell(switch, "show", "ports").stdout
    tell(switch, "port", "set", "eth1", "host-port=no")
    wait_until(lambda: switch.show("ports")[0]["forwarding"], "the uplink forwards again")


def test_a_mesh_cable_and_an_uplink_are_swapped(namespace, daemon, meshed):
    """The cables' far ends change places, as interfaces that are renamed."""
    near, far, office = namespace(), namespace(), namespace()
    cable(near, "mesh", far, "mesh")
    cable(near, "uplink", office, "eth0")
    cable(near, "host", host := namespace(), "eth0")
    switch = daemon(near, *PATIENT[1:], "--port", "mesh", "--port", "uplink", "--port", "host",
                    "--access-vlan", "uplink=10", "--access-vlan", "host=20", name="near")
    daemon(far, *PATIENT[1:], "--port", "mesh", name="far")
    wait_until(lambda: len(switch.show("mesh")) == 2)
    assert not causes(switch, "cabling")
    for name in "mesh", "uplink":
        near.ip(f"link delete {name}")
    cable(near, "uplink", far, "mesh")
    cable(near, "mesh", office, "eth0")
    expect(switch, "cabling", "port 2 (uplink) of near is a host port in VLAN 10, but leads to port 1 of far")
    expect(switch, "cabling",
           "port 1 (mesh) of near led to far, and is now a host port that floods every VLAN")
    wire, tap = office.tap(), host.tap()
    tap.send(frame(BROADCAST, tap.mac))
    wire.expect(frame(BROADCAST, tap.mac, bytes(46), tags=[(0x8100, 20)]))


def test_the_documented_alerts_fire(new_lab, protocol, scratch):
    """Prometheus itself evaluates them, on what the switch served before and after."""
    lab = new_lab("ring:3", *PATIENT, "--metrics", 9464, "--max-hosts", 8)
    switch, traffic = lab.switches["2"], Traffic(lab)
    page = (ROOT / "docs" / "monitoring.md").read_text().partition("| Worth an alert")[2].partition("\n\n")[0]
    alerts = re.findall(r"^\| `(.*?)` \|", page, re.M)

    def samples():
        return dict(line.rsplit(" ", 1) for line in metrics(switch.namespace).splitlines() if line[0] != "#")

    wait_until(lambda: not switch.show("findings") and "meshtree_findings" in metrics(switch.namespace))
    before = samples()
    lab("cut", 1, 2)
    for number in range(8):
        traffic.send(lab.hosts["h2"], BROADCAST, f"02:00:00:00:aa:0{number}")
    wait_until(lambda: samples()['meshtree_findings{kind="link_down"}'] == "1" and
               int(samples()["meshtree_hosts"]) >= 8)
    series = [{"series": name, "values": f"{before.get(name, value)} {value}"}
              for name, value in samples().items()]
    checks = [{"expr": f"count({alert}) > bool 0", "eval_time": time, "exp_samples": expected}
              for alert in alerts for time, expected in (("0m", []), ("1m", [{"labels": "{}", "value": 1}]))]
    (rules := scratch / "alerts.json").write_text(
        json.dumps({"tests": [{"interval": "1m", "input_series": series, "promql_expr_test": checks}]}))
    assert len(alerts) >= 3 and run("promtool", "test", "rules", rules)
    assert re.search(r"warning: port 1.* the link to port 1 of \S+ is lost", switch.log.read_text())
