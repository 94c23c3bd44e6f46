"""Lin and Kernighan's sequential search, up to 3-opt, within each stretch.

It follows each move of the annealing, and starts only from the legs that changed. A leg is removed,
its loose end is joined to a candidate city, one of that city's legs is removed, and so on while the
gain stays positive. With asymmetric costs no segment is reversed, which leaves only Or-opt moves.
"""

from typing import NamedTuple

import numpy as np

from heuristics.problem import NOISE, Problem
from heuristics.ruin_recreate.k_opt_move import MAX_K, KOptMove, is_one_cycle, reconnect
from heuristics.ruin_recreate.neighbours import CandidateLists
from heuristics.ruin_recreate.tour import NONE, Cells, Tour
from qcars.numeric import Bools, Floats, Ints
from qcars.system.kernels import inline_kernel, kernel

# How many legs are tried as the second to be removed, and as the third. Going deeper costs more
# than it finds.
_BREADTH = 8, 4


class LinKernighan(NamedTuple):
    """The search's working memory.

    Attributes:
        active: A stack of the cities to search from; `is_active` is their don't-look bits, negated.
        breadth: For each depth, how many legs may be tried; it ends with 0.
        gain, cursor, tried: For each depth: the gain so far, the next candidate, and how many
            legs were tried.
    """

    candidates: CandidateLists
    move: KOptMove
    active: Ints
    is_active: Bools
    breadth: Ints
    gain: Floats
    cursor: Ints
    tried: Ints

    @classmethod
    def of(cls, problem: Problem, candidates_per_city: int) -> "LinKernighan":
        return cls.over(CandidateLists.of(problem.cost, candidates_per_city, problem.symmetric))

    @classmethod
    def over(cls, candidates: CandidateLists) -> "LinKernighan":
        cities = candidates.city.shape[1]
        return cls(
            candidates=candidates,
            move=KOptMove.blank(),
            active=np.zeros(cities, dtype=np.int64),
            is_active=np.zeros(cities, dtype=bool),
            breadth=np.array([0, *_BREADTH, 0]),
            gain=np.zeros(MAX_K),
            cursor=np.zeros(MAX_K, dtype=np.int64),
            tried=np.zeros(MAX_K, dtype=np.int64),
        )


@kernel
def improve_order(problem: Problem, tour: Tour, search: LinKernighan, before: Cells) -> float:
    """Make improving moves until there is none. Returns the change in cost.

    It starts from every leg that is not in `before`, an earlier `succ`, and goes on from the legs
    that its moves change. It also brings the tour's positions up to date.
    """
    count = 0
    city = 0
    position = 0
    while position == 0 or city != 0:
        following = tour.succ[city]
        if following != before[city] and not (problem.symmetric and before[following] == city):
            count = _activate(search, following, _activate(search, city, count))
        tour.position[city] = position
        city = following
        position += 1
    change = 0.0
    while count and position > 2:
        count -= 1
        city = search.active[count]
        search.is_active[city] = False
        for side in range(2 if problem.symmetric else 1):
            legs, gain = _find_move(problem, tour, search, city, side)
            if legs:
                reconnect(tour, search.move, legs)
                change -= gain
                for end in range(2 * legs):
                    count = _activate(search, search.move.ends[end], count)
                break
    for index in range(count):
        search.is_active[search.active[index]] = False
    return change


@inline_kernel
def _activate(search: LinKernighan, city: int, count: int) -> int:
    """Returns the new number of active cities."""
    if search.is_active[city]:
        return count
    search.active[count] = city
    search.is_active[city] = True
    return count + 1


@kernel
def _find_move(
    problem: Problem, tour: Tour, search: LinKernighan, loose: int, side: int
) -> tuple[int, float]:
    """Search depth first, from the leg after the city `loose` or, on side 1, before it.

    Returns the number of legs and the gain of the first move that gains, or no legs. Partial gains
    are in reduced costs, by which the candidates are sorted.
    """
    ends = search.move.ends
    gain = search.gain
    cursor = search.cursor
    tried = search.tried
    anchor = np.int64(tour.pred[loose] if side else tour.succ[loose])
    car = tour.car[anchor if side else loose]
    candidates = search.candidates
    cost = problem.cost[car]
    near = candidates.city[car]
    reduced = candidates.reduced[car]
    leaving = candidates.leaving[car]
    arriving = candidates.arriving[car]
    # The cursor counts two for each candidate: its leg before, and its leg after. Removing the
    # latter would reverse a segment.
    stride = 1 if problem.symmetric else 2
    ends[0] = anchor
    ends[1] = loose
    depth = 1
    gain[1] = cost[loose, anchor] - leaving[loose] - arriving[anchor]
    cursor[1] = 0
    tried[1] = 0
    while depth:
        last = ends[2 * depth - 1]
        index = cursor[depth]
        cursor[depth] += stride
        if (
            index >= 2 * near.shape[1]
            or tried[depth] >= search.breadth[depth]
            or reduced[last, index >> 1] >= gain[depth]
        ):
            depth -= 1
            continue

        # Add the leg from `last` to `joined`, and remove the one between `joined` and `freed`.
        joined = np.int64(near[last, index >> 1])
        if tour.car[joined] == NONE or tour.succ[last] == joined:
            continue
        if problem.symmetric and tour.pred[last] == joined:
            continue
        freed = np.int64(tour.succ[joined] if index & 1 else tour.pred[joined])
        is_in_stretch = tour.car[joined if index & 1 else freed] == car
        if not is_in_stretch or _is_removed(ends, depth, joined, freed):
            continue
        tried[depth] += 1
        ends[2 * depth] = joined
        ends[2 * depth + 1] = freed
        so_far = gain[depth] - reduced[last, index >> 1] + cost[freed, joined]
        so_far = so_far - leaving[freed] - arriving[joined]

        closing = cost[anchor, freed] if problem.symmetric else cost[freed, anchor]
        gains = so_far - closing + leaving[freed] + arriving[anchor] > NOISE * closing
        if gains and freed != anchor and is_one_cycle(tour, search.move, depth + 1):
            total = _gain_of(cost, ends, depth + 1)
            if total > 0:
                return depth + 1, total
        depth += 1
        gain[depth] = so_far
        cursor[depth] = 0
        tried[depth] = 0
    return 0, 0.0


@inline_kernel
def _is_removed(ends: Ints, legs: int, one: np.int64, other: np.int64) -> bool:
    """Whether the leg between two cities is among the first `legs` of the move."""
    is_removed = False
    for leg in range(legs):
        first = ends[2 * leg]
        second = ends[2 * leg + 1]
        is_removed |= (first + second == one + other) & ((first == one) | (second == one))
    return is_removed


@kernel
def _gain_of(cost: Floats, ends: Ints, legs: int) -> float:
    """From the costs themselves. It is 0 if it could be rounding noise, which would cycle."""
    saved = 0.0
    spent = 0.0
    for leg in range(legs):
        loose = ends[2 * leg + 1]
        joined = ends[2 * leg + 2 if leg + 1 < legs else 0]
        saved += cost[loose, ends[2 * leg]]
        spent += cost[loose, joined]
    return saved - spent if saved - spent > NOISE * saved else 0.0
