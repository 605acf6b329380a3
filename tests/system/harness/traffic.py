"""Numbered frames among a lab's hosts, and an account of who got each one how often."""

import itertools
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from .frames import BROADCAST, TEST_ETHERTYPE, frame
from .programs import wait_until

# For `lab up`, in tests that allow no loss: a daemon that waits for a busy core is then not taken for dead.
PATIENT = ("--", "--hello-interval", "100ms")
SHORTEST = ("--hello-time", "1s", "--max-age", "6s", "--forward-delay", "4s")  # That 802.1D allows.
NOBODY = "02:ee:00:00:00:01"
serials = itertools.count()


class Traffic:
    def __init__(self, lab, names=None):
        self.lab = lab
        self.hosts = [lab.hosts[name] for name in names or lab.hosts]
        self.taps = {host: host.tap(ethertype=TEST_ETHERTYPE) for host in self.hosts}
        self.copies = {host: Counter() for host in self.hosts}

    def send(self, host, destination, source=None):
        data = frame(destination, source or host.mac, b"%d" % next(serials))
        self.taps[host].send(data)
        return data

    def collect(self):
        for host, tap in self.taps.items():
            self.copies[host].update(tap.received())
            tap.frames.clear()

    def receivers(self, data):
        return {host.name: copies[data] for host, copies in self.copies.items() if copies[data]}

    def others(self, host):
        return [other for other in self.hosts if other is not host]

    def wait_for(self, due):
        """`due` maps a frame to the hosts that must get it."""
        def missing():
            self.collect()
            return [f"{data[6:12].hex(':')} > {data[:6].hex(':')} at {host.name}"
                    for data, hosts in due.items() for host in hosts if not self.copies[host][data]]

        try:
            wait_until(lambda: not missing(), "every frame has arrived", getattr(self.lab, "patience", 15))
        except AssertionError as error:
            raise AssertionError(f"{error}; missing: {missing()}") from None

    def flush(self):
        """A broadcast from each host, twice over. Stray copies of earlier frames arrive before it ends."""
        for _ in range(2):
            self.wait_for({self.send(host, BROADCAST): self.others(host) for host in self.hosts})

    def check_exactly(self, due):
        self.wait_for(due)
        self.flush()
        for data, hosts in due.items():
            assert self.receivers(data) == {host.name: 1 for host in hosts}, data[:12].hex(" ", 6)

    def wait_until_placed(self, places):
        """Until the tables lead from each switch to each address of `places`, at the host that it maps to."""
        switches = {host.switch: self.lab.switches[host.switch] for host in self.hosts}

        def leads(tables, name, mac, host):
            for _ in tables:
                row = tables.get(name, {}).get(mac)
                if row is None or name == host.switch:
                    return row is not None and row["port"] == host.port
                if row["port"] is None:
                    return row["switch_mac"] == switches[host.switch].mac
                name = switches[name].neighbours.get(row["port"])
            return False

        def placed():
            tables = {name: {row["mac"]: row for row in it.show("hosts")} for name, it in switches.items()}
            return all(leads(tables, name, *place) for name in tables for place in places.items())

        def paths_made():
            """Fast path makes and repairs a path when a frame needs it, and may flood that frame."""
            self.wait_for(due := {self.send(source, mac): [host]
                                  for mac, host in places.items() for source in self.others(host)})
            self.flush()
            assert {count for data in due for count in self.receivers(data).values()} == {1}
            return all(len(self.receivers(data)) == 1 for data in due)

        on_demand = any(switch.protocol == "fastpath" for switch in switches.values())
        wait_until(paths_made if on_demand else placed, "the switches know where the hosts are")

    def wait_until_reached(self, source, target, destination):
        """Tries until a frame gets through."""
        tries = []

        def reached():
            tries.append(self.send(source, destination))
            self.collect()
            return any(self.copies[target][data] for data in tries)

        wait_until(reached, f"{source.name} reaches {destination} at {target.name}")

    def check_floods(self):
        self.check_exactly({self.send(host, destination): self.others(host)
                            for host in self.hosts for destination in (BROADCAST, NOBODY)})

    def send_to_all(self):
        return {self.send(source, target.mac): [target]
                for source, target in itertools.permutations(self.hosts, 2)}

    def check_delivery(self):
        """Between all pairs: broadcast, unknown unicast and unicast each arrive once, and nowhere else."""
        self.check_floods()
        self.wait_until_placed({host.mac: host for host in self.hosts})
        self.check_exactly(self.send_to_all())

    def check_delivery_among_peers(self):
        """Likewise, but others may see a unicast frame once: hubs flood it, and so do bridges amid a change.

        Open vSwitch forwards by a cache, which follows its ports' states a moment later.
        """
        for source, target in itertools.permutations(self.hosts, 2):
            self.wait_until_reached(source, target, BROADCAST)
        self.check_floods()
        self.wait_for(due := self.send_to_all())
        self.flush()
        for data in due:
            assert set(self.receivers(data).values()) == {1}, data[:12].hex(" ", 6)


class Load:
    """Flooded and directed frames from all hosts in the background, so that any loop has food."""

    MOST_SECONDS = 300
    # A frame that is under way while the tree changes may come by the old tree and by the new. One that
    # circles for just a few milliseconds comes many times.
    MOST_COPIES = 3

    def __init__(self, lab, rounds_a_second=200):
        self.traffic = Traffic(lab)
        self.interval = 1 / rounds_a_second
        self.rounds = 0
        self.stopping = threading.Event()
        self.pool = ThreadPoolExecutor(1)

    def __enter__(self):
        self.sender = self.pool.submit(self.send)
        self.flow()
        return self

    def send(self):
        hosts = self.traffic.hosts
        deadline = time.monotonic() + self.MOST_SECONDS
        while not self.stopping.wait(self.interval):
            assert time.monotonic() < deadline, "the load ran out before the test ended"
            lap, place = divmod(self.rounds, len(hosts))
            host = hosts[place]
            for destination in BROADCAST, NOBODY, self.traffic.others(host)[lap % (len(hosts) - 1)].mac:
                self.traffic.send(host, destination)
            self.rounds += 1
            if self.rounds % 16 == 0:
                self.traffic.collect()
        self.traffic.collect()

    def flow(self, rounds=24):
        """Returns when that much more has been sent."""
        target = self.rounds + rounds
        wait_until(lambda: self.rounds >= target or self.sender.done(), "the load flows")

    def __exit__(self, *_):
        self.flow()
        self.stopping.set()
        self.pool.shutdown()
        self.sender.result()
        for host, copies in self.traffic.copies.items():
            for data, count in copies.most_common(1):
                assert count <= self.MOST_COPIES, f"a storm: {host.name} got {count} of {data[:20].hex()}"
            assert copies, f"none of the load reached {host.name}"
