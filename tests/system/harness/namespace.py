"""Network namespaces without names: a descriptor holds each, so none outlives a killed test run."""

import ctypes
import itertools
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

from .frames import Tap
from .programs import run

CLONE_NEWNET = 0x40000000
libc = ctypes.CDLL(None, use_errno=True)
ifindices = itertools.count(100)


def in_new_thread(move, function):
    """A namespace is a thread's, so the caller stays where it is."""
    def moved():
        if move() != 0:
            raise OSError(ctypes.get_errno(), "cannot change network namespace; use tools/test, or be root")
        return function()

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(moved).result()


class Namespace:
    def __init__(self, path=None):
        """A new namespace, or the one at `path`."""
        if path:
            self.descriptor = os.open(path, os.O_RDONLY)
        else:
            self.descriptor = in_new_thread(lambda: libc.unshare(CLONE_NEWNET),
                                            lambda: os.open("/proc/thread-self/ns/net", os.O_RDONLY))
        self.path = f"/proc/{os.getpid()}/fd/{self.descriptor}"
        self.processes = []
        self.taps = []
        if not path:
            self.ip("link set lo up")

    def call(self, function):
        """Calls a function inside. A socket that it returns stays there."""
        return in_new_thread(lambda: libc.setns(self.descriptor, CLONE_NEWNET), function)

    def run(self, *command, **options):
        return self.call(lambda: run(*command, **options))

    def ip(self, words):
        return self.run("ip", *words.split()).stdout

    def start(self, *command, **options):
        """A process in the background. It is killed when the namespace closes, or the test run dies."""
        options = {"stdin": subprocess.DEVNULL, "text": True, **options}
        words = ["setpriv", "--pdeathsig", "KILL", "nsenter", f"--net={self.path}", *map(str, command)]
        self.processes.append(subprocess.Popen(words, **options))
        return self.processes[-1]

    def tap(self, interface="eth0", **options):
        self.taps.append(self.call(lambda: Tap(interface, **options)))
        return self.taps[-1]

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()
        for tap in self.taps:
            tap.close()
        os.close(self.descriptor)


def cable(one, one_name, other, other_name):
    """A veth pair that is up, with default offloads, no addresses, and an ifindex of its own at each end."""
    one.ip(f"link add name {one_name} index {next(ifindices)} type veth "
           f"peer name {other_name} index {next(ifindices)} netns {other.path}")
    for namespace, name in (one, one_name), (other, other_name):
        namespace.ip(f"link set dev {name} addrgenmode none")
        namespace.ip(f"link set dev {name} up")
