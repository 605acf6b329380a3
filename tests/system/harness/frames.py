"""Raw frames, as a host sends and sees them."""

import socket
import struct

from .programs import wait_until

BROADCAST = "ff:ff:ff:ff:ff:ff"
TEST_ETHERTYPE = 0x9000  # Ethernet's loopback test: no switch and no host stack acts on it.

ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
SOL_PACKET, PACKET_STATISTICS, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING = 263, 6, 8, 23
TP_STATUS_VLAN_VALID = 0x10


def frame(destination, source, payload=b"", ethertype=TEST_ETHERTYPE, tags=()):
    """Padded to the minimum size. `tags` are (TPID, TCI) pairs, the outer one first."""
    addresses = bytes.fromhex((destination + source).replace(":", ""))
    types = b"".join(struct.pack("!HH", *tag) for tag in tags) + struct.pack("!H", ethertype)
    return (addresses + types + payload).ljust(60, b"\0")


class Tap:
    """Sends on an interface, and collects what arrives at it for any address. Made by Namespace.tap()."""

    def __init__(self, interface, ethertype=ETH_P_ALL):
        self.frames = []
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        try:
            self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        except PermissionError:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 << 20)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self.socket.bind((interface, ethertype))
        self.mac = self.socket.getsockname()[4].hex(":")

    def send(self, *frames):
        for data in frames:
            self.socket.send(data)

    def received(self):
        """Every frame so far, as it was on the wire: the tag that the kernel takes off is put back."""
        while True:
            try:
                data, notes, _, _ = self.socket.recvmsg(1 << 16, 64, socket.MSG_DONTWAIT)
            except BlockingIOError:
                break
            status, _, _, _, _, tci, tpid = struct.unpack("IIIHHHH", notes[0][2])
            tag = struct.pack("!HH", tpid, tci) if status & TP_STATUS_VLAN_VALID else b""
            self.frames.append(data[:12] + tag + data[12:])
        _, dropped = struct.unpack("II", self.socket.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
        assert dropped == 0, f"{dropped} frames came faster than the test could read them"
        return self.frames

    def expect(self, data):
        wait_until(lambda: data in self.received(), f"{self.mac} receives {data[:32].hex(' ')}")

    def close(self):
        self.socket.close()
