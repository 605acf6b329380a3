"""A host that floods the switch with made-up addresses fills the table, and costs the other ports nothing."""

from harness import BROADCAST, PATIENT, Traffic, cable, frame, wait_until

ROOM = 100
HOSTS = [f"02:00:00:00:00:0{number}" for number in (1, 2)]


def test_a_flood_of_addresses_is_counted_and_logged_and_evicts_nobody(namespace, daemon):
    box, far = namespace(), namespace()
    flags = ["--max-hosts", str(ROOM)]
    for number in 1, 2, 3:
        cable(box, f"p{number}", far, f"h{number}")
        flags += ["--port", f"p{number}", "--host-port", f"p{number}"]
    switch = daemon(box, *flags)
    wait_until(lambda: all(port["role"] == "host" for port in switch.show("ports")), "the ports forward")
    one, two, flooder = (far.tap(f"h{number}") for number in (1, 2, 3))

    def places():
        return {host["mac"]: host["port"] for host in switch.show("hosts")}

    for tap, mac in zip((one, two), HOSTS):
        tap.send(frame(BROADCAST, mac))
    wait_until(lambda: len(places()) == 2, "both hosts are learned")

    for batch in range(20):
        made_up = [f"02:ff:00:00:{batch:02x}:{number:02x}" for number in range(100)]
        flooder.send(*(frame(HOSTS[0], mac) for mac in made_up))
        one.expect(frame(HOSTS[0], made_up[-1]))
    wait_until(lambda: switch.show("counters")["protocol"]["hosts_refused"] >= 2002 - ROOM, "all are counted")
    wait_until(lambda: "host table is full" in switch.log.read_text(), "it is logged")
    assert switch.log.read_text().count("host table is full") < 10
    known = places()
    assert len(known) == ROOM and [known[mac] for mac in HOSTS] == [1, 2]

    # Known hosts are still switched, and one that found no room is reached by flooding.
    one.send(switched := frame(HOSTS[1], HOSTS[0]), flooded := frame(made_up[-1], HOSTS[0]))
    two.expect(switched)
    flooder.expect(flooded)
    assert switched not in flooder.received()


def test_new_hosts_elsewhere_displace_those_of_the_port_that_has_most(new_lab, protocol):
    lab = new_lab("ring:3", "--hosts", 2, *PATIENT, "--max-hosts", 1000)
    traffic, flooder = Traffic(lab), lab.hosts["h1"]
    for batch in range(100):
        due = [traffic.send(flooder, BROADCAST, f"02:ff:00:00:{batch:02x}:{number:02x}")
               for number in range(100)]
        traffic.wait_for({due[-1]: traffic.others(flooder)})
    first = lab.switches["1"]
    wait_until(lambda: "host table is full at 1000 hosts, and port 3 has most" in first.log.read_text(),
               "it is logged")
    wait_until(lambda: any("mostly from port 3 (eth3) of 1" in each["cause"]
                           for each in first.show("findings")))

    Traffic(lab, ["h2", "h3", "h4", "h5", "h6"]).check_delivery()  # They have not spoken before.
    wait_until(lambda: first.show("counters")["protocol"]["hosts_displaced"] > 0, "some have made room")
    wait_until(lambda: all(switch.show("bridge")["hosts"] <= 1000 for switch in lab.ours()),
               "no table is over")
