"""Meshtree as a Mininet switch, which needs no controller and takes any topology, loops and all.

    sudo mn --custom meshtree_mininet.py --switch meshtree --controller none --topo torus,3,3 --test pingall

In a script, pass `switch=MeshtreeSwitch, controller=None` to Mininet. `meshtreed` and `meshtree` must be on
the PATH.
"""

import json
import shlex
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from mininet.node import Switch  # type: ignore[import]

PATIENCE = 60  # Seconds. Only a switch that hangs takes so long.


class MeshtreeSwitch(Switch):  # type: ignore[misc]
    """`protocol` and `priority` are the daemon's, and `opts` is any more of its flags, as one string."""

    def __init__(self, name: str, protocol: str = "mtp", priority: int | None = None, **params: Any) -> None:
        super().__init__(name, **params)
        self.flags = ["--protocol", protocol, *shlex.split(self.opts)]
        if priority is not None:
            self.flags += ["--priority", str(priority)]
        self.folder: Path | None = None
        self.daemon: subprocess.Popen[bytes] | None = None

    @classmethod
    def setup(cls) -> None:
        for program in "meshtreed", "meshtree":
            if not shutil.which(program):
                raise RuntimeError(f"{program} is not on the PATH; install Meshtree, or add its build folder")

    @classmethod
    def batchStartup(cls, switches: list["MeshtreeSwitch"]) -> list["MeshtreeSwitch"]:
        """Mininet calls this once all have started. It returns when the network carries frames."""
        deadline = time.monotonic() + PATIENCE
        while waiting := [switch.name for switch in switches if not switch.connected()]:
            if time.monotonic() > deadline:
                raise RuntimeError(f"{', '.join(waiting)} did not settle in {PATIENCE} s")
            time.sleep(0.1)
        return switches

    def start(self, controllers: object = None) -> None:
        """The controllers are ignored."""
        self.folder = Path(tempfile.mkdtemp(prefix="meshtree-"))
        ports = [word for name in self.intfNames() if name != "lo" for word in ("--port", name)]
        command = ["meshtreed", "--name", self.name, "--socket", str(self.folder / "socket"), *ports]
        with open(self.folder / "log", "wb") as log:
            self.daemon = self.popen(command + self.flags, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def stop(self, deleteIntfs: bool = True) -> None:
        if self.daemon and self.folder:
            self.daemon.terminate()
            self.daemon.wait(PATIENCE)
            shutil.rmtree(self.folder)
            self.daemon = self.folder = None
        super().stop(deleteIntfs)

    def connected(self) -> bool:
        """Whether the protocol has settled. Raises if the daemon has ended."""
        if not self.daemon or not self.folder:
            return False
        if self.daemon.poll() is not None:
            raise RuntimeError(f"{self.name} has ended: {(self.folder / 'log').read_text().strip()}")
        answer = self.ask("show", "bridge", "--json")
        return answer.returncode == 0 and bool(json.loads(answer.stdout)["settled"])

    def dpctl(self, *words: str) -> str:
        """Runs a command of `meshtree`. At Mininet's prompt: `dpctl show ports`."""
        answer = self.ask(*words)
        return answer.stdout + answer.stderr

    def ask(self, *words: str) -> subprocess.CompletedProcess[str]:
        if not self.folder:
            raise RuntimeError(f"{self.name} has not been started")
        return subprocess.run(["meshtree", "--socket", str(self.folder / "socket"), *words],
                              capture_output=True, text=True, check=False)


switches = {"meshtree": MeshtreeSwitch}  # What `mn --custom` looks for.
