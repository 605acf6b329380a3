"""Authentication, the limit on protocol frames, and reloading them."""

import pytest

from harness import BROADCAST, cable, frame, meshtree, vectors, wait_until
from harness.bpdus import is_protocol_frame

OLD, NEW = "the-old-key-of-the-mesh", "the-new-key-of-the-mesh"


class Pair:
    """Two switches on a cable, each with a key file and a host port."""

    def __init__(self, namespace, daemon, scratch, keys):
        self.boxes = [namespace(), namespace()]
        cable(self.boxes[0], "mesh", self.boxes[1], "mesh")
        self.files = [scratch / "left.keys", scratch / "right.keys"]
        self.switches = []
        for box, file, key in zip(self.boxes, self.files, keys):
            cable(box, "host", namespace(), "eth0")
            file.write_text(key)
            self.switches.append(daemon(box, "--port", "mesh", "--port", "host", "--host-port", "host",
                                        "--hello-interval", "200ms", "--key-file", file))

    def joined(self):
        return all(each.show("bridge")["switches"] == 2 for each in self.switches)

    def count(self, side, name, group="control"):
        return self.switches[side].show("counters")[group][name]


@pytest.fixture
def pair(namespace, daemon, scratch):
    return lambda *keys: Pair(namespace, daemon, scratch, keys)


def test_keys_roll_over_and_a_recording_is_refused(meshed, pair):
    mesh = pair(OLD, OLD)
    tap = mesh.boxes[1].tap("mesh")
    wait_until(mesh.joined, "the switches join")
    lost = [mesh.count(side, "neighbours_lost", "protocol") for side in (0, 1)]
    wait_until(lambda: len(tap.received()) > 5)
    recording = list(filter(is_protocol_frame, tap.received()))
    mesh.boxes[0].tap("mesh").send(*recording)
    wait_until(lambda: mesh.count(1, "frames_replayed") >= 5, "the recording is refused")

    for keys in [OLD, NEW], [NEW, OLD], [NEW]:
        for side in 0, 1:
            mesh.files[side].write_text("\n".join(keys))
            meshtree("reload", "--socket", mesh.switches[side].socket)
            seen = len(tap.received())
            wait_until(lambda: len(tap.received()) > seen + 1, "Hellos pass")
    assert mesh.joined()
    assert [mesh.count(side, "neighbours_lost", "protocol") for side in (0, 1)] == lost
    assert [mesh.count(side, "frames_unauthentic") for side in (0, 1)] == [0, 0]


def test_a_switch_with_another_key_stays_outside(meshed, pair):
    mesh = pair(OLD, NEW)
    wait_until(lambda: all(each.show("ports")[0]["role"] in ("host", "access") for each in mesh.switches))
    for side, switch in enumerate(mesh.switches):
        assert switch.show("bridge")["is_root"] and mesh.count(side, "frames_unauthentic") > 0
        assert "port 1: protocol frames without our key" in switch.log.read_text()


def test_a_tag_gets_no_frame_past_the_key(meshed, namespace, daemon, scratch):
    """A standard BPDU may have a priority tag, and an ABridge's begins as one."""
    cable(box := namespace(), "p1", stranger := namespace(), "eth0")
    (keys := scratch / "keys").write_text(OLD)
    switch = daemon(box, "--port", "p1", "--key-file", keys)
    wait_until(lambda: switch.show("ports")[0]["link"])
    hello = vectors.frames()[f"{meshed}-hello"]
    stranger.tap().send(hello[:12] + bytes.fromhex("8100 e000") + hello[12:], hello)
    wait_until(lambda: switch.show("counters")["control"]["frames_received"] == 2)
    assert switch.show("counters")["protocol"]["hellos_received"] == 0
    assert switch.show("ports")[0]["neighbour_mac"] is None


def test_a_registrar_believes_only_sealed_messages_that_are_new(namespace, daemon, scratch):
    """They cross a third switch, whose workers pass them on unread."""
    edge, middle, end, host = (namespace() for _ in range(4))
    cable(edge, "mesh", middle, "left")
    cable(middle, "right", end, "mesh")
    cable(edge, "host", host, "eth0")
    (scratch / "keys").write_text(OLD)
    flags = "--protocol", "amstp", "--hello-interval", "200ms", "--key-file", scratch / "keys"
    near = daemon(edge, *flags, "--port", "mesh", "--port", "host", "--host-port", "host")
    daemon(middle, *flags, "--port", "left", "--port", "right")
    registrar = daemon(end, *flags, "--port", "mesh", "--registrar")
    wait_until(lambda: near.show("bridge")["registrars"], "the registrar is known")
    link, tap = end.tap("mesh"), host.tap()

    def registered():
        return [row["address"] for row in registrar.show("registrations")]

    def announced():
        address = bytes([10, 0, 0, 1])
        arp = bytes.fromhex("0001080006040001" + tap.mac.replace(":", "")) + address + bytes(6) + address
        tap.send(frame(BROADCAST, tap.mac, arp, 0x0806))
        return registered()

    assert wait_until(announced, "the host is registered", pause=0.2) == ["10.0.0.1"]
    sealed = [data for data in link.received() if data[14:20].hex() == "034d54500003" and data[29] == 0][-1]
    changed = sealed[:49] + b"\x09" + sealed[50:]
    before = registrar.show("counters")["control"]
    edge.tap("mesh").send(sealed, changed, changed[:74])

    def refused():
        now = registrar.show("counters")["control"]
        return [now[name] - before[name] for name in ("frames_replayed", "frames_unauthentic")]

    wait_until(lambda: refused() == [1, 2], "all three are refused")
    assert registered() == ["10.0.0.1"]


def test_a_bad_reload_changes_nothing_and_a_good_one_limits_the_rate(namespace, daemon, scratch):
    box, host = namespace(), namespace()
    cable(box, "p1", host, "eth0")
    config, tap = scratch / "switch.conf", host.tap()
    config.write_text("protocol-rate = 0\n[port p1]\nhost-port = yes\n")
    switch = daemon(box, "--config", config)

    def counters():
        return switch.show("counters")["control"]

    def dropped_of_a_burst():
        before = counters()
        tap.send(*[frame("01:80:c2:00:00:00", tap.mac)] * 200)
        wait_until(lambda: counters()["frames_received"] >= before["frames_received"] + 200)
        return counters()["frames_over_rate"] - before["frames_over_rate"]

    for more, cause in ("prority = 0", "switch.conf:2: 'prority' is no option"), ("max-hosts = 9", "restart"):
        config.write_text(f"protocol-rate = 1\n{more}\n[port p1]\nhost-port = yes\n")
        result = meshtree("reload", "--socket", switch.socket, check=False)
        assert result.returncode == 1 and cause in result.stderr
        assert dropped_of_a_burst() == 0
    config.write_text("protocol-rate = 1\n[port p1]\nhost-port = yes\n")
    meshtree("reload", "--socket", switch.socket)
    assert dropped_of_a_burst() > 150
