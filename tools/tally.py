#!/usr/bin/python3
"""The last line of tools/test, and its exit status, from one STATUS:JUNIT-FILE argument a stage.

A stage can fail with no failed test: it does not build, or a sanitizer objects as the program ends.
That counts as one failure, and so does a stage that ran nothing.
"""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    tags = {child.tag for child in case}
    if tags & {"failure", "error"}:
        return "failed"
    return "skipped" if "skipped" in tags or case.get("status") == "notrun" else "passed"


def main() -> int:
    total: Counter[str] = Counter()
    for argument in sys.argv[1:]:
        status, _, name = argument.partition(":")
        report = Path(name)
        stage = Counter(map(outcome, ElementTree.parse(report).iter("testcase") if report.exists() else []))
        if status != "0" or not stage:
            stage["failed"] = max(stage["failed"], 1)
        if stage["failed"]:
            print(f"The {report.stem} tests failed.")
        total += stage
    print(f"{total['passed']} passed, {total['failed']} failed, {total['skipped']} skipped")
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
