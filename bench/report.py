#!/usr/bin/python3
"""Joins runs of `meshtree bench --json` into one table, one JSON file and one chart."""

import argparse
import json
from pathlib import Path
from typing import Any

import matplotlib  # type: ignore

matplotlib.use("svg")
from matplotlib import pyplot  # noqa: E402

Row = dict[str, Any]
PROTOCOLS = {"mtp": "MTP", "rstp": "RSTP", "amstp": "AMSTP", "fastpath": "Fast path"}
COLOURS = {"meshtreed": "#1f6fb2", "ovs-dpdk": "#d9822b"}


def case_name(row: Row) -> str:
    protocol = f"{PROTOCOLS.get(row['protocol'], row['protocol'])} " if row["program"] == "meshtreed" else ""
    words = [protocol + row["traffic"], f"{row['hosts']:,} hosts"]
    if row["size"] != "64":
        words.append("IMIX" if row["size"] == "imix" else f"{row['size']} bytes")
    if row["addresses"] != "random":
        words.append(row["addresses"])
    if row.get("shape"):
        words.append(row["shape"])
    if row["workers"] != 1:
        words.append(f"{row['workers']} workers")
    if row["other_instruction_set"]:
        words.append(row["other_instruction_set"].upper())
    return ", ".join(words)


def spread(values: Row | None, decimals: int) -> str:
    if not values:
        return "-"
    median, least, most = (f"{values[key]:.{decimals}f}" for key in ("median", "min", "max"))
    return f"{median} ({least} to {most})"


def table(rows: list[Row]) -> str:
    """In Markdown."""
    lines = [["Case", "Switch", "Mpps", "testpmd", "Ratio"]]
    for row in rows:
        rate = spread(row["mpps"], 1) if row["learned"] else "did not finish learning"
        lines.append([case_name(row), row["program"], rate, spread(row["testpmd_mpps"], 0),
                      spread(row["ratio"], 3)])
        if row["share_of_calm"]:
            lines.append(["the same, as a share of no churn", "", "", "", spread(row["share_of_calm"], 3)])
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


def draw(rows: list[Row], processor: str, path: Path) -> None:
    rows = [row for row in rows if row["ratio"]]
    figure, axes = pyplot.subplots(figsize=(9, 1.2 + 0.28 * len(rows)), layout="constrained")
    for place, row in enumerate(rows):
        ratio = row["ratio"]
        axes.barh(place, ratio["median"], color=COLOURS.get(row["program"], "grey"), label=row["program"],
                  xerr=[[ratio["median"] - ratio["min"]], [ratio["max"] - ratio["median"]]])
        axes.text(ratio["max"] + 0.01, place, f"{row['mpps']['median']:.1f} Mpps", va="center", size=8)
    axes.set_yticks(range(len(rows)), [case_name(row) for row in rows], size=9)
    axes.set(xlim=(0, 1), ylim=(len(rows) - 0.4, -0.6), title=f"In-process ports, {processor}",
             xlabel="Share of testpmd's rate: median, least and most")
    handles, labels = axes.get_legend_handles_labels()
    named = dict(zip(labels, handles))
    axes.legend(named.values(), named.keys(), loc="lower right")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "meshtree"})
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="gets results.md, results.json and results.svg")
    parser.add_argument("runs", type=Path, nargs="+")
    arguments = parser.parse_args()
    try:
        runs = [json.loads(path.read_bytes()) for path in arguments.runs]
        sets = [run.get("instruction_set") for run in runs]
        rows = [{**row, "protocol": run["protocol"], "workers": run["workers"],
                 "other_instruction_set": used if used != sets[0] else None}
                for run, used in zip(runs, sets) for row in run["results"]]
    except (OSError, ValueError, KeyError, TypeError) as error:
        parser.exit(1, f"{parser.prog}: {error!r}; give it the output of 'meshtree bench --json'\n")

    setting = {key: value for key, value in runs[0].items() if key not in ("protocol", "workers", "results")}
    arguments.folder.mkdir(parents=True, exist_ok=True)
    (arguments.folder / "results.json").write_text(json.dumps({**setting, "results": rows}, indent=2) + "\n")
    (arguments.folder / "results.md").write_text(table(rows))
    draw(rows, setting["processor"], arguments.folder / "results.svg")
    print(f"{table(rows)}\nThe table, JSON and chart are in {arguments.folder}.")


if __name__ == "__main__":
    main()
