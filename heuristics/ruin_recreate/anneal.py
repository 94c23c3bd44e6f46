"""The inner loop: simulated annealing over ruin and recreate, reordering and reassigning."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.descent import Descent, descend
from heuristics.ruin_recreate.kick import double_bridge
from heuristics.ruin_recreate.reassign import Table, reassign
from heuristics.ruin_recreate.recreate import recreate
from heuristics.ruin_recreate.ruin import ruin
from heuristics.ruin_recreate.shortfall import STRICT, Quota, penalty
from heuristics.ruin_recreate.tour import (
    Cells,
    Tour,
    copy_cells,
    load,
    surplus_weight,
    tour_cost,
    unload,
)
from heuristics.ruin_recreate.workspace import Workspace
from qcars.compiled import kernel
from qcars.numeric import Floats, Ints

# The chance that an iteration reassigns the cars is this over the number of cities.
_REASSIGNING = 1.2


class Chain(NamedTuple):
    """
    Attributes:
        tour: The current tour, `best` the best so far, and `saved` the one to fall back on.
        cities, cars: Room to write a tour out in order.
        rises: The latest rises in cost that were proposed, from which temperatures are set.
    """

    tour: Tour
    best: Tour
    saved: Cells
    cities: Ints
    cars: Ints
    rises: Floats
    reach: Floats
    table: Table

    @classmethod
    def blank(cls, cities: int, cars: int) -> "Chain":
        tour, best = Tour.blank(cities, cars), Tour.blank(cities, cars)
        order, legs = np.zeros((2, cities + 1), dtype=np.int64)
        return cls(
            tour,
            best,
            tour.cells.copy(),
            order,
            legs,
            np.zeros(256),
            np.full(1, 1e300),
            Table.blank(),
        )


class Climate(NamedTuple):
    """The `heat` falls by `cooling` at each iteration. `quota` has the price to start from."""

    heat: float
    cooling: float
    quota: Quota


@kernel
def anneal(
    problem: Problem,
    chain: Chain,
    work: Workspace,
    descent: Descent,
    climate: Climate,
    iterations: int,
) -> tuple[float, float]:
    """Run on from `chain.tour`. Returns the best cost, and the price of a shortfall by then."""
    tour, stream = chain.tour, work.stream
    heat, cooling, (optional, price, width) = climate
    cost, best = tour_cost(problem, tour), tour_cost(problem, chain.best)
    surplus = surplus_weight(problem, tour)
    for iteration in range(iterations):
        copy_cells(tour.cells, chain.saved)
        new_surplus, draw = surplus, uniform(stream)
        if draw * len(tour.car) < _REASSIGNING and (len(tour.rent) > 1 or not problem.symmetric):
            _reassign(problem, chain, work, below(stream, 3))
            change = tour_cost(problem, tour) - cost
        elif draw > 1 - work.knob[1 if optional else 0]:
            change = double_bridge(problem, tour, work, descent)
        else:
            pooled, removal, weight = ruin(problem, tour, work)
            change, new_surplus = recreate(
                problem, tour, work, pooled, surplus + weight, Quota(optional, price, width)
            )
            change += removal
        fine = penalty(new_surplus, price, width) - penalty(surplus, price, width)
        allowed = -heat * math.log(1 - uniform(stream)) - fine
        if (
            change - allowed < chain.reach[0] * work.knob[5]
            or draw > 1 - work.knob[1 if optional else 0]
        ):
            change += descend(problem, tour, descent, chain.saved, max(cost, cost + change))
        elif change + cost >= best:
            allowed = -math.inf
        chain.rises[iteration % len(chain.rises)] = change
        if cost + change < best and new_surplus >= 0:
            best = cost + change
            copy_cells(tour.cells, chain.best.cells)
        if change <= allowed:
            cost, surplus = cost + change, new_surplus
        else:
            copy_cells(chain.saved, tour.cells)
        heat *= cooling
        # The price settles where the quota holds half of the time.
        if width != STRICT:
            price *= 1 + work.knob[4] if surplus < 0 else 1 - work.knob[4]
    return tour_cost(problem, chain.best), price


@kernel
def _reassign(problem: Problem, chain: Chain, work: Workspace, kind: int) -> None:
    """Reverse nothing, the whole tour, or the way from a city to a neighbour; then choose cars."""
    cities, cars, stream = chain.cities, chain.cars, work.stream
    legs = unload(chain.tour, cities, cars)
    if kind == 1:
        _reverse(cities, 1, legs - 1)
        _reverse(cars, 0, legs - 1)
    elif kind == 2:
        one = below(stream, legs)
        neighbour = work.near[cities[one], below(stream, min(5, work.near.shape[1]))]
        for other in range(legs):
            if cities[other] == neighbour:
                _reverse(cities, min(one, other) + 1, max(one, other))
                break
    reassign(problem, chain.table, stream, cities, cars, legs)
    load(chain.tour, cities, cars, legs)


@kernel
def _reverse(values: Ints, first: int, last: int) -> None:
    while first < last:
        values[first], values[last] = values[last], values[first]
        first, last = first + 1, last - 1
