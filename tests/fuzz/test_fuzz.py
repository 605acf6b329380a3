"""A short run of each target with a fixed seed, or with FUZZ_SECONDS a longer one that is new each time."""

import os
import re
import subprocess

import pytest
from seeds import SEEDS, TESTS

BUILD = TESTS.parent / "build"
SECONDS = os.environ.get("FUZZ_SECONDS")
# Each comes to a few seconds.
RUNS = {"mtp": 1500, "rstp": 1500, "amstp": 1500, "fastpath": 1500, "config": 1500, "flags": 1500,
        "topology": 3000, "generator": 1000, "script": 300, "ports": 5000, "edits": 3000, "values": 8000,
        "port-values": 8000, "addresses": 8000, "link-state": 3000,
        **dict.fromkeys(SEEDS["workers"], 1000)}
MANNER = "-max_len=2048", "-timeout=60", "-close_fd_mask=1", "-print_funcs=0"
SANITIZER = "malloc_context_size=4:external_symbolizer_path=/usr/bin/addr2line"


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
    short = ["-seed=1", f"-runs={RUNS.get(target, 30000)}"]
    command = [program(name), *([f"-max_total_time={SECONDS}", kept] if SECONDS else short), tmp_path,
               *TESTS.glob(f"fuzz/found/{target}"), f"-artifact_prefix={kept}-", *MANNER]
    settings = {"FUZZ_TARGET": target, "UBSAN_OPTIONS": "print_stacktrace=1", "ASAN_OPTIONS": SANITIZER}
    result = subprocess.run(command, env=settings, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                            errors="replace")
    if result.returncode != 0:
        pytest.fail(re.sub(r"(?m)^#\d+\t.*\n", "", result.stderr), pytrace=False)
    [(runs, edges)] = re.findall(r"#(\d+)\s+DONE +cov: (\d+)", result.stderr)
    print(f"{target}: {runs} inputs reached {edges} edges")
    assert int(edges) > 10, "the code under test is not instrumented"
