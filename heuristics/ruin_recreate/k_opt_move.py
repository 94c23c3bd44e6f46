"""A k-opt move: takes k legs out of one stretch, and joins the segments in another way.

Lin and Kernighan's search and the double bridge both make their moves with this.
"""

from typing import NamedTuple

import numpy as np

from heuristics.ruin_recreate.tour import Tour
from qcars.numeric import Ints
from qcars.system.kernels import kernel

# The most legs that one move removes.
MAX_K = 4


class KOptMove(NamedTuple):
    """A move, in Lin and Kernighan's notation t₁, t₂, … and in the order of the tour.

    Attributes:
        ends: Leg k, between `ends[2k]` and `ends[2k + 1]`, is removed. The latter is then joined
            to `ends[2k + 2]`, and the last end to the first.
        city: The same ends in the order of the tour, each leg's start before its end.
        slot: Where each of `ends` is in that order.
        mate: For each slot, the one that it will be joined to.
    """

    ends: Ints
    city: Ints
    slot: Ints
    mate: Ints

    @classmethod
    def blank(cls) -> "KOptMove":
        return cls(*(np.zeros(2 * MAX_K, dtype=np.int64) for _ in cls._fields))


@kernel
def is_one_cycle(tour: Tour, move: KOptMove, legs: int) -> bool:
    """Derive the rest of the move from its `ends`, and say whether it leaves no subtour."""
    ends, city, slot, mate = move
    for leg in range(legs):
        # Until it is overwritten below, `mate` holds the position at which each leg starts.
        is_backwards = tour.succ[ends[2 * leg]] != ends[2 * leg + 1]
        slot[2 * leg] = is_backwards
        mate[leg] = tour.position[ends[2 * leg + is_backwards]]
    for leg in range(legs):
        for other in range(legs):
            slot[2 * leg] += 2 * (mate[other] < mate[leg])
        slot[2 * leg + 1] = slot[2 * leg] ^ 1
    for end in range(2 * legs):
        city[slot[end]] = ends[end]
    for leg in range(legs):
        one = slot[2 * leg + 1]
        other = slot[2 * leg + 2 if leg + 1 < legs else 0]
        mate[one] = other
        mate[other] = one
    # Follow the new tour: an odd slot begins a segment, and an even one ends it.
    entry = mate[0]
    segments = 1
    while entry != 2 * legs - 1:
        entry = mate[entry + 1 if entry & 1 else entry - 1]
        segments += 1
    return segments == legs


@kernel
def reconnect(tour: Tour, move: KOptMove, legs: int) -> None:
    """Make a move that `is_one_cycle`. The segment with the base keeps its direction."""
    city = move.city
    mate = move.mate
    last = city[0]
    entry = mate[0]
    position = tour.position[last]
    while entry != 2 * legs - 1:
        far = entry + 1 if entry & 1 else entry - 1
        onward = tour.succ if entry & 1 else tour.pred
        here = city[entry]
        while last != city[far]:
            following = onward[here]
            position += 1
            tour.succ[last] = here
            tour.pred[here] = last
            tour.position[here] = position
            last = here
            here = following
        entry = mate[far]
    tour.succ[last] = city[entry]
    tour.pred[city[entry]] = last
