"""The Wireshark dissector, under tshark, on what real switches send."""

import pytest

from harness import ROOT, cable, frame, run, wait_until
from harness.bpdus import write_capture

DISSECTOR = ROOT / "contrib" / "wireshark" / "meshtree.lua"
FIELDS = ["kind", "message", "bridge", "host", "name", "address", "counter", "mtu"]


def dissect(scratch, frames):
    """For each frame, the values of each field. tshark may find no fault with any."""
    write_capture(scratch / "link.pcap", frames)
    names = [f"meshtree.{field}" for field in FIELDS] + ["_ws.expert.message", "_ws.lua.error", "arp.opcode",
                                                         "_ws.col.Info"]
    output = run("tshark", "-n", "-r", scratch / "link.pcap", "-X", f"lua_script:{DISSECTOR}", "-T", "fields",
                 *(f"-e{name}" for name in names)).stdout
    keys = [*FIELDS, "complaint", "error", "arp", "info"]
    return [{key: value.split(",") if value else [] for key, value in zip(keys, line.split("\t"))}
            for line in output.splitlines()]


def values(rows, field):
    return {value for row in rows for value in row[field]}


EXPECTED = {
    "mtp": ({"MTP Hello", "MTP segment"}, {"Offer", "Join", "Hop", "Switch record", "VUM", "Claim"}),
    "amstp": ({"AMSTP Hello", "AMSTP segment", "Encapsulated", "Registrar registration"}, {"AM-record"}),
    "fastpath": ({"Fast path Hello", "Fast path segment"}, {"Tree position", "Presence", "Host notice"}),
}


def test_the_frames_between_two_switches(meshed, namespace, daemon, scratch):
    left, right, beyond, host = (namespace() for _ in range(4))
    cable(right, "on", beyond, "mesh")
    cable(left, "mesh", right, "mesh")
    cable(left, "host", host, "eth0")
    taps = [left.tap("mesh"), right.tap("mesh"), host.tap()]
    flags = ["--port", "mesh", "--hello-interval", "200ms"]
    near = daemon(left, *flags, "--port", "host", "--host-port", "host", name="near")
    far = daemon(right, *flags, "--port", "on", *["--registrar"] * (meshed == "amstp"), name="far")
    root = daemon(beyond, *flags, "--priority", "0")
    wait_until(lambda: all(each.show("bridge")["settled"] for each in (near, far, root)))
    sender = bytes.fromhex(taps[2].mac.replace(":", ""))
    request = bytes.fromhex("0001080006040001") + sender + bytes([10, 0, 0, 1] + [0] * 6 + [10, 0, 0, 2])
    taps[2].send(frame("ff:ff:ff:ff:ff:ff", taps[2].mac, request, 0x0806))
    wait_until(lambda: sum(sender in data for data in taps[1].received()) >= 2, "the host is announced")
    wait_until(lambda: len(near.show("mesh")) == 3, "link state has spread")

    rows = dissect(scratch, [data for tap in taps for data in tap.received()])
    kinds, messages = EXPECTED[meshed]
    assert values(rows, "kind") >= kinds | {"Probe", "Proof"}
    assert values(rows, "message") >= messages
    for row in rows:
        assert all(title in ",".join(row["info"])
                   for title in set(row["message"]) - {"Hop", "Claim", "Removal"})
    assert any(info.startswith("Link-state update: ") for info in values(rows, "info"))
    assert values(rows, "bridge") >= {each.show("bridge")["mac"] for each in (near, far)}
    assert taps[2].mac in values(rows, "host")
    assert "near" in values(rows, "name")
    assert values(rows, "mtu") == {"1500"}
    assert not values(rows, "complaint") | values(rows, "error")


# From the unit tests' vectors: frames that two switches alone do not send.
ADVERT = bytes.fromhex("034d5450000102000000000188b5 010205 020000000001 0000000000000005 00000002"
                       "100000000000000a 000007d0 200000000000000c8007 80000200000000018003"
                       "000f424001312d0000e4e1c0")
LATER = ADVERT[:14] + b"\2" + ADVERT[15:]
ANSWER = bytes.fromhex("034d5450000502000000000188b5 0102 0000000000000003 0000000000000004").ljust(60, b"\0")
SEAL = bytes.fromhex("0000000000000003 0000000000000009") + bytes(18)


def test_an_advert_and_a_sealed_answer(scratch):
    advert, answer = dissect(scratch, [ADVERT, ANSWER + SEAL])
    assert (advert["kind"], advert["message"]) == (["Advert"], ["Uplink"])
    assert advert["bridge"] == ["02:00:00:00:00:01"]
    assert (answer["kind"], answer["counter"]) == (["Challenge answer"], ["9"])


@pytest.mark.parametrize("data, complaint", [(ADVERT[:70], "Cut short"), (LATER, "version")],
                         ids=["short", "later"])
def test_a_bad_frame_gets_a_complaint_and_no_error(scratch, data, complaint):
    [row] = dissect(scratch, [data])
    assert complaint in row["complaint"][0] and not row["error"]


def test_a_hosts_use_of_the_ethertype_is_left_alone(scratch):
    [row] = dissect(scratch, [frame("02:00:00:00:00:02", "02:00:00:00:00:01", b"\1\1", 0x88B5)])
    assert not row["kind"] and not row["complaint"]


def test_the_frame_behind_a_flood_tag(scratch):
    request = frame("02:00:00:00:00:09", "02:00:00:00:00:01", bytes.fromhex("0001080006040001"), 0x0806)
    [row] = dissect(scratch, [frame("03:4d:54:50:01:02", "02:00:00:00:00:02", b"\0\1" + request, 0x88B6)])
    assert (row["kind"], row["arp"], row["complaint"]) == (["Flood tag"], ["1"], [])
