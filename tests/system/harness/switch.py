"""A switch as its operator sees it: through its management socket, and its log."""

import json
import socket
import subprocess

from .programs import MESHTREE, MESHTREED, wait_until


class Switch:
    def __init__(self, name, socket_path, log):
        self.name, self.socket, self.log = name, socket_path, log

    def show(self, subject):
        """What `meshtree show --json` prints, without the cost of starting that."""
        return self.ask(command="show", subject=subject)["result"]

    def ask(self, **request):
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(30)
            connection.connect(str(self.socket))
            connection.sendall(json.dumps({"version": 1, **request}).encode() + b"\n")
            with connection.makefile("rb") as reply:
                return json.loads(reply.read())

    def answers(self):
        try:
            return bool(self.show("bridge"))
        except (OSError, ValueError):
            return False

    def dump(self):
        """For the report of a failed test."""
        log = self.log.read_text(errors="replace") if self.log.exists() else ""
        parts = ["\n".join(log.splitlines()[-30:])]
        for subject in "bridge", "ports", "vids", "counters":
            command = ["timeout", "2", MESHTREE, "--socket", self.socket, "show", subject]
            parts.append(subprocess.run(command, capture_output=True, text=True).stdout)
        return "\n".join(parts)


class Daemon(Switch):
    """A meshtreed that the test itself has started, in a namespace that it has cabled."""

    def __init__(self, namespace, flags, name, folder, program=MESHTREED):
        super().__init__(name, folder / f"{name}.sock", folder / f"{name}.log")
        with self.log.open("a") as log:
            self.process = namespace.start(program, "--name", name, "--socket", self.socket, *flags,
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
