"""`meshtree capture`, as tshark reads it."""

import re
import signal
import subprocess
from types import SimpleNamespace

import pytest
from harness import BROADCAST, MESHTREE, cable, frame, meshtree, run, wait_until

ONE, TWO = "02:00:00:00:00:01", "02:00:00:00:00:02"
IN, OUT = "0x00000001", "0x00000002"


@pytest.fixture
def rig(namespace, daemon, scratch):
    """Hosts on p1 and p2. The switch sends its protocol's frames on p3."""
    box, far = namespace(), namespace()
    for name in "p1", "p2", "p3":
        cable(box, name, far, name)
        for end in box, far:
            end.ip(f"link set {name} mtu 9000")
    switch = daemon(box, "--port", "p1", "--port", "p2", "--port", "p3", "--host-port", "p1",
                    "--host-port", "p2", "--hello-interval", "100ms", "--hello-time", "1s", "--max-age", "6s")
    one, two = far.tap("p1"), far.tap("p2")
    wait_until(lambda: one.send(data := frame(BROADCAST, ONE)) or data in two.received(), "the ports forward")

    def start(*arguments, **options):
        return box.start(MESHTREE, "capture", "--socket", switch.socket, *arguments, stderr=subprocess.PIPE,
                         **options)

    def record(*arguments):
        file.unlink(missing_ok=True)
        process = start("--output", file, *arguments)
        wait_until(file.exists, "the capture has begun")
        return process

    file = scratch / "frames.pcapng"
    return SimpleNamespace(switch=switch, one=one, two=two, far=far, start=start, record=record, file=file)


def read(file, *fields):
    words = [word for field in fields for word in ("-e", field)]
    lines = run("tshark", "-nr", file, "-Tfields", *words).stdout.splitlines()
    return [tuple(line.split("\t")) for line in lines]


def finish(process):
    """The frames captured and lost."""
    summary = process.communicate(timeout=30)[1]
    assert process.returncode == 0, summary
    return tuple(map(int, re.match(r"(\d+) frames? captured, (\d+) lost", summary).groups()))


def test_data_and_protocol_frames_are_captured_both_ways_as_they_are_on_the_wire(rig, protocol):
    neighbour = rig.far.tap("p3")
    process = rig.record()
    rig.one.send(jumbo := frame(BROADCAST, ONE, bytes(range(251)) * 35, tags=[(0x8100, 7)]))
    rig.two.expect(jumbo)
    neighbour.send(frame("01:80:c2:00:00:00", TWO))
    neighbour.received().clear()
    hello = wait_until(lambda: [data for data in neighbour.received() if data[0] in (1, 3)], "it speaks")[0]
    process.send_signal(signal.SIGINT)

    counts = finish(process)
    rows = read(rig.file, "frame.interface_name", "frame.packet_flags_direction", "eth.src", "frame.len",
                "vlan.id")
    assert counts == (len(rows), 0)
    assert [row for row in rows if row[2] == ONE and row[0] != "p3"] == [
        ("p1", IN, ONE, str(len(jumbo)), "7"), ("p2", OUT, ONE, str(len(jumbo)), "7")]
    assert ("p3", IN, TWO, "60", "") in rows
    assert ("p3", OUT, hello[6:12].hex(":"), str(len(hello)), "") in rows
    assert rig.file.read_bytes().count(jumbo) >= 2


def test_ports_direction_filter_count_duration_and_snap_length_are_kept_to(rig):
    process = rig.record("2", "--direction", "out", "--filter", "ether proto 0x9001", "--count", "2",
                         "--snap-length", "33")
    refused = meshtree("capture", "--socket", rig.switch.socket, check=False)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert "port 2 (p2) is being captured" in refused.stderr
    rig.two.send(frame(BROADCAST, TWO, ethertype=0x9001))
    rig.one.send(frame(BROADCAST, ONE))
    rig.one.send(*(frame(BROADCAST, ONE, bytes(size), 0x9001) for size in (100, 200, 300)))
    assert finish(process) == (2, 0)
    assert read(rig.file, "frame.interface_name", "frame.len", "frame.cap_len") == [("p2", "114", "33"),
                                                                                    ("p2", "214", "33")]

    process = rig.start("p3", "--duration", "500ms", stdout=subprocess.PIPE)
    lines = run("tshark", "-nr", "-", stdin=process.stdout).stdout.splitlines()
    assert finish(process) == (len(lines), 0) and lines


def test_a_stalled_reader_loses_frames_that_are_counted_and_the_switch_loses_none(rig):
    process = rig.record("p1", "--direction", "in")
    process.send_signal(signal.SIGSTOP)
    rig.two.received().clear()
    for sent in range(100, 4100, 100):
        rig.one.send(*[frame(TWO, ONE, bytes(1400))] * 100)
        wait_until(lambda: sum(len(data) == 1414 for data in rig.two.received()) == sent, "all cross",
                   pause=0.002)
    process.send_signal(signal.SIGCONT)
    wait_until(lambda: rig.file.stat().st_size > 2 << 20, "what was kept has been written")
    process.send_signal(signal.SIGINT)
    captured, lost = finish(process)
    assert captured + lost == 4000 and lost > 0
    assert len(read(rig.file, "frame.len")) == captured
    wait_until(lambda: rig.switch.show("counters")["buffers"]["in_use"] == 0, "every buffer is free")


def test_a_mistake_gets_one_line_and_leaves_the_file_alone(rig):
    rig.file.write_text("precious")
    for arguments, cause in [(["p9"], "no port 'p9'"), (["--direction", "up"], "in, out or both"),
                             (["--filter", "tcp and and"], "bad filter"), (["--snap-length", "0"], "snap")]:
        result = meshtree("capture", "--socket", rig.switch.socket, "--output", rig.file, *arguments,
                          check=False)
        assert result.returncode != 0 and cause in result.stderr and result.stderr.count("\n") == 1
    assert rig.file.read_text() == "precious"
    for path in "/dev/full", rig.file / "below":
        result = meshtree("capture", "--socket", rig.switch.socket, "--output", path, check=False)
        assert result.returncode != 0 and str(path) in result.stderr and result.stderr.count("\n") == 1
