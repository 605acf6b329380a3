"""What `meson install` leaves, used from outside the checkout."""

import json
import os
import re
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import BROADCAST, ROOT, cable, frame, run, wait_until
from harness.installed import check_runs_a_lab


@pytest.fixture(scope="module")
def prefix():
    with tempfile.TemporaryDirectory(prefix="meshtree-test-") as folder:
        os.chmod(folder, 0o755)
        run("meson", "install", "--quiet", "-C", ROOT / "build", "--no-rebuild", "--destdir", folder)
        yield Path(folder) / "usr" / "local"


def complete(prefix, line):
    script = f"""source {prefix}/share/bash-completion/completions/meshtree
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)); _meshtree "$1" "${{@: -1}}"; echo "${{COMPREPLY[@]}}" """
    return run("bash", "-c", script, "bash", *line.split(" ")).stdout.split()


def test_the_installed_programs_run_a_lab(prefix):
    check_runs_a_lab(prefix / "bin", "installed")


def test_the_man_pages_and_the_completion_follow_the_help(prefix):
    for page, command in ("man8/meshtreed.8", ["meshtreed"]), ("man1/meshtree.1", ["meshtree", "lab", "cut"]):
        result = run("groff", "-man", "-ww", "-Tascii", "-P-cbou", "-rLL=300n", prefix / "share/man" / page)
        assert result.stderr == ""
        usage = run(prefix / "bin" / command[0], *command[1:], "--help").stdout
        flags = re.findall(r"^  (--[\w-]+)", usage, re.MULTILINE)
        assert flags and all(flag in result.stdout for flag in flags)
        assert set(flags) <= set(complete(prefix, " ".join([*command, "--"])))
    assert "lose every frame, and keep the carrier" in result.stdout
    assert complete(prefix, "meshtree --socket /x show po") == ["ports", "policies"]
    assert complete(prefix, "meshtree la") == ["lab"]


def test_the_example_configuration_is_checked_and_no_interface_is_touched(prefix, namespace):
    box = namespace()
    check = [prefix / "bin" / "meshtreed", "--check", "--config", prefix / "share/meshtree/meshtree.conf"]
    assert "unknown port 'eth1'" in box.run(*check, check=False).stderr
    for number in 1, 2, 3:
        box.ip(f"link add eth{number} type veth peer name far{number}")
    before = box.ip("link")
    assert "mtp on 3 ports" in box.run(*check).stdout
    assert box.ip("link") == before


@pytest.mark.skipif(Path("/proc/self/uid_map").read_text().split()[2] == "1", reason="it takes the real root")
def test_the_units_capabilities_are_enough_and_its_manager_is_told(protocol, prefix, namespace, scratch):
    unit = (prefix / "lib/systemd/system/meshtree.service").read_text()
    [names] = re.findall("^AmbientCapabilities=(.*)", unit, re.MULTILINE)
    capabilities = ",".join(["-all", *("+" + name[4:].lower() for name in names.split())])
    box, far = namespace(), namespace()
    cable(box, "p1", far, "eth0")
    cable(box, "p2", far, "eth1")
    before = box.ip("link")
    scratch.chmod(0o777)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(scratch / "notify"))
        (scratch / "notify").chmod(0o777)
        manager.settimeout(30)
        switch = box.start(
            "setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "--no-new-privs",
            *(f"--{kind}={capabilities}" for kind in ("inh-caps", "ambient-caps", "bounding-set")),
            prefix / "bin" / "meshtreed", "--protocol", protocol, "--port", "p1", "--port", "p2",
            "--host-port", "p1", "--host-port", "p2", "--socket", scratch / "socket",
            stderr=subprocess.PIPE, text=True,
            env={**os.environ, "NOTIFY_SOCKET": str(scratch / "notify"), "RUNTIME_DIRECTORY": str(scratch)})
        assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        show = [prefix / "bin" / "meshtree", "--socket", scratch / "socket", "show", "ports", "--json"]
        wait_until(lambda: [port["forwarding"] for port in json.loads(run(*show).stdout)] == [True, True],
                   "the ports open")
        one, other = far.tap("eth0"), far.tap("eth1")
        one.send(sent := frame(BROADCAST, one.mac))
        other.expect(sent)
        switch.terminate()
        wait_until(lambda: manager.recv(99) == b"STOPPING=1")
        log = switch.communicate(timeout=30)[1]
    assert switch.returncode == 0 and "warning" not in log, log
    assert box.ip("link") == before
