"""The Debian package under real systemd, as docs/install.md and docs/nics.md have it set up."""

import json
import re
import shutil
import tempfile
from pathlib import Path

import pytest
from harness import BROADCAST, ROOT, frame, last_release, run, wait_until


@pytest.fixture
def packages():
    """Those of the last release and of this checkout, as the guest sees them."""
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as name:
        folder = Path(name)
        [released] = last_release().glob("*.deb")
        shutil.copy(released, folder / "released.deb")
        built = Path(run(ROOT / "tools" / "package", folder, timeout=3000).stdout.strip())
        yield [Path("/mnt") / each.relative_to(ROOT) for each in (folder / "released.deb", built)]


class Service:
    def __init__(self, machine, wires):
        self.machine, self.wires = machine, wires

    def property(self, name):
        return self.machine.run(f"systemctl show --value -p {name} meshtree").strip()

    def wait_until(self, condition, what):
        try:
            wait_until(condition, what, timeout=180, pause=1)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.machine.run('journalctl -b -n 40 -u meshtree')}") from None

    def wait_until_forwarding(self):
        self.wait_until(lambda: self.property("SubState") == "running", "the service runs")
        data = frame(BROADCAST, "02:00:00:00:00:01")
        source, *targets = self.wires
        for wire in targets:
            wire.received().clear()
        self.wait_until(lambda: source.send(data) or all(data in wire.received() for wire in targets),
                        "a broadcast crosses")


def configure(machine, *ports):
    sections = "".join(f"[port {port}]\nhost-port = yes\n" for port in ports)
    machine.run("mkdir -p /etc/meshtree\n"
                f"cat > /etc/meshtree/meshtree.conf <<END\npriority = 8192\n{sections}END")


def bind_at_boot(machine, driver, nics):
    lines = "".join(f"pci {nic.address} {driver}\n" for nic in nics)
    machine.run(f"cat >> /etc/dpdk/interfaces <<END\n{lines}END\n"
                "echo NR_2M_PAGES=256 >> /etc/dpdk/dpdk.conf; systemctl restart dpdk")


def test_a_life_from_upgrade_to_purge(new_machine, packages):
    released, built = packages
    with new_machine(iommu=True, systemd=True) as machine:
        (first, second, late), wires = zip(*(machine.wire(model) for model in ("e1000e", "virtio", "virtio")))
        service = Service(machine, wires[:2])
        machine.boot(absent=[late])

        # The last release runs on kernel interfaces, and goes on through the upgrade.
        machine.run(f"dpkg --install {released}", timeout=600)
        configure(machine, f"ens{first.slot}", f"ens{second.slot}")
        machine.run("systemctl enable --now meshtree")
        service.wait_until_forwarding()
        pid = service.property("MainPID")
        machine.run(f"dpkg --install {built}", timeout=600)
        assert (service.property("MainPID"), service.property("UnitFileState")) == (pid, "enabled")
        machine.run("meshtree show ports; systemctl restart meshtree")
        service.wait_until_forwarding()

        # It boots onto PCI ports, and waits for an interface for longer than systemd would by default.
        machine.run("systemctl stop meshtree")
        bind_at_boot(machine, "vfio-pci", [first, second])
        configure(machine, first.address, second.address, f"ens{late.slot}")
        machine.reboot()
        service.wait_until(lambda: int(service.property("NRestarts")) > 5, "it has tried again and again")
        machine.plug(late)
        service.wires = wires
        service.wait_until_forwarding()
        pid = service.property("MainPID")
        assert machine.run(f"ps -o user= -p {pid}").strip() == "meshtree"
        assert "huge" in machine.run(f"cat /proc/{pid}/numa_maps")

        machine.run("sed -i s/8192/4096/ /etc/meshtree/meshtree.conf; systemctl reload meshtree")
        assert json.loads(machine.run("meshtree show bridge --json"))["priority"] == 4096
        assert service.property("MainPID") == pid

        machine.run(f"kill -STOP {pid}")
        service.wait_until(lambda: service.property("MainPID") not in (pid, "0"), "the watchdog restarts it")
        assert "Watchdog timeout" in machine.run("journalctl -b -u meshtree")
        service.wait_until_forwarding()

        machine.run("dpkg --purge meshtree", timeout=600)
        assert machine.run("pgrep -x meshtreed", status=1) == ""
        left = machine.run("find /etc /run /usr /var/lib /lib/ -xdev -iname '*meshtree*' | sort").split()
        assert left == ["/etc/meshtree", "/etc/meshtree/meshtree.conf"]  # The operator's own.
        assert "HugePages_Free:      256" in machine.run("cat /proc/meminfo")


def test_a_killed_daemons_link_to_a_switch_goes_down_until_it_is_back(new_machine, packages):
    with new_machine(iommu=False, systemd=True) as machine:
        machine.boot()
        machine.run(f"dpkg --install {packages[1]}", timeout=600)
        machine.run("""
            ip link add near type veth peer name far; mkdir -p /etc/meshtree
            printf '%s\\n' 'port = near' 'hello-interval = 2s' > /etc/meshtree/meshtree.conf
            systemctl start meshtree
            systemd-run meshtreed --port far --hello-interval 2s --socket /run/far.sock""")
        service = Service(machine, [])

        def listed():
            return "down" in machine.run("cat /run/meshtree/links-down", None).split()

        def carrier_losses():
            return int(machine.run("cat /sys/class/net/far/carrier_down_count"))

        service.wait_until(listed, "the link is listed")
        before = carrier_losses()
        machine.run("systemctl kill -s KILL --kill-whom=main meshtree")
        service.wait_until(lambda: service.property("NRestarts") == "1" and listed(), "it is back")
        assert carrier_losses() == before + 1


def test_the_manuals_drop_in_lets_the_service_use_uio(new_machine, packages):
    [drop_in] = re.findall(r"```ini\n(.*?)```", (ROOT / "docs" / "install.md").read_text(), re.DOTALL)
    with new_machine(iommu=False, systemd=True) as machine:
        nics, wires = zip(*(machine.wire(model) for model in ("e1000", "vmxnet3")))
        machine.boot()
        machine.run(f"dpkg --install {packages[1]}", timeout=600)
        bind_at_boot(machine, "uio_pci_generic", nics)
        configure(machine, *(nic.address for nic in nics))
        assert "run the switch as root" in machine.run(
            "systemctl start meshtree || journalctl --sync && journalctl -u meshtree")
        machine.run("mkdir /etc/systemd/system/meshtree.service.d; cd $_\n"
                    f"cat > uio.conf <<END\n{drop_in}END\n"
                    "systemctl daemon-reload; systemctl restart meshtree")
        Service(machine, wires).wait_until_forwarding()


def test_local_and_vhost_user_ports_work_in_the_sandbox(new_machine, packages):
    """In place of guests, an unprivileged switch has two virtio-user ports and a namespace has its host."""
    with new_machine(iommu=False, systemd=True) as machine:
        machine.boot()
        machine.run(f"dpkg --install {packages[1]}", timeout=600)
        machine.run("""
            useradd --groups kvm qemu; install -d -o qemu -g kvm /run/qemu; mkdir -p /etc/meshtree
            printf '%s\\n' 'local-port = mesh0' 'metrics = 192.0.2.1:9464' 'priority = 0' \\
                'eal = --in-memory' \\
                '[port net_vhost_a,iface=/run/meshtree/a.sock,owner=qemu,mode=600]' 'host-port = yes' \\
                > /etc/meshtree/meshtree.conf
            dpdk-hugepages.py --pagesize 2M --reserve 512M
            systemctl start meshtree; ip address add 192.0.2.1/24 dev mesh0
            meshtree port add net_vhost_b,iface=/run/qemu/b.sock,client=1 host-port=yes""")
        assert machine.run("stat -c '%U %a' /run/meshtree/a.sock") == "qemu 600\n"
        service = Service(machine, [])
        service.wait_until(lambda: "(mesh0): net_virtio_user" in machine.run("journalctl -u meshtree"),
                           "the local port is on virtio-user")

        def check(number, arguments):
            machine.run(f"ip netns add guest{number}")
            machine.call("start", ["ip", "netns", "exec", f"guest{number}", "setpriv", "--reuid=qemu",
                                   "--regid=kvm", "--clear-groups", "--inh-caps=+net_admin,+net_raw",
                                   "--ambient-caps=+net_admin,+net_raw", "sh", "-c",
                                   f"umask 002; exec meshtreed --socket /run/qemu/{number} --local-port eth0 "
                                   f"--virtio-user no --port virtio_user0,{arguments} -- --no-huge"],
                         f"/run/guest{number}.log")
            address = f"ip -n guest{number} address add 192.0.2.{number}/24 dev eth0"
            service.wait_until(lambda: machine.call("run", address, 60)[0] == 0, "the stand-in runs")
            fetch = ("import urllib.request as r; "
                     "print(r.urlopen('http://192.0.2.1:9464/metrics', timeout=5).read())")
            command = f'ip netns exec guest{number} python3 -c "{fetch}"'
            service.wait_until(lambda: "net_vhost_b" in machine.run(command, None), "the metrics cross")

        check(2, "path=/run/meshtree/a.sock")
        check(3, "path=/run/qemu/b.sock,server=1")
        machine.run("systemctl kill -s KILL meshtree")
        service.wait_until(lambda: service.property("NRestarts") == "1" and
                           service.property("SubState") == "running", "it is back")
        assert "192.0.2.1/24" in machine.run("ip address show mesh0; test -S /run/meshtree/a.sock")
