"""BPDUs as another maker's bridge would send them, and as tshark reads them."""

import struct

from .programs import run

BRIDGES = "01:80:c2:00:00:00"
CONFIGURATION, RST, TCN = 0, 2, 0x80
TOPOLOGY_CHANGE, PROPOSAL, ROOT_PORT, DESIGNATED, FORWARDING, AGREEMENT = 0x01, 0x02, 0x08, 0x0C, 0x30, 0x40
NEIGHBOUR = "02:00:00:00:bb:01"


def octets(mac):
    return bytes.fromhex(mac.replace(":", ""))


def bpdu(kind=RST, priority=0, flags=DESIGNATED | FORWARDING, cost=0, port=1, age=0, hello=10, protocol=0):
    """From NEIGHBOUR, which is root. By default its word is good for half a minute."""
    body = struct.pack("!HBB", protocol, 2 if kind == RST else 0, kind)
    if kind != TCN:
        bridge = struct.pack("!H6s", priority, octets(NEIGHBOUR))
        times = (seconds * 256 for seconds in (age, 6, hello, 4))
        flags &= 0xFF if kind == RST else 0x81
        body += struct.pack("!B8sI8s5H", flags, bridge, cost, bridge, 0x8000 | port, *times)
    body = b"\x42\x42\x03" + body + (b"\0" if kind == RST else b"")
    return (octets(BRIDGES) + octets(NEIGHBOUR) + struct.pack("!H", len(body)) + body).ljust(60, b"\0")


def bpdus_in(frames):
    return [data for data in frames if data[:6] == octets(BRIDGES)]


def kind_of(data):
    return data[20]


def is_protocol_frame(data):
    """A BPDU, or a frame of our own protocols."""
    return data[:6].hex() in ("0180c2000000", "0180c200000e") or data[:5].hex() == "034d545000"


def write_capture(path, frames):
    records = (struct.pack("<4I", 0, 0, len(data), len(data)) + data for data in frames)
    path.write_bytes(struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1) + b"".join(records))


def read_capture(path):
    rest, frames = path.read_bytes()[24:], []
    while rest:
        [size] = struct.unpack_from("<I", rest, 8)
        frames.append(rest[16:16 + size])
        rest = rest[16 + size:]
    return frames


def tshark(path, *fields):
    """For each frame, a dictionary of those fields as text."""
    output = run("tshark", "-n", "-r", path, "-T", "fields", *(f"-e{field}" for field in fields)).stdout
    return [dict(zip(fields, line.split("\t"))) for line in output.splitlines()]
