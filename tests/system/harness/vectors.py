"""The samples in tests/vectors, which stand for what earlier releases wrote and what scripts rely on."""

import json
from functools import reduce

from .programs import ROOT

VECTORS = ROOT / "tests" / "vectors"


def frames():
    """By name."""
    named = {}
    for line in (VECTORS / "wire-1.txt").read_text().splitlines():
        if line[:1].isalpha():
            name = line
        elif line.startswith(" "):
            named[name] = named.get(name, b"") + bytes.fromhex(line)
    return named


def sample(name):
    return json.loads((VECTORS / name).read_text())


def merged(one, other):
    """One value with every key that either has, and with no null that the other fills."""
    if isinstance(one, dict) and isinstance(other, dict):
        return {key: merged(one.get(key), other.get(key)) for key in {**one, **other}}
    if isinstance(one, list) and isinstance(other, list):
        return one + other
    return other if one is None else one


def broken_promises(old, new, path=""):
    """The keys of `old` that `new` lacks, or that now hold another type. Any of them may be null."""
    if old is None or new is None or old == []:
        return []
    if isinstance(old, dict) and isinstance(new, dict):
        return [broken for key in old for broken in (
            broken_promises(old[key], new[key], f"{path}.{key}") if key in new else [f"{path}.{key}"])]
    if isinstance(old, list) and isinstance(new, list):
        return broken_promises(reduce(merged, old), reduce(merged, new, None), f"{path}[]")
    return [] if type(old) is type(new) or {type(old), type(new)} == {int, float} else [f"{path} (its type)"]
