"""What the system tests are made of. conftest.py hands these out as fixtures, and cleans up after them."""

from .frames import BROADCAST, Tap, frame
from .lab import Lab
from .namespace import Namespace, cable
from .programs import (MESHTREE, MESHTREED, NSTAT, ROOT, TCP, checksum_errors, last_release, meshtree, run,
                       tell, wait_until)
from .switch import Daemon, Switch
from .traffic import PATIENT, SHORTEST, Load, Traffic

__all__ = ["BROADCAST", "MESHTREE", "MESHTREED", "NSTAT", "PATIENT", "ROOT", "SHORTEST", "TCP", "Daemon",
           "Lab", "Load", "Namespace", "Switch", "Tap", "Traffic", "cable", "checksum_errors", "frame",
           "last_release", "meshtree", "run", "tell", "wait_until"]
