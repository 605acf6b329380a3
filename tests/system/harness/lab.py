"""A lab, driven only through `meshtree lab`."""

import json
from pathlib import Path

from .namespace import Namespace
from .programs import meshtree
from .switch import Switch


class Host(Namespace):
    def __init__(self, facts):
        super().__init__(facts["netns"])
        self.name, self.switch, self.port = facts["name"], facts["switch"], facts["port"]
        self.mac, self.ipv4, self.ipv6 = facts["mac"], facts["ipv4"], facts["ipv6"]


class LabSwitch(Switch):
    def __init__(self, facts):
        super().__init__(facts["name"], Path(facts["socket"]), Path(facts["log"]))
        self.namespace = Namespace(facts["netns"])
        self.protocol, self.mac = facts["protocol"], facts["mac"]
        self.neighbours = {}  # By port number.


class Lab:
    """Call it for any command: lab("cut", 1, 2, "--silent"). `hosts` and `switches` are by name."""

    def __init__(self, name):
        self.name = name
        self.hosts = {}
        self.switches = {}

    def __call__(self, command, *arguments, **options):
        return meshtree("lab", command, "--name", self.name, *arguments, **options)

    def up(self, *arguments):
        self("up", *arguments)
        state = self.show()
        self.hosts = {host["name"]: Host(host) for host in state["hosts"]}
        self.switches = {switch["name"]: LabSwitch(switch) for switch in state["switches"]}
        for link in state["links"]:
            for near, far in (link["a"], link["b"]), (link["b"], link["a"]):
                self.switches[near["switch"]].neighbours[near["port"]] = far["switch"]
        return self

    def ours(self):
        """The switches that meshtreed runs."""
        return [switch for switch in self.switches.values() if switch.socket.exists()]

    def show(self):
        return json.loads(self("show", "--json").stdout)

    def dump(self):
        state = self("show", check=False)
        switches = self.switches.values() if state.returncode == 0 else []
        return "\n".join([state.stdout, *(f"-- switch {each.name}\n{each.dump()}" for each in switches)])

    def close(self):
        for namespace in [*self.hosts.values(), *(switch.namespace for switch in self.switches.values())]:
            namespace.close()
        self("down")
