"""Simulated annealing, the inner loop: a random move, a local search, and the Metropolis test."""

import math
from typing import NamedTuple

import numpy as np

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.car_assignment import AssignmentTable, assign_cars
from heuristics.ruin_recreate.double_bridge import double_bridge
from heuristics.ruin_recreate.lin_kernighan import LinKernighan, improve_order
from heuristics.ruin_recreate.quota_penalty import STRICT, QuotaPenalty, penalty
from heuristics.ruin_recreate.recreate import recreate
from heuristics.ruin_recreate.ruin import ruin
from heuristics.ruin_recreate.tour import (
    Cells,
    Tour,
    copy_cells,
    load,
    ranked_cost,
    surplus_weight,
    tour_cost,
    unload,
)
from heuristics.ruin_recreate.workspace import Workspace
from qcars.numeric import Floats, Ints
from qcars.system.kernels import kernel


class MoveParams(NamedTuple):
    # The chance that a move reassigns the cars is this over the number of cities.
    reassignment_rate: float = 1.2
    # The chance of a double bridge where only the order is to be chosen, as in the TSP.
    double_bridge_chance_in_tsp: float = 0.35
    # The chance of a double bridge where cities or cars are to be chosen too.
    double_bridge_chance: float = 0.1
    # The nearest neighbours to which a reversal before a reassignment may join a city.
    reversal_neighbours: int = 5
    # The share by which the price of the quota penalty rises or falls in each iteration.
    price_step: float = 0.002
    # How many of the latest changes in cost are kept for measuring temperatures.
    recorded_changes: int = 256


PARAMS = MoveParams()
# What is reversed before the cars are reassigned.
_NOTHING, _WHOLE_TOUR, _SEGMENT = range(3)


class AnnealingState(NamedTuple):
    """The tours of an annealing run, and its working memory.

    Attributes:
        tour: The current tour, and `best` the best that meets the quota.
        saved: The current tour before the move, for when that is rejected.
        cities, cars: Room to write a tour out in order.
        changes: The change in cost of each of the latest moves, accepted or not.
    """

    tour: Tour
    best: Tour
    saved: Cells
    cities: Ints
    cars: Ints
    changes: Floats
    table: AssignmentTable

    @classmethod
    def blank(cls, cities: int, cars: int) -> "AnnealingState":
        return cls(
            tour=Tour.blank(cities, cars),
            best=Tour.blank(cities, cars),
            saved=Tour.blank(cities, cars).cells,
            cities=np.zeros(cities + 1, dtype=np.int64),
            cars=np.zeros(cities + 1, dtype=np.int64),
            changes=np.zeros(PARAMS.recorded_changes),
            table=AssignmentTable.blank(),
        )


class Acceptance(NamedTuple):
    """The acceptance criterion as a batch of iterations begins.

    Attributes:
        temperature: It is multiplied by `cooling` at each iteration.
        local_search_margin: A move that misses acceptance by more is rejected with no local search.
    """

    temperature: float
    cooling: float
    local_search_margin: float
    quota: QuotaPenalty


@kernel
def anneal(
    problem: Problem,
    real: Problem,
    state: AnnealingState,
    work: Workspace,
    search: LinKernighan,
    acceptance: Acceptance,
    iterations: int,
) -> tuple[float, float]:
    """Go on from `state.tour`. Returns the best `ranked_cost`, and the quota penalty's price."""
    tour = state.tour
    stream = work.stream
    temperature, cooling, margin, (may_skip, price, width) = acceptance
    cost = tour_cost(problem, tour)
    best = ranked_cost(problem, real, state.best)
    surplus = surplus_weight(problem, tour)
    has_cars = len(tour.rent) > 1
    is_tsp = not (may_skip or has_cars)
    bridge_chance = PARAMS.double_bridge_chance_in_tsp if is_tsp else PARAMS.double_bridge_chance
    for iteration in range(iterations):
        copy_cells(tour.cells, state.saved)
        new_surplus = surplus
        draw = uniform(stream)
        is_bridge = draw > 1 - bridge_chance
        if draw * len(tour.car) < PARAMS.reassignment_rate and (has_cars or not problem.symmetric):
            _reverse_and_reassign(problem, state, work, below(stream, 3))
            change = tour_cost(problem, tour) - cost
        elif is_bridge:
            change = double_bridge(problem, tour, work, search.move)
        else:
            pooled, removal, weight = ruin(problem, tour, work)
            quota = QuotaPenalty(may_skip, price, width)
            change, new_surplus = recreate(problem, tour, work, pooled, surplus + weight, quota)
            change += removal

        # The Metropolis test, as the highest change in cost that is accepted.
        threshold = -temperature * math.log(1 - uniform(stream))
        threshold += penalty(surplus, price, width) - penalty(new_surplus, price, width)
        if change < threshold + margin or is_bridge:
            change += improve_order(problem, tour, search, state.saved)
        state.changes[iteration % len(state.changes)] = change
        # A new best is costed afresh, since the running sum loses small costs beside huge ones.
        may_be_best = cost + change < best and new_surplus >= 0 and change != 0
        if may_be_best and ranked_cost(problem, real, tour) < best:
            best = ranked_cost(problem, real, tour)
            copy_cells(tour.cells, state.best.cells)
        if change <= threshold:
            cost += change
            surplus = new_surplus
        else:
            copy_cells(state.saved, tour.cells)

        temperature *= cooling
        # The price settles where the quota holds half of the time.
        if width != STRICT:
            price *= 1 + PARAMS.price_step if surplus < 0 else 1 - PARAMS.price_step
    return best, price


@kernel
def _reverse_and_reassign(
    problem: Problem, state: AnnealingState, work: Workspace, reversal: int
) -> None:
    cities = state.cities
    cars = state.cars
    stream = work.stream
    legs = unload(state.tour, cities, cars)
    if reversal == _WHOLE_TOUR:
        _reverse(cities, 1, legs - 1)
        _reverse(cars, 0, legs - 1)
    elif reversal == _SEGMENT:
        one = below(stream, legs)
        rank = below(stream, min(PARAMS.reversal_neighbours, work.near.shape[1]))
        for other in range(legs):
            if cities[other] == work.near[cities[one], rank]:
                _reverse(cities, min(one, other) + 1, max(one, other))
                break
    assign_cars(problem, state.table, stream, cities, cars, legs)
    load(state.tour, cities, cars, legs)


@kernel
def _reverse(values: Ints, first: int, last: int) -> None:
    while first < last:
        values[first], values[last] = values[last], values[first]
        first += 1
        last -= 1
