"""A switch as its operator sees it: through `meshtree show`, and its log."""

import json
import subprocess

from .programs import MESHTREE, MESHTREED, meshtree, wait_until


class Switch:
    def __init__(self, name, socket, log):
        self.name, self.socket, self.log = name, socket, log

    def show(self, subject):
        return json.loads(meshtree("--socket", self.socket, "show", subject, "--json").stdout)

    def answers(self):
        return meshtree("--socket", self.socket, "show", "bridge", check=False).returncode == 0

    def dump(self):
        """For the report of a failed test."""
        parts = ["\n".join(self.log.read_text(errors="replace").splitlines()[-30:])]
        for subject in "bridge", "ports", "vids", "counters":
            command = ["timeout", "2", MESHTREE, "--socket", self.socket, "show", subject]
            parts.append(subprocess.run(command, capture_output=True, text=True).stdout)
        return "\n".join(parts)


class Daemon(Switch):
    """A meshtreed that the test itself has started, in a namespace that it has cabled."""

    def __init__(self, namespace, flags, name, folder):
        super().__init__(name, folder / f"{name}.sock", folder / f"{name}.log")
        with self.log.open("a") as log:
            self.process = namespace.start(MESHTREED, "--name", name, "--socket", self.socket, *flags,
                                           stdout=log, stderr=log)

    def wait_until_running(self):
        def running():
            assert self.process.poll() is None, f"meshtreed ended: {self.log.read_text()}"
            return self.answers()

        wait_until(running, f"{self.name} answers")

    def stop(self):
        """Returns the exit status after SIGTERM."""
        self.process.terminate()
        return self.process.wait(30)
