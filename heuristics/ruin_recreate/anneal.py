"""The inner loop: simulated annealing over ruin and recreate, reordering and reassigning."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.reassign import Table, reassign
from heuristics.ruin_recreate.recreate import recreate
from heuristics.ruin_recreate.reorder import move_segment, two_opt
from heuristics.ruin_recreate.ruin import ruin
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
_FEWEST_REORDERINGS, _MOST_REORDERINGS = 6, 40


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
        return cls(tour, best, tour.cells.copy(), order, legs, np.zeros(256), Table.blank())


@kernel
def anneal(
    problem: Problem, chain: Chain, work: Workspace, iterations: int, heat: float, cooling: float
) -> float:
    """Run on from `chain.tour`, with `heat` falling by `cooling`. Returns the best cost."""
    tour, stream = chain.tour, work.stream
    cost, best = tour_cost(problem, tour), tour_cost(problem, chain.best)
    surplus, optional = surplus_weight(problem, tour), _may_skip_a_city(problem)
    reorderings = min(max(len(tour.car) // 3, _FEWEST_REORDERINGS), _MOST_REORDERINGS)
    for iteration in range(iterations):
        copy_cells(tour.cells, chain.saved)
        new_surplus = surplus
        if uniform(stream) * len(tour.car) < _REASSIGNING:
            _reassign(problem, chain, work, below(stream, 3))
            change = tour_cost(problem, tour) - cost
        else:
            pooled, removal, weight = ruin(problem, tour, work)
            change, new_surplus = recreate(problem, tour, work, pooled, surplus + weight, optional)
            change += removal
            chain.rises[iteration % len(chain.rises)] = change
        if change <= -heat * math.log(1 - uniform(stream)):
            cost, surplus = cost + change, new_surplus
        else:
            copy_cells(chain.saved, tour.cells)
        for _ in range(reorderings):
            if cost < best:
                best = cost
                copy_cells(tour.cells, chain.best.cells)
            city, allowed = below(stream, len(tour.car)), -heat * math.log(1 - uniform(stream))
            cost += two_opt(problem, tour, work, city, allowed)
            cost += move_segment(problem, tour, work, city, allowed)
        heat *= cooling
    return tour_cost(problem, chain.best)


@kernel
def _may_skip_a_city(problem: Problem) -> bool:
    total, lightest = problem.weight[0], problem.weight[1]
    for city in range(1, len(problem.weight)):
        total, lightest = total + problem.weight[city], min(lightest, problem.weight[city])
    return total - lightest >= problem.required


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
