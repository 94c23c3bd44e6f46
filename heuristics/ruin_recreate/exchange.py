"""Takes some legs out of one stretch and joins the pieces in another way."""

from typing import NamedTuple

import numpy as np

from heuristics.ruin_recreate.tour import Tour
from qcars.numeric import Ints
from qcars.system.kernels import kernel

MOST_LEGS = 4


class Exchange(NamedTuple):
    """Leg k, between `ends[2k]` and `ends[2k + 1]`, goes. The latter is then joined to
    `ends[2k + 2]`, and the last end to the first.

    Attributes:
        city: The same ends in the order of the tour, each leg's start before its end.
        slot: Where each of `ends` is in that order.
        mate: For each slot, the one that it will be joined to.
    """

    ends: Ints
    city: Ints
    slot: Ints
    mate: Ints

    @classmethod
    def blank(cls) -> "Exchange":
        return cls(*(np.zeros(2 * MOST_LEGS, dtype=np.int64) for _ in cls._fields))


@kernel
def makes_one_ring(tour: Tour, exchange: Exchange, legs: int) -> bool:
    """Fills in the exchange, and says whether it leaves no piece apart."""
    ends, city, slot, mate = exchange
    for leg in range(legs):
        # Until it is overwritten below, `mate` holds the position at which each leg starts.
        is_backwards = tour.succ[ends[2 * leg]] != ends[2 * leg + 1]
        slot[2 * leg], mate[leg] = is_backwards, tour.rank[ends[2 * leg + is_backwards]]
    for leg in range(legs):
        for other in range(legs):
            slot[2 * leg] += 2 * (mate[other] < mate[leg])
        slot[2 * leg + 1] = slot[2 * leg] ^ 1
    for end in range(2 * legs):
        city[slot[end]] = ends[end]
    for leg in range(legs):
        one, other = slot[2 * leg + 1], slot[2 * leg + 2 if leg + 1 < legs else 0]
        mate[one], mate[other] = other, one
    entry, pieces = mate[0], 1
    while entry != 2 * legs - 1:
        entry, pieces = mate[entry + 1 if entry & 1 else entry - 1], pieces + 1
    return pieces == legs


@kernel
def reconnect(tour: Tour, exchange: Exchange, legs: int) -> None:
    """Carry out an exchange that `makes_one_ring`. The piece with the base keeps its direction."""
    city, mate = exchange.city, exchange.mate
    last, entry = city[0], mate[0]
    rank = tour.rank[last]
    while entry != 2 * legs - 1:
        far = entry + 1 if entry & 1 else entry - 1
        onward, here = tour.succ if entry & 1 else tour.pred, city[entry]
        while last != city[far]:
            following, rank = onward[here], rank + 1
            tour.succ[last], tour.pred[here], tour.rank[here] = here, last, rank
            last, here = here, following
        entry = mate[far]
    tour.succ[last], tour.pred[city[entry]] = city[entry], last
