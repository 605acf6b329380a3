"""Starting and stopping meshtreed: what it refuses, what it changes, and what it gives back."""

import json
import os
import signal
import socket
import stat

import pytest
from harness import BROADCAST, MESHTREE, MESHTREED, cable, frame, meshtree, wait_until


@pytest.fixture
def box(namespace):
    """A namespace with the interfaces p1, which is up, and p2, which is down. `far` has their other ends."""
    inside, inside.far = namespace(), namespace()
    cable(inside, "p1", inside.far, "h1")
    cable(inside, "p2", inside.far, "h2")
    inside.ip("link set p2 down")
    return inside


def settings(box):
    """All that the daemon may change."""
    def of(link):
        ipv6 = box.run("cat", f"/proc/sys/net/ipv6/conf/{link['ifname']}/disable_ipv6").stdout
        return set(link["flags"]), link["mtu"], link["promiscuity"], link.get("ifalias"), ipv6

    return {link["ifname"]: of(link) for link in json.loads(box.ip("-json -details link"))}


def refusal(box, scratch, *flags, wrapper=()):
    """The one line that start-up ends with. Nothing may be left changed."""
    before = settings(box)
    default = [] if "--socket" in flags else ["--socket", scratch / "refused.sock"]
    result = box.run(*wrapper, MESHTREED, *default, *flags, check=False)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1), result.stderr
    assert result.stderr.startswith("meshtreed: ")
    assert settings(box) == before
    assert not (scratch / "refused.sock").exists()
    return result.stderr


@pytest.mark.parametrize("flags, cause", [
    ("", "no ports"),
    ("--port p1 --port eth9", "eth9"),
    ("--port p1 --port p2 --port p1", "named twice"),
    ("--port net_null0 --port net_null0,size=64", "named twice"),
    ("--port p1 --port net_nonesuch0", "net_nonesuch0"),
    ("--port p1 --port net_null0,colour=red", "net_null0"),
    ("--port p1 --port ffff:ff:1f.7", "no PCI device"),
    ("--port p1 --port p2 --port lo", "not an Ethernet interface"),
    ("--port p1 --protocol ospf", "ospf"),
    ("--port p1 --priority 100", "multiple of 4096"),
    ("--port p1 --config /no/such/file", "/no/such/file"),
    ("--port p1 --socket /no/such/folder/s", "folder does not exist"),
    ("--port p1 --socket /tmp/" + "s" * 200, "cannot name a socket"),
    ("--port p1 -- --no-such-flag", "no-such-flag"),
], ids=lambda words: words[:45])
def test_a_mistake_gets_one_line_and_changes_nothing(box, scratch, flags, cause):
    assert cause in refusal(box, scratch, *flags.split())


def test_a_macvlan_is_a_port_only_in_passthru_mode(box, scratch, daemon):
    box.ip("link add filtered link p1 type macvlan mode bridge")
    box.ip("link add whole link p2 type macvlan mode passthru")
    assert "only for its own address" in refusal(box, scratch, "--port", "filtered")
    assert daemon(box, "--port", "whole").stop() == 0


def test_advice_leaves_the_verdict_of_a_check_alone(box):
    result = box.run(MESHTREED, "--check", "--port", "p1", "--", "--no-huge")
    assert result.stdout == "The configuration is good: mtp on 1 port.\n"
    lines = result.stderr.splitlines()
    assert len(lines) == 3 and all(line.startswith("meshtreed: advice: ") and "; " in line for line in lines)


def test_missing_privileges_are_named(box, scratch):
    assert "CAP_NET_RAW" in refusal(box, scratch, "--port", "p1", wrapper=["setpriv", "--bounding-set=-all"])


def test_an_interface_that_cannot_be_brought_up_is_named(box, scratch):
    wrapper = ["setpriv", "--bounding-set=-net_admin"]
    assert "ip link set p2 up" in refusal(box, scratch, "--port", "p2", wrapper=wrapper)


@pytest.mark.parametrize("megabytes, hosts", [(12, 1), (30, 1), (1024, 1 << 28)])
def test_too_little_memory_is_named(box, scratch, megabytes, hosts):
    flags = "--port", "p1", "--max-hosts", hosts
    assert "memory" in refusal(box, scratch, *flags, wrapper=["prlimit", f"--data={megabytes << 20}"])


def test_a_port_of_a_linux_bridge_is_refused(box, scratch):
    box.ip("link add br0 type bridge")
    box.ip("link set p1 master br0")
    assert "nomaster" in refusal(box, scratch, "--port", "p1")


def test_a_running_switch_keeps_its_socket_and_its_ports(box, scratch, daemon):
    first = daemon(box, "--port", "p1")
    assert "in use" in refusal(box, scratch, "--port", "p2", "--socket", first.socket)
    assert "already a port" in refusal(box, scratch, "--port", "p1")
    assert first.answers()


def test_a_file_in_the_sockets_place_is_kept(box, scratch):
    (scratch / "notes").write_text("precious")
    assert "not a socket" in refusal(box, scratch, "--port", "p1", "--socket", scratch / "notes")
    assert (scratch / "notes").read_text() == "precious"


def test_only_the_owner_can_open_the_socket(box, daemon, cleanup):
    cleanup.callback(os.umask, os.umask(0))
    switch = daemon(box, "--port", "p1")
    assert stat.S_IMODE(switch.socket.stat().st_mode) == 0o600
    assert switch.socket.stat().st_uid == os.geteuid()


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_stop_restores_the_interfaces(box, daemon, cleanup, ending):
    cleanup.callback(signal.signal, signal.SIGHUP, signal.signal(signal.SIGHUP, signal.SIG_DFL))
    before = settings(box)
    switch = daemon(box, "--port", "p1", "--port", "p2")
    wait_until(lambda: all(port["link"] for port in switch.show("ports")), "both links are up")
    assert settings(box)["p1"] != before["p1"]

    switch.process.send_signal(ending)
    assert switch.process.wait(30) == 0
    assert settings(box) == before
    assert not switch.socket.exists()


def test_a_restart_after_sigkill_needs_no_clean_up_and_still_restores(box, daemon):
    before = settings(box)
    flags = "--port", "p1", "--port", "p2"
    killed = daemon(box, *flags, name="same")
    mac = killed.show("bridge")["mac"]
    killed.process.kill()

    switch = daemon(box, *flags, name="same")
    assert switch.show("bridge")["mac"] == mac
    wait_until(lambda: {port["role"] for port in switch.show("ports")} == {"host"}, "both ports forward")
    data, receiver = frame(BROADCAST, "02:00:00:00:00:01"), box.far.tap("h2")
    box.far.tap("h1").send(data)
    receiver.expect(data)
    assert switch.stop() == 0
    assert settings(box) == before


def test_an_interface_with_an_address_keeps_working_and_is_warned_of(box, daemon):
    box.ip("address add 192.0.2.1/24 dev p1")
    box.ip("link set p1 alias uplink")
    box.far.ip("address add 192.0.2.2/24 dev h1")
    switch = daemon(box, "--port", "p1")
    box.far.run("ping", "-c1", "-w20", "192.0.2.1")
    wait_until(lambda: "it has an IP address" in switch.log.read_text(), "the warning is logged")
    assert settings(box)["p1"][3] == "uplink"


def test_a_link_local_address_that_somebody_chose_is_not_lost(box, daemon):
    box.ip("address add fe80::1/64 dev p1")
    assert daemon(box, "--port", "p1").stop() == 0
    assert "fe80::1/64" in box.ip("address show p1")


def test_this_machine_does_not_answer_on_a_port(box, daemon):
    box.ip("address add 192.0.2.1/32 dev lo")
    box.ip("route add 192.0.2.0/24 dev p1")
    box.far.ip("address add 192.0.2.2/24 dev h1")
    switch = daemon(box, "--port", "p1")
    assert box.far.run("ping", "-c1", "-W1", "192.0.2.1", check=False).returncode == 1
    switch.stop()
    box.far.run("ping", "-c1", "-w20", "192.0.2.1")


def test_a_config_file_starts_a_switch(box, scratch, daemon):
    text = "# Saved by Notepad\r\nport = p1\r\nport = p2\r\nhost-port = p2\r\npriority = 4096\r\n"
    (scratch / "switch.conf").write_text(text, encoding="utf-16")
    switch = daemon(box, "--config", scratch / "switch.conf")
    assert switch.show("bridge")["priority"] == 4096
    assert {port["name"]: port["declared"] for port in switch.show("ports")} == {"p1": None, "p2": "host"}


def test_show_finds_a_switch_with_no_flags(box):
    script = f"""mount -t tmpfs private /run || exit
                 {MESHTREED} --port p1 --name default & trap "kill $!; wait" EXIT
                 for try in $(seq 300); do {MESHTREE} show bridge --json && exit; sleep 0.1; done"""
    assert json.loads(box.run("unshare", "--mount", "sh", "-c", script).stdout)["name"] == "default"


def test_a_log_that_nobody_reads_stops_nothing(box, scratch, cleanup):
    full, _ = map(cleanup.enter_context, socket.socketpair())
    full.setblocking(False)
    with pytest.raises(BlockingIOError):
        while True:
            full.send(b"x")
    full.setblocking(True)
    before = settings(box)
    process = box.start(MESHTREED, "--socket", scratch / "s", "--port", "p1", stderr=full)
    wait_until(lambda: " host " in meshtree("--socket", scratch / "s", "show", "ports", check=False).stdout,
               "the port forwards")
    process.terminate()
    assert process.wait(30) == 0
    assert settings(box) == before
