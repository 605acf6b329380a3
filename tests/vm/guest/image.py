"""The guest's disk: a small Debian with this machine's release and libraries, made once and cached."""

import fcntl
import hashlib
import os
import platform
import re
import shutil
from pathlib import Path

from harness import MESHTREE, MESHTREED, run

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "meshtree" / "vm"
# Beside the system itself, what docs/nics.md has a user install and what the package depends on.
PACKAGES = ["linux-image-amd64", "systemd-sysv", "udev", "dbus", "python3", "procps", "dpdk", "iproute2",
            "iputils-ping", "nftables", "pciutils"]
DRIVERS = ["mempool-ring", "net-null", "net-e1000-", "net-virtio", "net-vmxnet3-"]
SET_UP = r"""
    printf '%s\n' '/dev/vda / ext4 defaults' 'checkout /mnt 9p trans=virtio,ro,cache=loose' > etc/fstab
    printf '%s\n' '[Unit]' 'DefaultDependencies=no' 'RequiresMountsFor=/mnt' '[Service]' 'KillMode=process' \
        'ExecStart=/usr/bin/python3 /mnt/tests/vm/guest/agent.py' > etc/systemd/system/agent.service
    ln -s ../agent.service etc/systemd/system/multi-user.target.wants/
    rm -f etc/systemd/system/timers.target.wants/*
    echo guest > etc/hostname
"""
# An initramfs with every driver takes long to make, and to unpack under emulation.
SMALL_INITRAMFS = r"""
    mkdir -p etc/initramfs-tools/conf.d usr/share/initramfs-tools/modules.d
    echo MODULES=list > etc/initramfs-tools/conf.d/small
    printf '%s\n' virtio_pci virtio_blk ext4 > usr/share/initramfs-tools/modules.d/disk
"""


def library_packages():
    needed = re.findall(r"NEEDED\s+(\S+)", run("objdump", "-p", MESHTREE, MESHTREED).stdout)
    owners = run("dpkg-query", "--search", *(f"*/{name}" for name in needed)).stdout
    names = set(re.findall(r"^([^:\s]+)(?::amd64)?: ", owners, re.MULTILINE))
    [abi] = {name.removeprefix("librte-eal") for name in names if name.startswith("librte-eal")}
    return sorted(names | {f"librte-{name}{abi}" for name in DRIVERS})


def image():
    """The folder that has `disk`, `vmlinuz` and `initrd.img`."""
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    packages = PACKAGES + library_packages()
    versions = run("dpkg-query", "--show", "libdpdk-dev").stdout
    recipe = repr([release, packages, versions, SET_UP, SMALL_INITRAMFS])
    folder = CACHE / hashlib.sha256(recipe.encode()).hexdigest()[:16]
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            for outdated in CACHE.glob("*/"):
                shutil.rmtree(outdated)
            (part := CACHE / "part").mkdir()
            run("mmdebstrap", "--variant=apt", "--format=ext2", f"--include={','.join(packages)}",
                "--dpkgopt=path-exclude=/lib/modules/*/kernel/drivers/[gms]*/*",
                "--dpkgopt=path-exclude=/lib/modules/*/kernel/sound/*",
                f'--setup-hook=cd "$1" {SMALL_INITRAMFS}', f'--customize-hook=cd "$1" {SET_UP}',
                *(f"--customize-hook=download /{name} {part / name}" for name in ("vmlinuz", "initrd.img")),
                release, part / "disk", timeout=3000)
            run("resize2fs", "-f", part / "disk", "2G")
            part.rename(folder)
    return folder


if __name__ == "__main__":
    image()
