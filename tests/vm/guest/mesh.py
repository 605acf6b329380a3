"""Switches in a guest, with hosts outside it. To Traffic and Load, a Ring is a lab."""

import shlex
import signal

from harness import SHORTEST, wait_until

# All of the guest's switches share two emulated cores, and a worker may wait seconds for one. It must not
# pass for dead then, or frames are lost. Pulled cables are seen by their carrier.
HELLO = "--hello-interval", "2s"
# Control cores would otherwise outrank the workers that bring them their frames, and take the whole guest.
DAEMON = "nice", "-n", "1", "meshtreed"
IN_USE = "mt", "core", "mesh", "root", "designated", "alternate"
PATIENCE = {"timeout": 120, "pause": 0.2}


def prepare(machine, driver, megabytes=1024):
    """The steps of docs/nics.md, with the programs of this checkout."""
    machine.run("install /mnt/build/meshtree /mnt/build/meshtreed /usr/local/bin")
    for node in range(machine.nodes):
        machine.run(f"dpdk-hugepages.py --node {node} --pagesize 2M --reserve {megabytes // machine.nodes}M")
    machine.run(f"modprobe {driver}")
    bind(machine, driver, machine.nics)


def bind(machine, driver, nics):
    machine.run(f"dpdk-devbind.py --bind {driver} {' '.join(nic.address for nic in nics)}", timeout=300)


class Switch:
    def __init__(self, machine, name, nics, protocol="mtp"):
        self.machine, self.name, self.nics, self.protocol = machine, name, nics, protocol
        self.socket, self.log_file = f"/run/{name}.sock", f"/run/{name}.log"
        self.neighbours = {}  # By port number.
        self.pid = None

    def start(self, *flags):
        timers = SHORTEST if self.protocol == "rstp" else HELLO
        ports = [word for nic in self.nics for word in ("--port", nic.address)]
        self.machine.run(f": > {self.log_file}")
        self.pid = self.machine.call("start", [*DAEMON, "--name", self.name, "--socket", self.socket,
                                               "--protocol", self.protocol, *timers, *ports, *flags],
                                     self.log_file)

    def wait_until_running(self):
        def running():
            assert self.status() is None, f"meshtreed ended: {self.log()}"
            return self.show("bridge")

        self.mac = wait_until(running, f"{self.name} answers", **PATIENCE)["mac"]

    def status(self):
        return self.machine.call("poll", self.pid)

    def stop(self, number=signal.SIGTERM):
        """Returns the exit status."""
        self.machine.call("signal", self.pid, number)
        try:
            wait_until(lambda: self.status() is not None, f"{self.name} ends", **PATIENCE)
        except AssertionError:
            self.machine.call("signal", self.pid, signal.SIGKILL)  # Or the guest's other tests fail too.
            raise
        return self.status()

    def show(self, subject):
        return self.machine.call("show", self.socket, subject)

    def port(self, nic):
        [row] = [row for row in self.show("ports") if row["name"] == nic.address]
        return row

    def tell(self, *words, **options):
        return self.machine.run(shlex.join(["meshtree", "--socket", self.socket, *words]), **options)

    def log(self):
        return self.machine.run(f"cat {self.log_file}")

    def dump(self):
        shown = [self.tell("show", subject, status=None) for subject in ("ports", "counters")]
        threads = self.machine.run(f"tail /proc/{self.pid}/task/*/comm /proc/{self.pid}/task/*/syscall "
                                   f"/proc/{self.pid}/task/*/stack", status=None)
        return "\n".join([*self.log().splitlines()[-30:], *shown, threads])


class Host:
    def __init__(self, number, nic, wire):
        self.name, self.switch, self.port = f"h{number}", f"s{number}", 3
        self.mac, self.nic, self.wire = f"02:00:00:00:01:{number:02x}", nic, wire

    def tap(self, **_):
        self.wire.received().clear()
        return self.wire


class Ring:
    """Three switches with a host each. Port 1 of each is cabled to port 2 of the next."""

    name = "ring"
    patience = PATIENCE["timeout"]

    def __init__(self, machine, links, hosts):
        """`links` and `hosts` each name three models of NIC."""
        self.machine = machine
        far_node = machine.nodes - 1
        self.cables = [machine.cable(model, (0, far_node)) for model in links]
        self.hosts = {f"h{number}": Host(number, *machine.wire(model))
                      for number, model in enumerate(hosts, 1)}
        self.switches = {}

    def start(self, protocol="mtp", flags=lambda switch: ()):
        for place, host in enumerate(self.hosts.values()):
            nics = [self.cables[place][0], self.cables[place - 1][1], host.nic]
            switch = self.switches[host.switch] = Switch(self.machine, host.switch, nics, protocol)
            switch.neighbours = {1: f"s{(place + 1) % 3 + 1}", 2: f"s{(place - 1) % 3 + 1}"}
            switch.start(*flags(switch))
        for switch in self.switches.values():
            switch.wait_until_running()
        self.wait_until_settled()
        return self

    def wait_until_settled(self, cables=(0, 1, 2)):
        """With those cables in use, and no others."""
        def in_use(nic):
            rows = [row for switch in self.switches.values() for row in switch.show("ports")]
            return any(row["name"] == nic.address and row["role"] in IN_USE for row in rows)

        def settled():
            """The links come first, since one that opens unsettles the tree."""
            if any(in_use(nic) != (n in cables) for n, ends in enumerate(self.cables) for nic in ends):
                return False
            bridges = [switch.show("bridge") for switch in self.switches.values()]
            return (all(bridge["settled"] for bridge in bridges) and
                    len({bridge["root_mac"] for bridge in bridges}) == 1 and
                    all(self.switches[host.switch].port(host.nic)["forwarding"]
                        for host in self.hosts.values()))

        wait_until(settled, "the ring has settled", **PATIENCE)

    def stop(self):
        """Returns each exit status."""
        switches, self.switches = self.switches, {}
        return [switch.stop() for switch in switches.values()]

    def last_words(self):
        return "\n".join(line for switch in self.switches.values() for line in switch.log().splitlines()[-3:])

    def dump(self):
        return "\n".join(f"-- {switch.name}\n{switch.dump()}" for switch in self.switches.values())
