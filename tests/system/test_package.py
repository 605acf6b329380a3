"""The Debian package, unpacked into a folder and used from there. Nothing is installed."""

import re
import tempfile
from pathlib import Path

import pytest

from harness import ROOT, run
from harness.installed import check_runs_a_lab

GENTLY = "nice", "-n", 19  # The tests beside these need their time at once.
pytestmark = pytest.mark.slow


@pytest.fixture
def package():
    with tempfile.TemporaryDirectory(prefix="meshtree-test-") as folder:
        yield Path(run(*GENTLY, ROOT / "tools" / "package", folder, timeout=3000).stdout.strip())


def test_the_package_is_sound_and_runs_a_lab(package):
    tree = package.parent / "tree"
    run("dpkg-deb", "--raw-extract", package, tree)
    version = run("dpkg-deb", "--field", package, "Version").stdout.strip()
    assert run(tree / "usr/bin/meshtreed", "--version").stdout == f"meshtreed {version}\n"
    depends = run("dpkg-deb", "--field", package, "Depends").stdout.strip()
    run("dpkg-checkbuilddeps", "-d", depends, ROOT / "debian" / "control")  # The names exist.
    assert "librte-mempool-ring" in depends and "librte-net-null" in depends
    drivers = re.findall(r"librte-\S+\d", run("dpkg-deb", "--field", package, "Recommends").stdout)
    run("dpkg-checkbuilddeps", "-d", ", ".join(drivers), ROOT / "debian" / "control")
    assert any(name.startswith("librte-net-ice") for name in drivers)
    for program in "meshtreed", "meshtree":
        facts = run("readelf", "--dynamic", "--dyn-syms", "--wide", tree / "usr/bin" / program).stdout
        assert re.search(r"Flags:.* NOW PIE", facts) and "__stack_chk_fail" in facts
        assert re.search(r"__\w+_chk@", facts)  # _FORTIFY_SOURCE
    assert "systemd-sysusers" in (tree / "DEBIAN" / "postinst").read_text()
    run(*GENTLY, "lintian", "--allow-root", "--fail-on", "error,warning", package, timeout=900)

    unit = tree / "lib/systemd/system/meshtree.service"
    assert re.findall(r"^Exec\w+=(\S+)", unit.read_text(), re.MULTILINE) == [
        "/usr/bin/meshtreed", "/usr/bin/meshtreed", "/usr/bin/meshtree", "-ip"]
    assert "SystemCallErrorNumber=EPERM" in unit.read_text()  # Or iopl() in DPDK's virtio is fatal.
    unit.write_text(unit.read_text().replace("=/usr/bin/", f"={tree}/usr/bin/"))
    verdict = run("systemd-analyze", "verify", "--man=no", unit)
    assert "meshtree" not in verdict.stdout + verdict.stderr
    run("systemd-analyze", "security", "--offline=yes", "--threshold=30", unit)

    check_runs_a_lab(tree / "usr/bin", "packaged")
