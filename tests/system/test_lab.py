"""`meshtree lab` itself: its faults are real, its mistakes are explained, and it leaves nothing behind."""

import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from harness import BROADCAST, MESHTREE, MESHTREED, ROOT, frame, meshtree, run, wait_until

NEVER_READY = ("--", "--host-port", "eth1")  # A link that is declared a host port never joins the mesh.


def processes(name):
    """Those of a lab have its name among their arguments. Each maps to its program."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            if re.search(re.escape(name).encode() + b"[\0/]", (folder / "cmdline").read_bytes()):
                found[int(folder.name)] = (folder / "comm").read_text().strip()
        except OSError:
            pass
    return found


def remains(name):
    places = "/run", "/tmp", os.environ.get("XDG_RUNTIME_DIR", "/run")
    return [*processes(name).values(), *(path for place in places for path in Path(place).glob(f"*-{name}"))]


def assert_refused(result, cause):
    assert result.returncode == 1 and result.stdout == ""
    assert len(result.stderr.splitlines()) == 1 and cause in result.stderr


def test_down_ends_all_that_runs_in_the_lab_and_no_other_lab(new_lab, cleanup):
    interfaces = run("ip", "-brief", "link").stdout
    lab, other = new_lab("ring:3"), new_lab("line:2")
    assert run("ip", "-brief", "link").stdout == interfaces
    assert {lab.name, other.name} <= set(meshtree("lab", "list").stdout.split())
    guest = subprocess.Popen([MESHTREE, "lab", "exec", "-n", lab.name, "h1", "sh", "-c", "echo; sleep 60"],
                             stdout=subprocess.PIPE)
    cleanup.callback(guest.kill)
    guest.stdout.readline()
    lab("freeze", 2)
    lab("down")
    assert guest.wait(30) == -signal.SIGKILL
    wait_until(lambda: not remains(lab.name), "the supervisor has exited", timeout=5)
    other("exec", "h1", "ping", "-c", 1, "-w", 20, "h2")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda it: it.name)
def test_an_interrupted_start_leaves_nothing(new_lab, cleanup, ending):
    lab = new_lab()
    command = ["env", "--default-signal", MESHTREE, "lab", "up", "-n", lab.name, "ring:3", *NEVER_READY]
    up = subprocess.Popen(command, start_new_session=True)
    cleanup.callback(up.kill)
    wait_until(lambda: list(processes(lab.name).values()).count("meshtreed") == 3, "the daemons run")
    os.killpg(up.pid, ending)
    assert up.wait(30) == -ending
    if ending == signal.SIGKILL:
        wait_until(lambda: not remains(lab.name), "the supervisor has cleaned up")
    assert remains(lab.name) == []


@pytest.mark.parametrize("arguments, cause", [
    (["ring:3", "--", "--no-such-flag"], "no-such-flag"),
    (["ring:3", "--protocol", "carrier-pigeon"], "carrier-pigeon"),
    (["ring:3", "--timeout", "1s", *NEVER_READY], "has not converged in 1s: switch"),
    (["ring:3", "--logs", "/dev/null/logs"], "cannot keep logs"),
    (["ring:3", "--switch", "2"], "SWITCH=PROTOCOL"),
    (["ring:3", "--switch", "2,9=hub"], "no switch called '9'"),
    (["ring:3", "--switch", "2=router"], "choose from mtp, rstp"),
    (["ring:3", "--switch", "2=hub", "--switch", "2=rstp"], "named twice"),
    (["ring:3", "--switch", "2=hub --priority 0"], "not run by meshtreed"),
    (["ring:3", "--switch", "2=rstp --max-age 1s"], "switch 2 failed: meshtreed: --max-age"),
    (["ring:3", "--switch", "2=hub", "--root", "2"], "cannot be root"),
    (["ring:3", "--protocol", "unmanaged"], "nothing could break"),
    (["ring:300"], "at most 256"),
    (["ring:3", "--hosts", "127"], "more than 128 ports"),
    (["no-such-file"], "no such file or topology"),
])
def test_a_failed_start_says_why_and_leaves_nothing(new_lab, arguments, cause):
    lab = new_lab()
    assert_refused(lab("up", *arguments, check=False), cause)
    assert remains(lab.name) == []


def test_a_killed_supervisor_takes_the_daemons_along_and_frees_the_name(new_lab):
    lab = new_lab()
    for _ in range(2):
        lab("up", "line:2")
        [supervisor] = [pid for pid, program in processes(lab.name).items() if program == "meshtree-lab"]
        os.kill(supervisor, signal.SIGKILL)
        wait_until(lambda: not processes(lab.name), "the daemons have died")
    lab("down")
    assert remains(lab.name) == []


def test_logs_can_outlive_the_lab(new_lab, scratch):
    lab = new_lab("line:2", "--logs", scratch / "logs")
    log = lab("log", 2).stdout
    lab("down")
    assert log and (scratch / "logs" / "switch2.log").read_text().startswith(log)


def test_wait_reports_a_daemon_that_died_by_itself(new_lab):
    lab = new_lab("line:2")
    os.kill(lab.show()["switches"][1]["pid"], signal.SIGKILL)
    wait_until(lambda: lab.show()["switches"][1]["state"] == "failed")
    assert_refused(lab("wait", check=False), "switch 2 failed: Killed")
    lab("restart", 2)
    lab("wait")


def test_each_cut_does_to_the_wire_what_it_says(new_lab):
    lab = new_lab("line:2")
    ends = [switch.namespace for switch in lab.switches.values()]
    for switch in lab.switches:
        lab("kill", switch)
    taps = [end.tap("eth1") for end in ends]
    cases = [(["cut", 1, 2, "--silent"], "silent", [False, False]),
             (["cut", 1, 2, "--one-way"], "one-way", [False, True]),
             (["cut", 2, 1, "--one-way"], "one-way", [True, False]),
             (["cut", 1, 2], "cut", None),
             (["cut", 1, 2, "--silent"], "silent", [False, False]),
             (["mend"], "up", [True, True])]
    due = [[], []]
    for number, (command, state, passes) in enumerate(cases):
        lab(*command)
        assert lab.show()["links"][0]["state"] == state
        for side, end in enumerate(ends):
            wait_until(lambda: ("state UP" in end.ip("link show eth1")) == (passes is not None))
            if passes:
                data = frame(BROADCAST, taps[side].mac, b"%d" % number)
                taps[side].send(data)
                due[1 - side] += [data] if passes[side] else []
    for tap, frames in zip(taps, due):
        tap.expect(frames[-1])
        assert tap.received() == frames


def test_mistakes_get_one_line(new_lab):
    lab = new_lab("lecture")
    for command, cause in [("up ring:3", "is up already"),
                           ("cut C D", "--link 5 or 6"),
                           ("cut A B", "no link between A and B"),
                           ("cut A C --link 2", "no link 2 between"),
                           ("cut A", "two switches"),
                           ("cut A Z", "no switch called 'Z'"),
                           ("cut A C --silent --one-way", "exclude"),
                           ("kill h1", "no switch called 'h1'"),
                           ("exec h9 true", "no switch or host called 'h9'"),
                           ("exec h1 no-such-program", "cannot run")]:
        assert_refused(lab(*command.split(), check=False), cause)
    assert {link["state"] for link in lab.show()["links"]} == {"up"}
    assert_refused(new_lab()("show", check=False), "no lab called")
    assert_refused(meshtree("lab", "down", "--name", "../etc", check=False), "cannot name a lab")


def test_exec_passes_on_arguments_and_status_and_finds_the_switch(new_lab):
    lab = new_lab("line:2")
    result = lab("exec", "h2", "--", "sh", "-c", "echo $0; ip -o link; exit 7", "--help", check=False)
    assert result.returncode == 7 and result.stdout.startswith("--help\n")
    assert lab.hosts["h2"].mac in result.stdout
    assert json.loads(lab("exec", 2, "meshtree", "show", "bridge", "--json").stdout)["name"] == "2"


def test_names_are_only_text_and_islands_have_their_own_roots(new_lab, scratch):
    names = ["$(echo a); b", "--help", "../Zürich", "h1"]
    (scratch / "links.csv").write_text('"{}","{}"\n"{}","{}"\n'.format(*names))
    lab = new_lab(scratch / "links.csv")
    assert [switch.show("bridge")["name"] for switch in lab.switches.values()] == names
    assert [switch["root"] for switch in lab.show()["switches"]] == [names[0]] * 2 + [names[2]] * 2
    lab("exec", "--", "--help", "true")
    lab("exec", "hh3", "ping", "-c", 1, "-w", 20, "hh4")


@pytest.fixture
def as_nobody(scratch):
    command = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "env", "-i",
               "PATH=/usr/bin:/bin"]
    if run(*command, "unshare", "--map-root-user", "--net", "true", check=False).returncode != 0:
        pytest.skip("cannot become a plain user who may make a user namespace")
    scratch.chmod(0o755)
    for program in MESHTREE, MESHTREED:
        shutil.copy(program, scratch)
    return lambda *words, **options: run(*command, *words, cwd=scratch, **options)


def test_a_plain_user_can_run_a_lab(as_nobody, cleanup):
    name = f"test-{os.getpid()}-nobody"

    def lab(command, *arguments):
        return as_nobody("./meshtree", "lab", command, "-n", name, *arguments)

    cleanup.callback(lab, "down")
    lab("up", "ring:3")
    for step in "cut 1 2 --silent", "restart 3", "wait", "exec h1 ping -c 1 -w 20 h2", "down":
        lab(*step.split())
    wait_until(lambda: not remains(name), "the supervisor has exited", timeout=5)


def test_without_any_namespace_it_says_what_it_needs(as_nobody):
    # A user who has no id in their own user namespace may not make another.
    name = f"test-{os.getpid()}-refused"
    result = as_nobody("unshare", "--user", "./meshtree", "lab", "up", "-n", name, "ring:3", check=False)
    assert_refused(result, "needs root or a user namespace")
    wait_until(lambda: not remains(name), "the supervisor has exited", timeout=5)


@pytest.mark.alone
def test_the_demo_runs_and_cleans_up(cleanup):
    demo = subprocess.Popen([ROOT / "tools" / "demo"], stdout=subprocess.PIPE, text=True)
    cleanup.callback(demo.terminate)
    output, _ = demo.communicate(timeout=600)
    assert demo.returncode == 0, output
    assert re.search(r"^ *6 +running +1 +1\.\d\.\d\.\d", output, re.MULTILINE)
    assert re.search(r"^\d+ of 1500 pings lost, 0 repeated; [1-9]", output, re.MULTILINE)
    assert re.search(r"^ *\d +1 port \d +\d port 1 +cut +unused", output, re.MULTILINE)
    wait_until(lambda: not remains(f"demo-{demo.pid}"), "the supervisor has exited", timeout=5)
