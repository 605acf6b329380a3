"""vhost-user ports. Another switch, on DPDK's virtio-user driver, stands in for a guest with no offloads."""

import grp
import os
import pwd
import socket
import stat
from pathlib import Path
from types import SimpleNamespace

import pytest
from harness import MESHTREED, NSTAT, TCP, checksum_errors, run, tell, wait_until


@pytest.fixture
def machines(namespace, daemon, scratch):
    """A server with 192.0.2.1, and a guest with 192.0.2.2."""
    made = SimpleNamespace(server=namespace(), guest=namespace(), path=scratch / "vm.sock")

    def start(box, number, *flags):
        switch = daemon(box, "--local-port", "mesh0", *flags)
        box.ip(f"address replace 192.0.2.{number}/24 dev mesh0")
        return switch

    made.switch = lambda arguments="": start(made.server, 1, "--priority=0", "--host-port", "net_vhost0",
                                             "--port", f"net_vhost0,iface={made.path}{arguments}")
    made.nic = lambda arguments="": start(made.guest, 2,
                                          "--port", f"virtio_user0,path={made.path}{arguments}")
    made.server.start(*TCP)
    made.guest.start(*TCP)
    return made


def check_tcp(machines):
    machines.server.run(*TCP, "192.0.2.2", 4)
    machines.guest.run(*TCP, "192.0.2.1", 4)
    for box in machines.server, machines.guest:
        assert not checksum_errors(box.run(*NSTAT.split()).stdout)


def refusal(switch, path):
    return tell(switch, "port", "add", f"net_vhost0,iface={path}", check=False).stderr


def kill(switch):
    switch.process.kill()
    switch.process.wait()


def test_as_a_server_it_outlives_its_guest_and_takes_over_a_dead_switchs_socket(machines):
    switch = machines.switch()
    assert not switch.show("ports")[0]["link"]
    for _ in range(2):
        nic = machines.nic()
        check_tcp(machines)
        kill(nic)
        wait_until(lambda: not switch.show("ports")[0]["link"], "the link is down")
    assert switch.show("counters")["ports"][0]["reconnections"] >= 1
    kill(switch)
    switch = machines.switch()
    machines.nic()
    check_tcp(machines)
    assert switch.stop() == 0 and not machines.path.exists()


def test_as_a_client_it_waits_for_its_guest(machines):
    switch = machines.switch(",client=1,queues=2")
    for _ in range(2):
        nic = machines.nic(",server=1")
        check_tcp(machines)
        kill(nic)
        machines.path.unlink()
    tell(switch, "port", "remove", "net_vhost0")
    assert switch.stop() == 0


def test_one_is_added_at_run_time_with_an_owner_and_a_mode(namespace, daemon, scratch):
    switch = daemon(namespace(), "--port", "net_null0,no-rx=1")
    path = scratch / "vm.sock"
    mapped = Path("/proc/self/uid_map").read_text().split()[2] != "1"  # A user namespace may have root alone.
    user, group = pwd.getpwuid(1 if mapped else 0), grp.getgrgid(2 if mapped else 0)
    for _ in range(2):
        rights = f"owner={user.pw_name},group={group.gr_gid},mode=640"
        tell(switch, "port", "add", f"net_vhost_web,iface={path},{rights}")
        found = path.stat()
        assert (found.st_uid, found.st_gid, stat.S_IMODE(found.st_mode)) == (user.pw_uid, group.gr_gid, 0o640)
        assert "socket of another port" in refusal(switch, path)
        assert path.exists()
        tell(switch, "port", "remove", "net_vhost_web")
        assert not path.exists()


def test_what_is_in_the_way_of_its_socket_is_left_alone(namespace, daemon, scratch):
    switch = daemon(namespace(), "--port", "net_null0,no-rx=1")
    (scratch / "file").write_text("kept")
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(str(scratch / "live"))
        other.listen()
        for name, complaint in (("file", "is no socket"), ("live", "another program listens"),
                                ("no/folder", "see that its folder exists")):
            assert complaint in refusal(switch, scratch / name)
    assert {"file", "live"} <= set(os.listdir(scratch)) and len(switch.show("ports")) == 1


@pytest.mark.parametrize("arguments, complaint", [
    ("", "give the path of its socket"), (",iface=" + "x" * 108, "at most 107 bytes"),
    (",iface=s,mode=999", "'mode=999' will not do; write it in octal"), (",iface=s,owner=-", "no such user"),
    (",iface=s,group=", "no such group"), (",iface=s,clinet=1", "the arguments are iface, client"),
    (",iface=s,client", "use 0 or 1"), (",iface=s,client=1,mode=660", "the other side makes the socket")])
def test_bad_arguments_are_named(arguments, complaint):
    result = run(MESHTREED, "--check", "--port", f"net_vhost0{arguments}", check=False)
    assert result.returncode == 1 and complaint in result.stderr
