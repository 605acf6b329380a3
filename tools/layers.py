#!/usr/bin/python3
"""Checks that includes inside dataplane/ run one way, and that protocols stay in their folders."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATAPLANE = ROOT / "dataplane"
# A folder includes only itself and those before it. The last is dataplane/ itself.
LAYERS = ["runtime", "api", "fdb", "ports", "features", "worker", "pipelines", "capture", ""]
PROTOCOLS = [path.name for path in (ROOT / "src" / "protocols").iterdir() if path.is_dir()]


def layer_of(path: Path) -> int:
    return LAYERS.index(path.parts[0] if len(path.parts) > 1 else "")


def upward_includes() -> Iterator[str]:
    for source in sorted(DATAPLANE.rglob("*.[ch]pp")):
        for header in re.findall(r'#include "(.*)"', source.read_text()):
            own = source.relative_to(DATAPLANE)
            if (DATAPLANE / header).exists() and layer_of(Path(header)) > layer_of(own):
                yield f"{source}: includes {header}, which comes later in tools/layers.py"


def named_protocols() -> Iterator[str]:
    names = "|".join(PROTOCOLS)
    elsewhere = rf'(?:protocol\S*|name) [=!]= "(?:{names})"|#include "(?:protocols/|pipelines/)?(?:{names})/'
    for folder in "include", "controlplane", "dataplane", "src":
        pattern = re.compile(f"(?i){names}" if folder == "include" else elsewhere)
        for source in sorted((ROOT / folder).rglob("*.[ch]pp")):
            found = pattern.search(source.read_text())
            if found and not set(source.relative_to(ROOT).parts) & set(PROTOCOLS):
                yield f"{source}: '{found[0]}' names a protocol outside its own folders; ask its module"


def main() -> int:
    faults = [*upward_includes(), *named_protocols()]
    for line in faults:
        print(line, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
