"""Programs that have been installed somewhere, used from outside the checkout."""

import os

from .programs import run


def check_runs_a_lab(folder, name):
    """The `meshtree` in that folder must run a lab with the `meshtreed` beside it."""
    def lab(command, *words):
        return run(folder / "meshtree", "lab", command, "--name", f"{name}-{os.getpid()}", *words,
                   cwd="/", env={"PATH": "/usr/bin:/bin"})

    try:
        lab("up", "ring:3", "--", "--hello-interval", "100ms")
        lab("exec", "h1", "ping", "-c", "1", "-w", "20", "h3")
        assert run("pgrep", "-cf", f"^{folder}/meshtreed ").stdout == "3\n"
    finally:
        lab("down")
