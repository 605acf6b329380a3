"""A QEMU guest in software emulation, with emulated NICs whose cables end at each other or at the test."""

import itertools
import json
import socket
import subprocess

from harness import ROOT, wait_until

from .image import image

DEVICES = {
    "e1000": "e1000",
    "e1000e": "e1000e",
    "virtio": "virtio-net-pci,disable-legacy=on",
    "vmxnet3": "vmxnet3",
}

SWITCHES_GROUPS = bytes.fromhex("0180c2"), bytes.fromhex("034d5450")
# Booting with systemd takes several times as long.
BARE_INIT = ("modprobe -a 9p 9pnet_virtio virtio_console; mount /mnt; "
             "PATH=/usr/local/bin:/usr/sbin:/usr/bin exec python3 /mnt/tests/vm/guest/agent.py")


class Nic:
    def __init__(self, number, model, node):
        self.id, self.model, self.node = f"nic{number}", model, node
        self.mac = f"52:54:00:00:00:{number:02x}"
        self.slot = number
        self.address = None  # On the PCI bus, once the guest has booted.
        self.backend = None
        self.options = ""

    def device(self, iommu):
        through_iommu = ",iommu_platform=on" if iommu and self.model == "virtio" else ""
        return (f"{DEVICES[self.model]}{through_iommu},id={self.id},bus=slot{self.slot},"
                f"netdev={self.id}-cable,mac={self.mac},romfile={self.options}")


class Wire:
    """The test's end of a NIC's cable. It is used as a Tap is, and passes over the switch's own frames."""

    def __init__(self):
        self.socket, self.far_end = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.frames = []

    def send(self, *frames):
        for data in frames:
            try:
                self.socket.send(data, socket.MSG_DONTWAIT)
            except BlockingIOError:
                pass  # The NIC is not receiving.

    def received(self):
        while True:
            try:
                data = self.socket.recv(1 << 16, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return self.frames
            if not data.startswith(SWITCHES_GROUPS):
                self.frames.append(data)

    def close(self):
        self.socket.close()
        self.far_end.close()


class Channel:
    """Lines of JSON to and from QEMU."""

    def __init__(self):
        self.socket, self.far_end = socket.socketpair()
        self.socket.settimeout(600)
        self.lines = self.socket.makefile("r")

    def write(self, value):
        self.socket.sendall(json.dumps(value).encode() + b"\n")

    def read(self):
        line = self.lines.readline()
        assert line, "QEMU has ended"
        return json.loads(line)

    def close(self):
        self.lines.close()
        self.socket.close()


class Machine:
    """Add its cables, and then boot it. It sees the checkout at /mnt, and keeps nothing that it writes."""

    name = "guest"

    def __init__(self, folder, iommu, nodes=1, systemd=False, namespace=None, threads="multi",
                 megabytes=3072):
        self.namespace, self.threads, self.megabytes = namespace, threads, megabytes
        self.options = []  # More for QEMU.
        self.console, self.iommu, self.nodes, self.systemd = folder / "console", iommu, nodes, systemd
        self.nics, self.wires = [], []
        self.hubs = itertools.count()
        self.agent, self.monitor = Channel(), Channel()
        self.process = None

    def add_nic(self, model, node):
        self.nics.append(Nic(len(self.nics) + 1, model, node))
        return self.nics[-1]

    def cable(self, model, nodes=(0, 0)):
        """Two NICs, joined."""
        ends, hub = [self.add_nic(model, node) for node in nodes], next(self.hubs)
        for nic in ends:
            nic.backend = f"hubport,hubid={hub}"
        return ends

    def wire(self, model, node=0):
        """A NIC, and the test's end of its cable."""
        nic, wire = self.add_nic(model, node), Wire()
        nic.backend = f"dgram,local.type=fd,local.str={wire.far_end.fileno()}"
        self.wires.append(wire)
        return nic, wire

    def tap(self, model, name, queues):
        """A NIC with several queues, on a tap device in the machine's namespace."""
        assert self.namespace
        nic = self.add_nic(model, 0)
        nic.backend = f"tap,ifname={name},queues={queues},script=no,downscript=no"
        nic.options = f",mq=on,vectors={2 * queues + 2}"
        return nic

    def command_line(self, absent):
        files = image()
        # Nothing is measured, so the guest may go without what slows emulation down.
        kernel = "root=/dev/vda rw console=ttyS0 quiet mitigations=off fsck.mode=skip"
        words = ["qemu-system-x86_64", "-nodefaults", "-display", "none", "-cpu", "Nehalem",
                 "-accel", f"tcg,thread={self.threads}",
                 "-machine", "q35", "-global", "ICH9-LPC.acpi-pci-hotplug-with-bridge-support=off",
                 "-m", f"{self.megabytes}M", "-smp", f"{2 * self.nodes},sockets={self.nodes}"]
        if self.iommu:
            words += ["-device", "intel-iommu,intremap=on,aw-bits=48"]
            kernel += " intel_iommu=on iommu=pt"
        kernel += "" if self.systemd else f' init=/bin/sh -- -c "{BARE_INIT}"'
        words += ["-kernel", files / "vmlinuz", "-initrd", files / "initrd.img", "-append", kernel,
                  "-drive", f"file={files / 'disk'},format=raw,if=none,id=disk,snapshot=on",
                  "-device", "virtio-blk-pci,drive=disk,bus=pcie.0",
                  "-fsdev", f"local,id=checkout,path={ROOT},security_model=none,readonly=on",
                  "-device", "virtio-9p-pci,fsdev=checkout,mount_tag=checkout,bus=pcie.0",
                  "-serial", f"file:{self.console}", "-device", "virtio-serial,bus=pcie.0",
                  "-chardev", f"socket,id=agent,fd={self.agent.far_end.fileno()}",
                  "-device", "virtserialport,chardev=agent,name=agent",
                  "-chardev", f"socket,id=monitor,fd={self.monitor.far_end.fileno()}",
                  "-mon", "chardev=monitor,mode=control"]
        for node in range(self.nodes) if self.nodes > 1 else []:
            words += ["-object", f"memory-backend-ram,id=memory{node},size={self.megabytes // self.nodes}M",
                      "-numa", f"node,nodeid={node},memdev=memory{node},cpus={2 * node}-{2 * node + 1}",
                      "-device", f"pxb-pcie,id=node{node},bus_nr={64 << node},numa_node={node},bus=pcie.0"]
        for nic in self.nics:
            bus = f"node{nic.node}" if self.nodes > 1 else "pcie.0"
            slot = f"id=slot{nic.slot},chassis={nic.slot},slot={nic.slot},bus={bus}"
            words += ["-device", f"pcie-root-port,{slot}", "-netdev", f"{nic.backend},id={nic.id}-cable"]
            words += [] if nic in absent else ["-device", nic.device(self.iommu)]
        return words + self.options

    def boot(self, absent=()):
        """The NICs in `absent` are left for plug()."""
        ends = [each.far_end for each in (self.agent, self.monitor, *self.wires)]
        inside = ["nsenter", f"--net={self.namespace.path}"] if self.namespace else []
        words = ["setpriv", "--pdeathsig", "KILL", *inside, *map(str, self.command_line(absent))]
        with self.console.with_name("qemu").open("w") as log:
            self.process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                                            pass_fds=[end.fileno() for end in ends])
        for end in ends:
            end.close()
        self.monitor.read()
        self.qmp("qmp_capabilities")
        self.wait_for_boot()
        self.find_addresses()

    def wait_for_boot(self):
        assert self.agent.read() == {"result": "booted"}
        if self.systemd:
            self.run("until systemctl is-active multi-user.target; do sleep 1; done", timeout=300)

    def reboot(self):
        self.run("systemd-run --on-active=0.1 --timer-property=AccuracySec=10ms systemctl reboot")
        self.wait_for_boot()

    def find_addresses(self):
        for line in self.run("grep -H . /sys/bus/pci/slots/*/address").splitlines() if self.nics else []:
            path, address = line.split(":", 1)
            for nic in self.nics:
                if path.split("/")[-2] == str(nic.slot):
                    nic.address = address + ".0"

    def qmp(self, command, **arguments):
        self.monitor.write({"execute": command, "arguments": arguments})
        while "event" in (answer := self.monitor.read()):
            pass
        assert "return" in answer, answer
        return answer["return"]

    def set_link(self, nics, up):
        for nic in nics:
            self.qmp("set_link", name=nic.id, up=up)

    def has(self, nic):
        return self.call("run", f"test -e /sys/bus/pci/devices/{nic.address}", 60)[0] == 0

    def plug(self, nic):
        command = {"command-line": f"device_add {nic.device(self.iommu)}"}
        assert self.qmp("human-monitor-command", **command) == ""
        wait_until(lambda: self.has(nic), f"the guest finds {nic.id}", timeout=120, pause=0.5)

    def unplug(self, nic):
        """Returns once the guest's kernel has let the device go."""
        self.qmp("device_del", id=nic.id)
        wait_until(lambda: all(each["name"] != nic.id for each in self.qmp("qom-list", path="peripheral")),
                   f"the guest gives up {nic.id}", timeout=120, pause=0.5)

    def call(self, *words):
        self.agent.write(words)
        answer = self.agent.read()
        assert "result" in answer, f"{words}: {answer}"
        return answer["result"]

    def run(self, script, status=0, timeout=120):
        """The output of a shell script, which must end with that status, unless that is None."""
        ended, output = self.call("run", script, timeout)
        assert status in (ended, None), f"{script}: exit {ended}\n{output}"
        return output

    def dump(self):
        files = [self.console.with_name("qemu"), self.console]
        return "\n".join(file.read_text(errors="replace")[-3000:] for file in files if file.exists())

    def close(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        for each in self.agent, self.monitor, *self.wires:
            each.close()
