"""A short run of each target with a fixed seed, or with FUZZ_SECONDS a longer one that is new each time."""

import os
import re
import subprocess

import pytest
from seeds import SEEDS, TESTS

BUILD = TESTS.parent / "build"
SECONDS = os.environ.get("FUZZ_SECONDS")
# Each comes to a second or two.
RUNS = {"mtp": 1500, "rstp": 1500, "amstp": 1500, "fastpath": 1500, "config": 1500, "flags": 1500,
        "topology": 3000, "generator": 1000, "script": 300, "ports": 5000}
# Graphviz and igraph keep memory after a file that they refuse.
LEAKY = {"topology"}


def program(name):
    return BUILD / "tests" / "fuzz" / f"{name}_fuzzer"


@pytest.mark.parametrize("name", SEEDS)
def test_every_target_has_seeds(name):
    listed = subprocess.run([program(name)], capture_output=True, text=True, env={}).stdout.split()
    assert listed == list(SEEDS[name])


@pytest.mark.parametrize("name, target", [(name, target) for name in SEEDS for target in SEEDS[name]])
def test_no_input_is_a_fault(name, target, tmp_path):
    seeds = SEEDS[name][target]()
    assert seeds
    for number, seed in enumerate(seeds):
        (tmp_path / f"seed-{number}").write_bytes(seed)
    kept = BUILD / "fuzz" / target
    kept.mkdir(parents=True, exist_ok=True)
    # libFuzzer adds to the first folder.
    manner = [f"-max_total_time={SECONDS}", kept] if SECONDS else ["-seed=1", f"-runs={RUNS.get(target, 30000)}"]
    found = [folder for folder in [TESTS / "fuzz" / "found" / target] if folder.exists()]
    result = subprocess.run(
        [program(name), *manner, tmp_path, *found, f"-artifact_prefix={kept}-", "-max_len=2048", "-timeout=60",
         "-close_fd_mask=1", "-print_funcs=0"], stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace",
        env={"FUZZ_TARGET": target, "UBSAN_OPTIONS": "print_stacktrace=1",
             "ASAN_OPTIONS": f"detect_leaks={int(target not in LEAKY)}:external_symbolizer_path=/usr/bin/addr2line"})
    if result.returncode != 0:
        pytest.fail(re.sub(r"(?m)^#\d+\t.*\n", "", result.stderr), pytrace=False)
    [(runs, edges)] = re.findall(r"#(\d+)\s+DONE +cov: (\d+)", result.stderr)
    print(f"{target}: {runs} inputs reached {edges} edges")
    assert int(edges) > 10, "the code under test is not instrumented"
