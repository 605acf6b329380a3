"""A TCP stream whose every byte is checked. It is a program, so that a guest can run it too.

tcp.py                  receives
tcp.py ADDRESS [MB]     sends that much, or until SIGTERM, and fails unless the receiver has got the same
"""

import hashlib
import random
import signal
import socket
import socketserver
import sys
import time

PORT = 5001
MOST_SECONDS = 300


class Receiver(socketserver.BaseRequestHandler):
    def handle(self):
        digest = hashlib.md5()
        while data := self.request.recv(1 << 18):
            digest.update(data)
        self.request.sendall(digest.digest())


class Server(socketserver.ThreadingTCPServer):
    address_family = socket.AF_INET6
    allow_reuse_address = True


def connect(address, deadline):
    while True:
        try:
            return socket.create_connection((address, PORT), timeout=60)
        except OSError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)  # The receiver or the mesh may still be starting.


def send(address, megabytes=None):
    stop = []
    signal.signal(signal.SIGTERM, lambda *_: stop.append(True))
    started, digest, noise = time.monotonic(), hashlib.md5(), random.randbytes(1 << 20)
    with connect(address, started + 60) as connection:
        for _ in range(int(megabytes or 1 << 20)):
            if stop or time.monotonic() > started + MOST_SECONDS:
                break
            connection.sendall(noise)
            digest.update(noise)
        connection.shutdown(socket.SHUT_WR)
        assert connection.recv(16, socket.MSG_WAITALL) == digest.digest(), "the receiver got other bytes"


if __name__ == "__main__":
    send(*sys.argv[1:]) if sys.argv[1:] else Server(("::", PORT), Receiver).serve_forever()
