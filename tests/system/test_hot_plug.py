"""Ports that are added and removed while frames cross the others."""

import threading

from harness import BROADCAST, cable, frame, meshtree, wait_until
from test_hardship import ONE, TWO, crosses, every_buffer_returns, host_ports, link


def test_other_ports_lose_nothing_and_a_removed_interface_is_restored(namespace, daemon, protocol):
    box, far = namespace(), namespace()
    for name in "p1", "p2", "p3":
        cable(box, name, far, name)
    as_found = box.ip("-d link show p3")
    switch = daemon(box, *host_ports("p1", "p2"))
    one, two, three = (far.tap(name) for name in ("p1", "p2", "p3"))
    crosses(one, two)
    sent, enough = [], threading.Event()

    def talk():
        while not enough.wait(0.002) and len(sent) < 20000:
            sent.append(frame(BROADCAST, ONE, b"%d" % len(sent), ethertype=0x9001))
            one.send(sent[-1])

    def port(*words):
        meshtree("port", *words, "--socket", switch.socket)

    talker = threading.Thread(target=talk)
    talker.start()
    try:
        for _ in range(2):
            port("add", "p3", "host-port=yes")
            port("add", "net_null0,no-rx=1")
            crosses(three, one, TWO)
            port("remove", "net_null0", "p3")
            assert box.ip("-d link show p3") == as_found
    finally:
        enough.set()
        talker.join()
    two.expect(sent[-1])
    assert [data for data in two.received() if data[12:14] == b"\x90\x01"] == sent
    every_buffer_returns(switch)
    assert switch.stop() == 0


def test_a_memif_server_is_removed_while_its_client_keeps_calling_and_is_added_again(namespace, daemon):
    box = namespace()
    server = daemon(box, "--port", "net_null0,no-rx=1", "--port", "net_memif0,role=server")
    client = daemon(box, "--port", "net_memif0,role=client")
    for _ in range(2):
        wait_until(lambda: link(client, "net_memif0"), "the link is up")
        meshtree("port", "remove", "net_memif0", "--socket", server.socket)
        wait_until(lambda: not link(client, "net_memif0"), "the link is down")
        assert "memif" not in box.run("ss", "-xl").stdout
        meshtree("port", "add", "net_memif0,role=server", "--socket", server.socket)
    wait_until(lambda: link(server, "net_memif0"), "the link is up")
    assert client.stop() == server.stop() == 0
