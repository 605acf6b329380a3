"""docs/cluster.md, with a namespace for each server and a real guest on each; and one guest by itself."""

import contextlib
import json
import os
import re
import shlex
import signal
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from guest.mesh import PATIENCE
from harness import MESHTREE, NSTAT, ROOT, TCP, Daemon, Namespace, cable, checksum_errors, wait_until

GUIDE = (ROOT / "docs" / "cluster.md").read_text()
GUEST_TCP = "/usr/bin/python3", "/mnt/tests/system/harness/tcp.py"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


class Server(Namespace):
    """A folder of its own stands for /run/meshtree."""

    def __init__(self, number, cleanup):
        super().__init__()
        self.number, self.cleanup = number, cleanup
        self.folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="meshtree-test-")))
        cleanup.callback(self.close)

    def start_switch(self, *flags):
        self.switch = Daemon(self, ["--hello-interval", "100ms", *flags], f"s{self.number}", self.folder)
        self.switch.wait_until_running()

    def own(self, text):
        """The test may lack the right to give a file away."""
        return (text.replace("/run/meshtree", str(self.folder)).replace("$N", str(self.number))
                .replace("group=kvm", f"group={os.getgid()}"))

    def shell(self, script):
        path = f"{MESHTREE.parent}:{os.environ['PATH']}"
        environment = {"PATH": path, "MESHTREE_SOCKET": str(self.switch.socket)}
        return self.run("bash", "-ec", self.own(script), env=environment).stdout

    def new_guest(self, new_machine, options):
        self.guest = self.cleanup.enter_context(new_machine(iommu=False, megabytes=512))
        # Without KVM, QEMU 7.2 crashes as a vhost-user NIC that has MSI-X starts.
        self.guest.options = shlex.split(self.own(options).replace("vectors=6", "vectors=0"))

    def boot_guest(self):
        self.guest.boot()
        self.guest.run(f"modprobe virtio_net; ip address add 10.10.0.10{self.number}/24 dev eth0\n"
                       "ip link set eth0 up")
        self.guest.call("start", GUEST_TCP, "/run/tcp.log")

    def counters(self, name):
        [port] = [port for port in self.switch.show("counters")["ports"] if port["name"] == name]
        return port

    def wait_for_traffic(self, name):
        before = self.counters(name)["tx_bytes"]
        wait_until(lambda: self.counters(name)["tx_bytes"] > before + 5e6, f"{name} sends", **PATIENCE)

    def check_checksums(self):
        assert not checksum_errors(self.run(*NSTAT.split()).stdout)
        assert not checksum_errors(self.guest.run(NSTAT))
        assert self.switch.show("counters")["drops"]["rx_bad_offload"] == 0


class GuestStream:
    def __init__(self, guest, address):
        self.guest, self.pid = guest, guest.call("start", [*GUEST_TCP, address], "/run/stream.log")

    def finish(self):
        self.guest.call("signal", self.pid, signal.SIGTERM)
        wait_until(lambda: self.guest.call("poll", self.pid) is not None, "the stream ends", **PATIENCE)
        assert self.guest.call("poll", self.pid) == 0, self.guest.run("cat /run/stream.log")


@pytest.mark.short
@pytest.mark.ci
def test_the_guide(new_machine, cleanup):
    [config], [qemu] = blocks("ini"), blocks("qemu")
    addresses, checks, guest_port = blocks("sh")
    servers = one, two, three = [Server(number, cleanup) for number in (1, 2, 3)]
    for near, far in (one, two), (two, three), (three, one):
        cable(near, "eth1", far, "eth2")
    for server in servers:
        (server.folder / "meshtree.conf").write_text(config)
        server.start_switch("--config", server.folder / "meshtree.conf")
        server.shell(addresses)
        server.start(*TCP)
    for server in servers:
        wait_until(lambda: {port["role"] for port in server.switch.show("ports")[:2]} == {"mt"}, "links open")
        wait_until(lambda: server.shell(checks).count(" 9000  up ") == 3, "the three links are listed")
        server.shell(guest_port)
        server.new_guest(new_machine, qemu)
    # QEMU is killed when the thread that started it ends.
    list(cleanup.enter_context(ThreadPoolExecutor()).map(Server.boot_guest, servers))

    for server, other in (one, two), (two, three), (three, one):
        server.guest.run(shlex.join([*GUEST_TCP, f"10.10.0.10{other.number}", "2"]))
        server.run(*TCP, f"10.10.0.10{other.number}", 2)
    # A guest that gives itself a storage address still cannot reach that VLAN.
    one.guest.run("ip address add 10.20.0.101/24 dev eth0")
    assert two.run("ping", "-c2", "-i0.2", "-W1", "10.20.0.101", check=False).returncode == 1

    guests, storage = GuestStream(one.guest, "10.10.0.102"), one.start("nice", *TCP, "10.20.0.2")
    for change, way in (None, "eth1"), ("down", "eth2"), ("up", "eth1"):
        if change:
            two.ip(f"link set eth2 {change}")
        one.wait_for_traffic(way)
        two.wait_for_traffic("storage0")
        two.wait_for_traffic("net_vhost_vm1")
    storage.terminate()
    assert storage.wait(120) == 0
    guests.finish()
    for server in servers:
        server.check_checksums()


@pytest.mark.parametrize("mode", ["server", "client"])
def test_a_guest_keeps_its_stream_when_the_switch_is_killed_and_can_be_replaced(new_machine, cleanup, mode):
    """The second guest declines every offload."""
    server = Server(1, cleanup)
    [qemu] = blocks("qemu")
    port = server.own("net_vhost0,iface=/run/meshtree/vm1.sock")
    if mode == "client":
        qemu, port = qemu.replace("reconnect=1", "server=on"), port + ",client=1"
    cpus = ",".join(map(str, os.sched_getaffinity(0)))
    flags = ("--port", port, "--host-port", "net_vhost0", "--local-port", "mesh0",
             "--", f"--lcores=(0-2)@({cpus})")
    server.start_switch(*flags)
    server.ip("address add 10.10.0.1/24 dev mesh0")
    server.start(*TCP)
    server.new_guest(new_machine, qemu)
    server.boot_guest()

    for cpu in 0, 1:  # Each sends on a queue of its own.
        server.guest.run(shlex.join(["taskset", "-c", str(cpu), *GUEST_TCP, "10.10.0.1", "4"]))
    assert server.guest.run("ls /sys/class/net/eth0/queues").split() == ["rx-0", "rx-1", "tx-0", "tx-1"]
    server.run(*TCP, "10.10.0.101", 16)
    counters = server.counters("net_vhost0")
    assert min(counters[f"{way}_bytes"] / counters[f"{way}_frames"] for way in ("rx", "tx")) > 2000, counters

    stream = GuestStream(server.guest, "10.10.0.1")
    for end in signal.SIGKILL, signal.SIGTERM:
        server.wait_for_traffic("mesh0")
        server.switch.process.send_signal(end)
        server.switch.process.wait()
        server.start_switch(*flags)
    server.wait_for_traffic("mesh0")
    stream.finish()
    server.check_checksums()

    GuestStream(server.guest, "10.10.0.1")
    server.wait_for_traffic("mesh0")
    server.guest.process.kill()
    wait_until(lambda: not server.switch.show("ports")[0]["link"], "the link is down")
    offloads = [f"{side}_{kind}" for side in ("host", "guest") for kind in ("tso4", "tso6", "ecn", "ufo")]
    declined = "".join(f",{name}=off" for name in ("csum", "guest_csum", *offloads))
    server.new_guest(new_machine, qemu.strip() + declined)
    server.boot_guest()
    server.run(*TCP, "10.10.0.101", 4)
    server.guest.run(shlex.join([*GUEST_TCP, "10.10.0.1", "4"]))
    received = json.loads(server.guest.run("ip -json -stats link show eth0"))[0]["stats64"]["rx"]
    assert received["bytes"] / received["packets"] <= 1514
    server.check_checksums()
    assert server.switch.stop() == 0
