"""The Mininet switch class. `mn` is not run, as after any error it kills and deletes all over the machine."""

import json
import os

from harness import MESHTREE, ROOT

RING = """
import json, runpy, sys
from functools import partial
from mininet.net import Mininet

Mininet.inited = True  # Or it would raise the limits of the whole machine.
switch = runpy.run_path(sys.argv[1])["switches"]["meshtree"]
net = Mininet(switch=partial(switch, protocol=sys.argv[2]), controller=None)
ring = [net.addSwitch(f"s{number}", priority=4096 * (4 - number)) for number in (1, 2, 3)]
for place, each in enumerate(ring):
    net.addLink(each, ring[place - 1])
    net.addLink(each, net.addHost(f"h{place + 1}"))
try:
    net.start()
    losses = [net.pingAll(timeout=5)]
    net.configLinkStatus("s1", "s3", "down")
    net.waitConnected(30)
    losses.append(net.pingAll(timeout=5))
    print(json.dumps([losses, json.loads(ring[2].dpctl("show", "bridge", "--json"))]))
finally:
    net.stop()
"""


def test_pingall_on_a_ring_before_and_after_a_cut(namespace, protocol):
    result = namespace().run(
        "/usr/bin/python3", "-c", RING, ROOT / "contrib" / "mininet" / "meshtree_mininet.py", protocol,
        env={**os.environ, "PATH": f"{MESHTREE.parent}:{os.environ['PATH']}"})
    losses, bridge = json.loads(result.stdout)
    assert losses == [0, 0], result.stderr
    assert bridge["protocol"] == protocol and bridge["is_root"]
