"""Valid inputs for each target to start from. Most are the test vectors, so the two cannot drift apart."""

import json
import struct
from pathlib import Path

from harness import vectors

TESTS = Path(__file__).resolve().parents[1]
FRAME, DATA_FRAME, HOST_SEEN, HOST_IDLE, LINK_DOWN, LINK_UP, HELLO, ROOT = range(8)  # As in switches.cpp.


def frames(*prefixes):
    return [data for name, data in vectors.frames().items() if name.startswith(prefixes or "")]


def files(pattern):
    return [path.read_bytes() for path in sorted(TESTS.glob(pattern))]


def words(*texts):
    return [text.encode() for text in texts]


def ethernet(ethertype, payload, to="ffffffffffff", tag=""):
    return bytes.fromhex(f"{to} 060000000002 {tag} {ethertype:04x}") + payload


def ipv4(protocol, payload):
    return struct.pack("!BxHIBBH", 0x45, 20 + len(payload), 0, 64, protocol, 0) + bytes(range(8)) + payload


def ipv6(protocol, payload, addresses=bytes(range(32))):
    return struct.pack("!IHBB", 6 << 28, len(payload), protocol, 255) + addresses + payload


def discovery(kind, to, option):
    source, target = (bytes.fromhex(f"20010db8{number:024x}") for number in (2, 3))
    addresses = source + (bytes.fromhex("ff0200000000000000000001ff000003") if kind == 135 else target)
    subject = target if kind == 135 else source
    body = bytes([kind] + [0] * 7) + subject + bytes([option, 1, 6, 0, 0, 0, 0, 2])
    total = sum(struct.unpack("!32H", addresses + body)) + len(body) + 58
    checksum = struct.pack("!H", ~(total % 0xFFFF) & 0xFFFF)
    return ethernet(0x86DD, ipv6(58, body[:2] + checksum + body[4:], addresses), to)


def resolutions():
    arp = bytes.fromhex("0001 0800 06 04 0001 060000000002 0a000002 000000000000 0a000003")
    return [ethernet(0x0806, arp), ethernet(0x0806, arp, tag="8100 0005"),
            discovery(135, "3333ff000003", 1), discovery(136, "060000000003", 2)]


def super_frames():
    """Each with the kernel's type of segmentation, and the size of its innermost header and payload."""
    tcp = bytes(12) + b"\x50\x18" + bytes(6) + bytes(100)
    udp = struct.pack("!4H", 1, 2, 108, 1) + bytes(100)
    inner = ethernet(0x0800, ipv4(6, tcp))
    vxlan = struct.pack("!4H", 1, 4789, 16 + len(inner), 0) + b"\x08" + bytes(7) + inner
    gre = b"\x80\0\x08\0" + bytes(4) + ipv4(6, tcp)
    return [(inner, 1, tcp), (ethernet(0x86DD, ipv6(0, b"\6" + bytes(7) + tcp), tag="8100 0005"), 4, tcp),
            (ethernet(0x0800, ipv4(17, udp)), 5, udp), (ethernet(0x0800, ipv4(17, vxlan)), 1, tcp),
            (ethernet(0x0800, ipv4(47, gre)), 1, tcp)]


def offloads():
    return [struct.pack("=BB4H", 1, kind, 0, 40, len(data) - len(inner), 6 if kind == 5 else 16) + data
            for data, kind, inner in super_frames()]


def link_message():
    attributes = {3: b"eth1\0", 20: b"alias\0", 4: bytes(4), 1: bytes(6), 10: bytes(4), 48: bytes(4)}
    body = struct.pack("=BBHiII", 0, 0, 1, 2, 0x10001, 0) + b"".join(
        struct.pack("=HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)
        for kind, value in attributes.items())
    return struct.pack("=IHHII", 16 + len(body), 16, 0, 0, 0) + body


def step(event, port, data=b"", pause=11):
    return struct.pack("!BBH", 4 * event + port, pause, len(data)) + data


def lives(protocol):
    """The first neighbour becomes root, and hosts appear. Then one frame comes, or all of them do."""
    start = step(ROOT, 0) + step(HELLO, 1, pause=18) * 2
    start += step(HOST_SEEN, 2, b"\1") + step(HOST_SEEN, 3, b"\2")
    end = step(HOST_IDLE, 2, b"\1") + step(LINK_DOWN, 0, pause=20) + step(LINK_UP, 0) + step(HELLO, 0)
    own = [step(FRAME, port, data) for data in frames(protocol) for port in (0, 1)]
    edge = [step(FRAME, port, data) for data in frames("edge", "bpdu") for port in (0, 2)]
    hosts = [step(DATA_FRAME, 3, data) for data in resolutions() + frames("data-un")]
    core = [step(DATA_FRAME, 0, data) for data in frames("registrar")]
    return [start + middle + end for middle in [*own, *edge, b"".join(hosts + core)]]


def bursts():
    """As in workers.cpp: every sort of frame at every port, with and without policies."""
    def arrival(port, data, flags=0, first_segment=0):
        return struct.pack("!BBH", flags + port, first_segment, len(data)) + data

    def address(kind, number):
        return bytes.fromhex(f"{kind + number:012x}")

    host, bridge = 0x020000000000, 0x060000000100
    rest = b"\x08\0" + ipv4(17, bytes(60))
    inner = [to + address(host, 2) + bytes.fromhex(tag) + rest
             for to in (b"\xff" * 6, b"\1\0\x5e\0\0\1", address(host, 0), address(host, 4), address(host, 9))
             for tag in ("", "8100 0005", "8100 0007", "8100 e000", "88a8 0007 8100 0005")] + resolutions()
    outer = [b"", *(to + address(bridge, 1) + b"\x88\xb6" for to in (
        address(bridge, 0), address(bridge, 2), b"\3MTP\1\0", b"\3MTP\1\1")),
             *(b"\3MTP\1\2" + address(bridge, 1) + b"\x88\xb6\0" + flag for flag in (b"\0", b"\1"))]
    return [policed + b"".join(arrival(port, head + data) for port in range(6)) + arrival(0, data, 24, 64)
            for policed in (b"\0", b"\1") for head in outer for data in inner]


def link_state():
    return [b"".join(struct.pack("!H", len(data)) + data for data in frames("link-state"))]


def requests():
    return words(*(json.dumps({"version": 1, **fields}) for fields in (
        {"command": "show", "subject": "bridge"}, {"command": "reopen", "ports": ["eth1", 3]},
        {"command": "path", "mac": "02:00:00:00:00:01", "vlan": 5})))


def flag_lines():
    return words(*(line.replace(" ", "\n") for line in (
        "--port eth1 --host-port eth1 --priority 4096 --mac 02:00:00:00:00:01 -- -l 0,1",
        "--protocol=rstp --port net_memif0,role=server --port-cost net_memif0=20 --edge-port net_memif0=no",
        "--port a --port b --access-vlan a=5 --trunk-vlans b=1-9,20 --static-host a=02:00:00:00:00:09",
        "--port a --storm-limit a=1000 --host-limit a=10 --mtu 9000 --metrics 127.0.0.1:9000")))


def scripts():
    lines = ["set protocol amstp", "set hosts 2", "set loss 5%", "legacy C stp", "run 5ms", "cut A B",
             "roles", "send A everyone", "move A B", "path A B", "lose 2 B C", 'crash "C"  # ends', "tree"]
    return words(*lines, "\n".join(lines[4:]), "topology ring:4\nsettle exactly", "traffic 1ms\nrun 5ms",
                 "settle\nstream hA hB 1ms broadcast\ndrain A 5ms\nrun 9ms\nlosses")


SEEDS = {
    "frames": {
        "codecs": lambda: [data[:12] + tag + data[12:] for data in frames() for tag in (b"", b"\x81\0\0\0")],
        **{name: lambda name=name: lives(name) for name in ("mtp", "rstp", "amstp", "fastpath")},
        "gate": lambda: frames("sealed", "registrar"),
        "resolution": resolutions,
        "offload": offloads,
        "flow-hash": lambda: [data for data, _, _ in super_frames()],
        "netlink": lambda: [link_message()],
    },
    "workers": {f"{name}-worker": bursts for name in ("mtp", "rstp", "amstp", "fastpath")},
    "texts": {
        "encodings": lambda: [*map("Zürich\r\n".encode, ("utf-8-sig", "utf-16", "utf-32", "cp1252"))],
        "keys": lambda: files("vectors/keys-*"),
        "config": lambda: files("vectors/config-*/*.conf"),
        "flags": flag_lines,
        "edits": lambda: words("pcost=20\npcost=default\nspriority=4096\nslog-level=debug",
                               "+net_null2,size=64\nptrunk-vlans=1-9\npnative-vlan=2\n-1\n+net_null3"),
        "values": lambda: words("1.5ms", "10 min", "42", "2,5 Gb/s", "5%", "02-00-00-00-00-0A"),
        "port-values": lambda: words("10,20-29", "all", "none", "7", "02:00:00:00:00:01, 0200.0000.0002@10"),
        "addresses": lambda: words("9464", "192.0.2.1:9464", "[::1]:9464", "icmp,2001:db8::1,2001:db8::2",
                                   "tcp,192.0.2.1,1000,192.0.2.2,80"),
        "ports": lambda: words("lo\nnet_null0", "0000:03:00.0,key=value", "net_memif0,role=server"),
        "request": requests,
        "link-state": link_state,
        "filter": lambda: words("40 0 0 12 21 0 1 2054 6 0 0 65535 6 0 0 0",
                                "177 0 0 14 72 0 0 2 52 0 0 3 22 0 0 0"),
        "topology": lambda: files("vectors/topology-*/*"),
        "generator": lambda: words("ring:5", "torus:3x3", "fat-tree:4", "random:9,3,1", "leaf-spine:4x2"),
        "script": scripts,
    },
}
