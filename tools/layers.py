#!/usr/bin/python3
"""Checks for tools/lint that includes inside dataplane/ run one way."""

import re
import sys
from pathlib import Path

DATAPLANE = Path(__file__).resolve().parents[1] / "dataplane"
# A folder includes only itself and those before it. The last is dataplane/ itself.
LAYERS = ["runtime", "api", "fdb", "ports", "features", "worker", "pipelines", "capture", ""]


def layer_of(path: Path) -> int:
    return LAYERS.index(path.parts[0] if len(path.parts) > 1 else "")


def main() -> int:
    upward = [f"{source}: includes {header}, which comes later in tools/layers.py"
              for source in sorted(DATAPLANE.rglob("*.[ch]pp"))
              for header in re.findall(r'#include "(.*)"', source.read_text())
              if (DATAPLANE / header).exists()
              and layer_of(Path(header)) > layer_of(source.relative_to(DATAPLANE))]
    for line in upward:
        print(line, file=sys.stderr)
    return 1 if upward else 0


if __name__ == "__main__":
    sys.exit(main())
