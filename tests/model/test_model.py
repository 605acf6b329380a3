"""Spin's exhaustive search of mtp.pml."""

import re
from pathlib import Path

import pytest
from harness import run

MODEL = Path(__file__).with_name("mtp.pml")
ci = pytest.mark.ci


def search(folder, switches, links, faults, without=0):
    run("spin", f"-DSWITCHES={switches}", f"-DLINKS={links}", f"-DFAULTS={faults}", f"-DWITHOUT={without}",
        "-a", MODEL, cwd=folder)
    # A run that comes to rest must not count as one that goes on for ever.
    run("gcc", "-O2", "-w", "-DNOSTUTTER", "-DNOREDUCE", "-DNOFAIR", "-DMEMLIM=20000", "-o", "pan", "pan.c",
        cwd=folder)
    table_bits = 27 if links == 6 and not without else 23
    return run("./pan", "-a", "-n", "-b", f"-w{table_bits}", cwd=folder, timeout=4 * 3600).stdout


# The numbers of connected graphs on labelled vertices: 43 in all.
@pytest.mark.parametrize("switches, links, graphs, faults", [
    (2, 1, 1, 6),
    (3, 2, 3, 6),
    pytest.param(3, 3, 1, 6, marks=ci),
    (4, 3, 16, 3),
    pytest.param(4, 4, 15, 1, marks=ci),
    (4, 4, 15, 2),
    (4, 5, 6, 1),
    (4, 6, 1, 1),
])
def test_floods_never_loop_and_the_tree_settles(tmp_path, switches, links, graphs, faults):
    output = search(tmp_path, switches, links, faults)
    assert "errors: 0" in output and "Search not completed" not in output, output
    assert len(set(re.findall(r"^graph (\w+)", output, re.MULTILINE))) == graphs
    print(re.search(r"\S+ states, stored", output)[0])


@pytest.mark.parametrize("without, switches, links, faults, error", [
    (1, 3, 3, 1, "assertion violated no_cycle"),
    (2, 3, 3, 2, "assertion violated no_cycle"),
    pytest.param(3, 4, 5, 1, "assertion violated no_cycle", marks=ci),
    (4, 3, 3, 1, "assertion violated no_cycle"),
    pytest.param(5, 3, 3, 1, "acceptance cycle", marks=ci),
])
def test_no_rule_can_be_left_out(tmp_path, without, switches, links, faults, error):
    assert error in search(tmp_path, switches, links, faults, without)
