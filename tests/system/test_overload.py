"""A link whose queue is full, and drops Hellos with the data around them."""

import json
import subprocess

import pytest
from conftest import PROTOCOLS
from harness import PATIENT, cable, wait_until

OFFERED, CARRIED = "24M", "8mbit"
SECONDS = 60
ENDS = "west", "east"


class Pair:
    """Two switches with a host each. Their link has one kernel interface and one DPDK port.

    A busy machine can stop the load for three Hellos of 10 ms, and the link is then really silent.
    """

    def __init__(self, namespace, daemon, protocol):
        self.protocol = protocol
        self.boxes, self.hosts = (namespace(), namespace()), (namespace(), namespace())
        self.middle = namespace()
        for box, end in zip(self.boxes, ENDS):
            cable(box, "link", self.middle, end)
        for end, other in ENDS, ENDS[::-1]:
            self.nft(f"add table netdev {end}; add chain netdev {end} in {{ type filter hook ingress "
                     f"device {end} priority 0; }}; add rule netdev {end} in fwd to {other}")
        self.switches = []
        for number, port in enumerate(["link", "net_af_packet0,iface=link"]):
            box, host = self.boxes[number], self.hosts[number]
            cable(box, "down", host, "eth0")
            host.ip(f"link set eth0 address 02:00:00:00:00:0{number + 1}")
            host.ip(f"address add 192.0.2.{number + 1}/24 dev eth0")
            host.ip(f"neighbour add 192.0.2.{2 - number} lladdr 02:00:00:00:00:0{2 - number} dev eth0")
            self.switches.append(daemon(box, "--protocol", protocol, "--port", port, "--port", "down",
                                        "--host-port", "down", *PATIENT[1:]))

    def nft(self, commands):
        self.middle.run("nft", commands)

    def settled(self):
        bridges = [switch.show("bridge") for switch in self.switches]
        return all(each["settled"] for each in bridges) and bridges[0]["root_mac"] == bridges[1]["root_mac"]

    def load(self):
        """Returns once UDP flows both ways."""
        self.hosts[0].run("ping", "-c1", "-w30", "192.0.2.2")
        self.hosts[1].start("iperf3", "--server", "--one-off", stdout=subprocess.DEVNULL)
        wait_until(lambda: ":5201" in self.hosts[1].run("ss", "-ltn").stdout, "iperf3 listens")
        self.hosts[0].start("iperf3", "--client", "192.0.2.2", "--udp", "--bidir", "--bitrate", OFFERED,
                            "--length", 1000, "--time", 3 * SECONDS, stdout=subprocess.DEVNULL)
        wait_until(lambda: all(it.show("counters")["ports"][0]["rx_frames"] > 2000 for it in self.switches),
                   "the load flows")

    def narrow(self):
        """Hellos often find a gap between two bursts of the load, so half of them are dropped besides."""
        for end in ENDS:
            tbf = f"tc qdisc add dev {end} root handle 1: tbf rate {CARRIED} burst 4kb limit 1mb"
            self.middle.run(*tbf.split())
            self.middle.run(*f"tc qdisc add dev {end} parent 1:1 pfifo limit 4".split())
            self.nft(f"insert rule netdev {end} in meta length lt 500 numgen random mod 100 < 50 drop")

    def queues(self):
        return [json.loads(self.middle.run("tc", "-s", "-j", "qdisc", "show", "dev", end, "root").stdout)[0]
                for end in ENDS]

    def history(self):
        """Any change of a neighbour, a role or a root is logged."""
        return [(it.log.read_text(), it.show("bridge")["topology_changes"]) for it in self.switches]

    def uptime(self):
        return self.switches[0].show("bridge")["uptime_s"]


@pytest.mark.alone
def test_a_minute_of_overload_loses_no_neighbour_and_moves_no_tree(namespace, daemon):
    pairs = [Pair(namespace, daemon, protocol) for protocol in PROTOCOLS]
    for pair in pairs:
        wait_until(pair.settled, f"{pair.protocol} settles")
    for pair in pairs:
        pair.load()
        if pair.protocol != "rstp":
            wait_until(lambda: all("would be split" in it.log.read_text() for it in pair.switches),
                       "the one link is remarked on")
    before = [pair.history() for pair in pairs]
    for pair in pairs:
        pair.narrow()
    start = pairs[0].uptime()
    wait_until(lambda: pairs[0].uptime() > start + SECONDS, "a minute has passed",
               timeout=2 * SECONDS, pause=1)

    for pair, history in zip(pairs, before):
        shares = [queue["drops"] / (queue["drops"] + queue["packets"]) for queue in pair.queues()]
        excused = sum(switch.show("counters")["control"]["dead_timer_extensions"] for switch in pair.switches)
        print(f"{pair.protocol}: {shares[0]:.0%} and {shares[1]:.0%} lost, {excused} Hellos excused")
        if pair.protocol != "rstp":
            hellos = [sum(switch.show("counters")["protocol"][key] for switch in pair.switches)
                      for key in ("hellos_received", "hellos_sent")]
            print(f"  {hellos[0]} of {hellos[1]} Hellos arrived")
        assert min(shares) >= 0.6 and excused > 0, pair.protocol
        assert pair.history() == history, pair.protocol

    # The end that still receives the load must learn that the other no longer does.
    for pair in pairs:
        root = next(number for number, switch in enumerate(pair.switches) if switch.show("bridge")["is_root"])
        pair.nft(f"insert rule netdev {ENDS[root]} in drop")
    for pair in pairs:
        wait_until(lambda: all(switch.show("bridge")["is_root"] for switch in pair.switches) and
                   not all(switch.show("ports")[0]["forwarding"] for switch in pair.switches),
                   f"{pair.protocol} finds the one-way link")
