"""Lin and Kernighan's sequential search for a better order, within each stretch.

A leg goes, its loose end is joined to a near city, one of that city's legs goes, and so on while
the legs that went outweigh those that came. With asymmetric costs no piece is reversed.
"""

from typing import NamedTuple

import numpy as np

from heuristics.problem import NOISE, Problem
from heuristics.ruin_recreate.exchange import MOST_LEGS, Exchange, makes_one_ring, reconnect
from heuristics.ruin_recreate.neighbours import Links
from heuristics.ruin_recreate.tour import NONE, Cells, Tour
from qcars.numeric import Bools, Floats, Ints
from qcars.system.kernels import inline_kernel, kernel

# How many legs are tried as the second to go, and as the third. Deeper costs more than it finds.
_BREADTH = 8, 4


class Descent(NamedTuple):
    """
    Attributes:
        waiting: The cities from which to search, and `is_waiting` a flag for each city.
        breadth: For each depth, how many legs may be tried; it ends with 0.
        gain, cursor, tried: For each depth, the state of the search there.
    """

    links: Links
    exchange: Exchange
    waiting: Ints
    is_waiting: Bools
    breadth: Ints
    gain: Floats
    cursor: Ints
    tried: Ints

    @classmethod
    def of(cls, problem: Problem, count: int) -> "Descent":
        cities, breadth = len(problem.weight), np.array([0, *_BREADTH, 0])
        cursor, tried = np.zeros((2, MOST_LEGS), dtype=np.int64)
        return cls(
            Links.of(problem.cost, count, problem.symmetric),
            Exchange.blank(),
            np.zeros(cities, dtype=np.int64),
            np.zeros(cities, dtype=bool),
            breadth,
            np.zeros(MOST_LEGS),
            cursor,
            tried,
        )


@kernel
def descend(problem: Problem, tour: Tour, descent: Descent, before: Cells) -> float:
    """Search from every leg that is not in `before`, an earlier `succ`, and from the legs that
    this changes in turn. Returns the change in cost."""
    count, city, rank = 0, 0, 0
    while rank == 0 or city != 0:
        following = tour.succ[city]
        if following != before[city] and not (problem.symmetric and before[following] == city):
            count = _wake(descent, following, _wake(descent, city, count))
        tour.rank[city], city, rank = rank, following, rank + 1
    change = 0.0
    while count and rank > 2:
        count -= 1
        city = descent.waiting[count]
        descent.is_waiting[city] = False
        for side in range(2 if problem.symmetric else 1):
            legs, gain = _search(problem, tour, descent, city, side)
            if legs:
                reconnect(tour, descent.exchange, legs)
                change -= gain
                for end in range(2 * legs):
                    count = _wake(descent, descent.exchange.ends[end], count)
                break
    for index in range(count):
        descent.is_waiting[descent.waiting[index]] = False
    return change


@inline_kernel
def _wake(descent: Descent, city: int, count: int) -> int:
    if descent.is_waiting[city]:
        return count
    descent.waiting[count], descent.is_waiting[city] = city, True
    return count + 1


@kernel
def _search(
    problem: Problem, tour: Tour, descent: Descent, loose: int, side: int
) -> tuple[int, float]:
    """Depth first from the leg after `loose` or, on side 1, before it. Returns the number of
    legs and the gain of the first exchange that gains, or no legs."""
    ends, gain, cursor, tried = descent.exchange.ends, descent.gain, descent.cursor, descent.tried
    anchor = np.int64(tour.pred[loose] if side else tour.succ[loose])
    car, links = tour.car[anchor if side else loose], descent.links
    cost, near, net = problem.cost[car], links.city[car], links.net[car]
    leaving, arriving = links.leaving[car], links.arriving[car]
    stride = 1 if problem.symmetric else 2
    ends[0], ends[1], depth = anchor, loose, 1
    gain[1], cursor[1], tried[1] = cost[loose, anchor] - leaving[loose] - arriving[anchor], 0, 0
    while depth:
        # The cursor counts two for each near city: its leg before, and its leg after.
        last, index = ends[2 * depth - 1], cursor[depth]
        cursor[depth] += stride
        if (
            index >= 2 * near.shape[1]
            or tried[depth] >= descent.breadth[depth]
            or net[last, index >> 1] >= gain[depth]
        ):
            depth -= 1
            continue
        joined = np.int64(near[last, index >> 1])
        if tour.car[joined] == NONE or tour.succ[last] == joined:
            continue
        freed = np.int64(tour.succ[joined] if index & 1 else tour.pred[joined])
        if tour.car[joined if index & 1 else freed] != car or (
            stride == 1 and tour.pred[last] == joined
        ):
            continue
        is_new = True
        for leg in range(depth):
            one, other = ends[2 * leg], ends[2 * leg + 1]
            is_new &= (one + other != joined + freed) | ((one != joined) & (other != joined))
        if not is_new:
            continue
        tried[depth] += 1
        ends[2 * depth], ends[2 * depth + 1] = joined, freed
        so_far = (
            gain[depth]
            - net[last, index >> 1]
            + cost[freed, joined]
            - leaving[freed]
            - arriving[joined]
        )
        closing = cost[anchor, freed] if stride == 1 else cost[freed, anchor]
        gains = so_far - closing + leaving[freed] + arriving[anchor] > NOISE * closing
        if gains and freed != anchor and makes_one_ring(tour, descent.exchange, depth + 1):
            total = _gain_of(cost, ends, depth + 1)
            if total > 0:
                return depth + 1, total
        depth += 1
        gain[depth], cursor[depth], tried[depth] = so_far, 0, 0
    return 0, 0.0


@kernel
def _gain_of(cost: Floats, ends: Ints, legs: int) -> float:
    """From the costs themselves. It is 0 if it could be rounding noise, which would cycle."""
    saved, spent = 0.0, 0.0
    for leg in range(legs):
        loose, joined = ends[2 * leg + 1], ends[2 * leg + 2 if leg + 1 < legs else 0]
        saved, spent = saved + cost[loose, ends[2 * leg]], spent + cost[loose, joined]
    return saved - spent if saved - spent > NOISE * saved else 0.0
