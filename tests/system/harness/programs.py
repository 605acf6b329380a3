"""Running programs, and waiting. Limits are generous: they end a hang, and never judge speed."""

import json
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
MESHTREE = ROOT / "build" / "meshtree"
MESHTREED = ROOT / "build" / "meshtreed"
TCP = "/usr/bin/python3", Path(__file__).with_name("tcp.py")
NSTAT = "nstat --json --ignore --noupdate --zeros"


def run(*command, check=True, timeout=120, **options):
    """The finished process, with its output as text. Unless `check` is false, it must succeed."""
    words = [str(word) for word in command]
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    result = subprocess.run(words, capture_output=True, text=True, timeout=timeout, **options)
    if check and result.returncode != 0:
        raise AssertionError(f"{' '.join(words)}: exit {result.returncode}\n{result.stdout}{result.stderr}")
    return result


def meshtree(*arguments, **options):
    # A simulation takes all the time that it gets, and the tests beside it need theirs at once.
    manners = ["nice", "-n", 19] if arguments[:1] == ("sim",) else []
    return run(*manners, MESHTREE, *arguments, **options)


def last_release():
    """The folder of its programs and its package."""
    result = run(ROOT / "tools" / "release", timeout=7200, check=False)
    if result.returncode == 77:
        pytest.skip(result.stderr.strip())
    assert result.returncode == 0, result.stderr
    return Path(result.stdout.strip())


def wait_until(condition, what="the condition holds", timeout=30, pause=0.02):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while True:
        late = time.monotonic() > deadline
        if value := condition():
            return value
        assert not late, f"waited {timeout} s until {what}"
        time.sleep(pause)


def tell(switch, *words, **options):
    return meshtree("--socket", switch.socket, *words, **options)


def checksum_errors(nstat):
    """Of what NSTAT prints. TCP would hide a few by sending again."""
    counters = json.loads(nstat)["kernel"]
    errors = {name: count for name, count in counters.items() if "Csum" in name or "HdrErrors" in name}
    assert errors
    return {name: count for name, count in errors.items() if count}
