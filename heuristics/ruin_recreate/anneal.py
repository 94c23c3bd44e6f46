"""The inner loop: simulated annealing over three kinds of move, each followed by a descent."""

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
from qcars.numeric import Floats, Ints
from qcars.system.kernels import kernel

# The chance that an iteration reassigns the cars is this over the number of cities.
_REASSIGNING = 1.2
# The chance of a double bridge: where only the order is open, and where cities or cars are too.
_KICKING, _KICKING_AMONG_CHOICES = 0.35, 0.1
_PRICE_STEP = 0.002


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
            Table.blank(),
        )


class Climate(NamedTuple):
    """
    Attributes:
        heat: It falls by `cooling` at each iteration.
        reach: A move that is dearer than allowed by over this much is not worth a descent.
        quota: With the price to start from.
    """

    heat: float
    cooling: float
    reach: float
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
    heat, cooling, reach, (optional, price, width) = climate
    cost, best = tour_cost(problem, tour), tour_cost(problem, chain.best)
    surplus, has_cars = surplus_weight(problem, tour), len(tour.rent) > 1
    kicking = _KICKING_AMONG_CHOICES if optional or has_cars else _KICKING
    for iteration in range(iterations):
        copy_cells(tour.cells, chain.saved)
        new_surplus, draw = surplus, uniform(stream)
        if draw * len(tour.car) < _REASSIGNING and (has_cars or not problem.symmetric):
            _reassign(problem, chain, work, below(stream, 3))
            change = tour_cost(problem, tour) - cost
        elif draw > 1 - kicking:
            change = double_bridge(problem, tour, work, descent.exchange)
        else:
            pooled, removal, weight = ruin(problem, tour, work)
            quota = Quota(optional, price, width)
            change, new_surplus = recreate(problem, tour, work, pooled, surplus + weight, quota)
            change += removal
        allowed = -heat * math.log(1 - uniform(stream))
        allowed += penalty(surplus, price, width) - penalty(new_surplus, price, width)
        if change < allowed + reach or draw > 1 - kicking:
            change += descend(problem, tour, descent, chain.saved)
        chain.rises[iteration % len(chain.rises)] = change
        # Where a penalty comes and goes, the running sum loses the small costs.
        if cost + change < best and new_surplus >= 0 and tour_cost(problem, tour) < best:
            best = tour_cost(problem, tour)
            copy_cells(tour.cells, chain.best.cells)
        if change <= allowed:
            cost, surplus = cost + change, new_surplus
        else:
            copy_cells(chain.saved, tour.cells)
        heat *= cooling
        # The price settles where the quota holds half of the time.
        if width != STRICT:
            price *= 1 + _PRICE_STEP if surplus < 0 else 1 - _PRICE_STEP
    return best, price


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
