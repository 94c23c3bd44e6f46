"""The restricted candidate list: construction draws each next city from it."""

import math

from heuristics.random_stream import Stream, below, uniform
from qcars.numeric import Floats
from qcars.system.kernels import kernel

UNIFORM = 0
FAVOUR_HIGH = 1
FAVOUR_LOW = 2
# Gives entries of value 0 equal chances.
_TINY = 1e-100


@kernel
def draw_entry(values: Floats, alpha: float, rule: int, stream: Stream) -> int:
    """The restricted list is the cheapest `alpha` share of the entries, rounded up.

    Rejection sampling gives the same chances as sorting would, from a few vectorised counts.
    """
    size = max(1, math.ceil(alpha * len(values) - 1e-9))
    least = math.inf
    for index in range(len(values) if rule == FAVOUR_LOW else 0):
        least = min(least, values[index] + _TINY)
    # Entries below `known_inside` are in the list, and none in it is above `ceiling`.
    known_inside = -math.inf
    ceiling = math.inf
    while True:
        entry = below(stream, len(values))
        value = values[entry]
        top = ceiling + _TINY
        if value > ceiling:
            continue
        if value >= known_inside:
            rank = _rank(values, entry)
            if rank >= size - 1:
                ceiling = value
            if rank >= size:
                continue
            known_inside = value
        if rule == UNIFORM:
            return entry
        chance = (value + _TINY) / top if rule == FAVOUR_HIGH else least / (value + _TINY)
        if uniform(stream) < chance:
            return entry


@kernel
def _rank(values: Floats, entry: int) -> int:
    """How many entries come before this one: the cheaper ones, and equal ones listed first."""
    value = values[entry]
    rank = 0
    earlier = values[:entry]
    later = values[entry:]
    for index in range(len(earlier)):
        rank += earlier[index] <= value
    for index in range(len(later)):
        rank += later[index] < value
    return rank
