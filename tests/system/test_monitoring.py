"""Metrics, telemetry and `meshtree watch`, of switches whose names try to be more than text."""

import http.client
import json
import os
import re
import socket
import subprocess
import unicodedata
from xml.etree import ElementTree

import pytest

from harness import BROADCAST, MESHTREE, MESHTREED, PATIENT, cable, frame, meshtree, run, wait_until

PORT = 9464
# Quotes, markup, a C1 control, an override of direction, and a byte that is not UTF-8.
NAME = "-a\"b\\N<i>&'$(x)\u009b2J\u202eü\udcff"
CLEAN = "-a\"b\\N<i>&'$(x)?2J?ü?"
INTERFACE = "p\x1b[2J\"<"


def assert_only_text(text):
    assert not [letter for letter in text if unicodedata.category(letter)[0] == "C" and letter != "\n"]


def connect(box, address="127.0.0.1"):
    return box.call(lambda: socket.create_connection((address, PORT), timeout=30))


def fetch(box, target="/metrics", method="GET"):
    with connect(box) as connection:
        client = http.client.HTTPConnection("localhost")
        client.sock = connection
        client.request(method, target)
        reply = client.getresponse()
        return reply.status, reply.read().decode()


def sample(page, name, *labels):
    value, = [line.split()[-1] for line in page.splitlines()
              if re.match(rf"meshtree_{name}\b", line) and all(label in line for label in labels)]
    return float(value)


class Telemetry:
    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.socket.settimeout(30)
        self.socket.connect(str(path))
        self.room = json.loads(self.socket.recv(1024))["max_output_len"]

    def __call__(self, command):
        self.socket.send(command.encode())
        return json.loads(self.socket.recv(self.room))[command.split(",")[0]]


@pytest.fixture
def pair(namespace, daemon, scratch, monkeypatch):
    """Two switches on one link. The first is monitored, and has a host port whose far end is `tap`."""
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(scratch))
    box, other, far = namespace(), namespace(), namespace()
    cable(box, "link", other, "link")
    cable(box, INTERFACE, far, "eth0")
    (scratch / "conf").write_text(f"metrics = {PORT}\ntelemetry = yes\n")
    flags = "--port=link", *PATIENT[1:]
    switch = daemon(box, *flags, "--port", INTERFACE, "--host-port", INTERFACE, "--config", scratch / "conf",
                    name=NAME)
    daemon(other, *flags, "--priority=0", name=f"{NAME}2")

    def ready():
        status = switch.show("status")
        return (status["bridge"]["settled"] and not status["bridge"]["is_root"] and
                all(port["forwarding"] for port in status["ports"]))

    wait_until(ready, "the ports forward")
    return box, other, switch, far.tap()


def test_metrics_telemetry_and_watch_tell_what_the_switch_did(pair, scratch, protocol):
    box, other, switch, tap = pair
    watch = box.start(MESHTREE, "watch", "--json", "--interval=50ms", "--count=2000",
                      "--socket", switch.socket, stdout=subprocess.PIPE)
    lines = map(json.loads, watch.stdout)
    next(lines)
    stalled = [connect(box) for _ in range(8)]
    for connection in stalled:
        connection.send(b"GET /metr")

    tap.send(*[frame(BROADCAST, tap.mac)] * 100, *[frame("01:80:c2:00:00:02", tap.mac)] * 7)
    host_port = 'port="2"'

    def counted():
        """A page may be made in the middle of a burst, when only some of its counters have risen."""
        _, text = fetch(box)
        counts = (sample(text, "port_received_bytes_total", host_port, r'name="p?[2J\"<"'),
                  sample(text, "port_flooded_frames_total", host_port),
                  sample(text, "port_dropped_frames_total", host_port, "link_local"))
        return counts == (107 * 60, 100, 7) and text

    page = wait_until(counted, "the frames are counted")
    run("promtool", "check", "metrics", input=page)
    assert_only_text(page)
    assert sample(page, "info", f'protocol="{protocol}"', r'name="-a\"b\\N<i>') == 1
    assert sample(page, "is_root") == 0 and sample(page, "protocol_events_total", "bpdus_received") >= 0
    assert (fetch(box, "/")[0], fetch(box, method="POST")[0]) == (404, 405)
    assert box.run("ss", "-Hltn").stdout.split()[3::5] == [f"127.0.0.1:{PORT}"]
    assert other.run("ss", "-Hltn").stdout == ""

    socket_path, = scratch.glob("dpdk/*/dpdk_telemetry.v2*")
    telemetry = Telemetry(socket_path)
    assert telemetry("/meshtree/bridge")["name"] == CLEAN.replace("ü", "?")
    assert telemetry("/meshtree/ports") == [1, 2]
    port = telemetry("/meshtree/port,2")
    assert (port["rx_frames"], port["drops"]["link_local"], port["link"]) == (107, 7, 1)
    assert telemetry("/meshtree/counters")["control"]["turns"] > 0
    assert telemetry("/meshtree/port,9") is None and telemetry("/meshtree/port") is None

    other.ip("link set dev link down")
    frames, events, line = 0, [], {}
    # A look ends with its rates.
    while not {"link_down", "root_changed"} <= set(events) or line["type"] != "rates":
        line = next(lines)
        if line["type"] == "rates":
            frames += line["ports"][1]["rx_frames_per_s"] * line["interval_us"] / 1e6
        else:
            events.append(line["event"])
    assert round(frames) == 107

    assert switch.stop() == 0 and not socket_path.exists()
    assert "no_answer" in (line.get("event") for line in lines)
    for connection in stalled:
        connection.close()


def test_names_stay_text_in_every_output(pair):
    _, _, switch, _ = pair
    wait_until(lambda: switch.show("bridge")["root_name"] == f"{CLEAN}2", "the neighbour's name is known")
    commands = [["show", subject] for subject in ("status", "vids", "switches")]
    commands += [["path", BROADCAST], ["watch", "--count=1", "--interval=10ms"]]
    for command in commands:
        assert_only_text(meshtree(*command, "--socket", switch.socket).stdout)
        assert_only_text(meshtree(*command, "--json", "--socket", switch.socket).stdout)
    assert switch.show("ports")[1]["name"] == INTERFACE
    assert_only_text(switch.log.read_text())
    assert f" {CLEAN} info: " in switch.log.read_text()
    refusal = meshtree("show", "hosts", f"--port={NAME}\n", "--socket", switch.socket, check=False).stderr
    assert_only_text(refusal)
    assert CLEAN[:-1] in refusal and refusal.count("\n") == 1

    picture = ElementTree.fromstring(meshtree("draw", "--socket", switch.socket).stdout)
    assert f"{CLEAN[:-1]}\ufffd2" in picture.itertext()  # As its own switch gives it in JSON.


def test_a_lab_runs_none_of_its_names(new_lab, scratch):
    trap = scratch / "ran"
    names = ["--help", f"$(touch {trap});`touch {trap}`", "x } ; flush ruleset #", "<b>\u009b\u202e'../"]
    nodes = "".join(f'<node id="{name.replace("<", "&lt;")}"/>' for name in names)
    edges = "".join(f'<edge source="--help" target="{name.replace("<", "&lt;")}"/>' for name in names[1:])
    (scratch / "t.graphml").write_text(f"<graphml><graph>{nodes}{edges}</graph></graphml>")
    names[-1] = "<b>??'../"

    lab = new_lab(scratch / "t.graphml", *PATIENT)
    assert [switch.show("bridge")["name"] for switch in lab.switches.values()] == names
    lab("cut", "--silent", "--", names[0], names[2])
    assert names[0] in lab("exec", "--", names[0], MESHTREE, "show", "bridge").stdout
    assert_only_text(lab("show").stdout + lab("log", "--", names[3]).stdout)
    picture = ElementTree.fromstring(meshtree("draw", "--lab", lab.name).stdout)
    assert set(names) <= set(picture.itertext()) and not trap.exists()


def test_watch_draws_a_screen_and_gives_the_terminal_back(pair, scratch, cleanup):
    _, other, switch, _ = pair

    def tmux(*words):
        return run("tmux", "-u", "-S", scratch / "tmux", "-f", os.devnull, *words).stdout

    def shows(text):
        return wait_until(lambda: text in (screen := tmux("capture-pane", "-p")) and screen,
                          f"{text} shows")

    (scratch / "socket").symlink_to(switch.socket)
    tmux("new-session", "-d", "-x", 100, "-y", 24,
         f"echo before; was=$(stty -g); '{MESHTREE}' watch --interval 50ms --socket {scratch}/socket; "
         'echo "status $?"; [ "$was" = "$(stty -g)" ] && echo restored; read line')
    cleanup.callback(tmux, "kill-server")
    screen = shows("RX-b/s")
    assert CLEAN[:-1] in screen and "before" not in screen
    other.ip("link set dev link down")
    shows("link_down port 1 (link)")
    tmux("send-keys", "q")
    assert shows("restored").split() == ["before", "status", "0", "restored"]


def test_a_metrics_port_that_cannot_be_had_is_refused(namespace, scratch):
    box = namespace()
    with box.call(lambda: socket.create_server(("127.0.0.1", PORT))):
        for place, complaint in (PORT, "in use"), ("192.0.2.1:1", "Cannot assign"), ("all", "write 9464"):
            result = box.run(MESHTREED, "--port=net_null0", "--socket", scratch / "s", "--metrics", place,
                             check=False)
            assert result.returncode == 1 and complaint in result.stderr and result.stderr.count("\n") == 1
