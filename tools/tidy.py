#!/usr/bin/python3
"""Runs clang-tidy for tools/lint, and remembers each pass, because a whole run takes many minutes.

A pass is filed under a hash of all that could change the verdict: the tool, its configuration, the flags
and the contents of every included file. The checkout's own path is left out, so clones share the cache.
"""

import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "meshtree" / "tidy"
TIDY = ["clang-tidy-22", "--quiet", "--extra-arg=-Wno-unknown-warning-option"]


@dataclass
class Unit:
    source: Path
    command: str
    inputs: set[Path]


@functools.cache
def resolved(name: str) -> Path:
    return (ROOT / "build" / name).resolve()


def split_unity(entry: dict[str, str]) -> list[dict[str, str]]:
    """The command for each source by itself, which also shows that it includes what it uses."""
    name = entry["file"]
    if not re.search(r"-unity\d+\.cpp$", name):
        return [entry]
    return [entry | {"file": source, "command": entry["command"].replace(f"-c {name}", f"-c {source}")}
            for source in re.findall(r"#include<(.*)>", resolved(name).read_text())]


def read_units(database: Path) -> dict[Path, Unit]:
    """Also writes a database with one command a source, as some are compiled twice."""
    entries = [each for entry in json.loads((ROOT / "build" / "compile_commands.json").read_text())
               for each in split_unity(entry)]
    first = {resolved(entry["file"]): entry for entry in reversed(entries)}
    database.write_text(json.dumps(list(first.values())))
    units = {source: Unit(source, entry["command"], set()) for source, entry in first.items()}
    # A source that cannot be scanned has no inputs and is never cached. clang-tidy will say what is wrong.
    scan = subprocess.run(["clang-scan-deps-22", f"--compilation-database={database}"],
                          capture_output=True, text=True)
    for rule in scan.stdout.replace("\\\n", " ").splitlines():
        names = rule.partition(": ")[2]
        paths = [resolved(name) for name in (shlex.split(names) if "\\" in names else names.split())]
        units[paths[0]].inputs = set(paths)
    return units


@functools.cache
def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def receipt(unit: Unit, version: str) -> Path:
    settings = {folder / ".clang-tidy" for folder in unit.source.parents if folder.is_relative_to(ROOT)}
    files = unit.inputs | {path for path in settings if path.exists()}
    facts = [version, *TIDY, unit.command, *(f"{path} {digest(path)}" for path in files)]
    portable = sorted(fact.replace(str(ROOT), "") for fact in facts)
    return CACHE / hashlib.sha256("\n".join(portable).encode()).hexdigest()


def check(unit: Unit, database: Path, version: str) -> bool:
    passed = receipt(unit, version)
    if unit.inputs and passed.exists():
        return True
    print(f"clang-tidy {unit.source.relative_to(ROOT)}", flush=True)
    result = subprocess.run([*TIDY, "-p", str(database.parent), str(unit.source)],
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if result.returncode != 0:
        print(result.stdout, flush=True)
    elif all(digest(path) == digest.__wrapped__(path) for path in unit.inputs):  # Not edited meanwhile.
        passed.touch()
    return result.returncode == 0


def choose(units: dict[Path, Unit], files: list[Path]) -> tuple[list[Unit], list[Path]]:
    """The units that cover the files, a header by one that includes it; and the files that none covers."""
    chosen = [units[path] for path in files if path in units]
    strays = []
    for path in files:
        if path not in units and not any(path in unit.inputs for unit in chosen):
            users = [unit for unit in units.values() if path in unit.inputs]
            if users:
                chosen.append(min(users, key=lambda unit: len(unit.inputs)))
            else:
                strays.append(path)
    return chosen, strays


def main() -> int:
    CACHE.mkdir(parents=True, exist_ok=True)
    version = subprocess.check_output([TIDY[0], "--version"], text=True).partition("\n")[0]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        database = Path(scratch) / "compile_commands.json"
        chosen, strays = choose(read_units(database), [Path(name).resolve() for name in sys.argv[1:]])
        verdicts = list(pool.map(lambda unit: check(unit, database, version), chosen))
    for path in strays:
        print(f"{path}: nothing compiles it; add it to a meson.build, or remove it", file=sys.stderr)
    return 0 if all(verdicts) and not strays else 1


if __name__ == "__main__":
    sys.exit(main())
