"""A k-opt move: takes k legs out of one stretch, and joins the segments in another way.

Lin and Kernighan's search and the double bridge both make their moves with this.
"""

from typing import NamedTuple

import numpy as np

from heuristics.ruin_recreate.tour import Tour
from qcars.numeric import Ints
from qcars.system.kernels import inline_kernel, kernel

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
    _sort_ends(tour, move, legs)
    slot = move.slot
    mate = move.mate
    for leg in range(legs):
        one = slot[2 * leg + 1]
        other = slot[2 * leg + 2 if leg + 1 < legs else 0]
        mate[one] = other
        mate[other] = one
    # Follow the new tour from the segment with the base, until it comes back to that segment.
    entry = mate[0]
    segments = 1
    while entry != 2 * legs - 1:
        entry = mate[_other_end(entry)]
        segments += 1
    return segments == legs


@inline_kernel
def _sort_ends(tour: Tour, move: KOptMove, legs: int) -> None:
    """Fill `slot` and `city`. The leg that is k-th in the tour gets the slots 2k and 2k + 1."""
    ends = move.ends
    slot = move.slot
    # `mate` is not in use yet, and serves as working memory.
    start_position = move.mate
    for leg in range(legs):
        # 1 if the leg's first end comes second in the tour.
        offset = 0 if tour.succ[ends[2 * leg]] == ends[2 * leg + 1] else 1
        slot[2 * leg] = offset
        start_position[leg] = tour.position[ends[2 * leg + offset]]
    for leg in range(legs):
        earlier_legs = 0
        for other in range(legs):
            earlier_legs += start_position[other] < start_position[leg]
        slot[2 * leg] += 2 * earlier_legs
        slot[2 * leg + 1] = slot[2 * leg] ^ 1
    for end in range(2 * legs):
        move.city[slot[end]] = ends[end]


@inline_kernel
def _other_end(slot: int) -> int:
    """Of the segment at this slot. A segment runs from an odd slot to the even one after it."""
    return slot + 1 if slot & 1 else slot - 1


@kernel
def reconnect(tour: Tour, move: KOptMove, legs: int) -> None:
    """Make a move that `is_one_cycle`. The segment with the base keeps its direction."""
    city = move.city
    # The new tour is complete up to this city.
    last = city[0]
    position = tour.position[last]
    entry = move.mate[0]
    while entry != 2 * legs - 1:
        # Append one segment, which is reversed if it is entered at its end.
        leaving = _other_end(entry)
        onward = tour.succ if entry & 1 else tour.pred
        here = city[entry]
        while last != city[leaving]:
            following = onward[here]
            position += 1
            tour.succ[last] = here
            tour.pred[here] = last
            tour.position[here] = position
            last = here
            here = following
        entry = move.mate[leaving]
    tour.succ[last] = city[entry]
    tour.pred[city[entry]] = last
