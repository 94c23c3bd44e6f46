"""Greedy randomised insertion, which completes a partial tour into a starting tour."""

import math

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.edits import insert
from heuristics.ruin_recreate.recreate import best_insertion
from heuristics.ruin_recreate.tour import NONE, Tour, surplus_weight
from heuristics.ruin_recreate.workspace import Workspace
from qcars.system.kernels import kernel

# The longest tour in which an insertion tries every leg.
_MAX_EXHAUSTIVE_CITIES = 60


@kernel
def complete(problem: Problem, tour: Tour, work: Workspace, greed: float) -> None:
    """Insert cities until the quota holds.

    With a `greed` of 0 they come in random order. Otherwise the cheapest for its weight comes
    first, so that the tour grows around the cities that it has, and `greed` is the chance that a
    cheaper one is noticed. Each city's insertion cost is only estimated until it is chosen.
    """
    surplus = surplus_weight(problem, tour)
    missing = 0
    pool = work.pool
    estimate = work.keys
    visited = 0
    for city in range(len(tour.car)):
        visited += tour.car[city] != NONE
    work.tries_hand_overs[0] = True
    for city in range(len(tour.car) if surplus < 0 else 0):
        if tour.car[city] == NONE and problem.weight[city]:
            pool[missing] = city
            estimate[missing] = math.inf
            # One that is far from a long tour gets an estimate once the tour comes near.
            if greed and (visited <= _MAX_EXHAUSTIVE_CITIES or _is_near_tour(tour, work, city)):
                estimate[missing] = best_insertion(
                    problem, tour, work, city, visited <= _MAX_EXHAUSTIVE_CITIES
                )[0]
            missing += 1
    while surplus < 0:
        chosen = below(work.stream, missing)
        least = math.inf
        for index in range(missing if greed else 0):
            if (
                estimate[index] < least * problem.weight[pool[index]]
                and uniform(work.stream) < greed
            ):
                chosen = index
                least = estimate[index] / problem.weight[pool[index]]
        city = pool[chosen]
        missing -= 1
        pool[chosen] = pool[missing]
        estimate[chosen] = estimate[missing]
        _, before, how = best_insertion(
            problem, tour, work, city, visited <= _MAX_EXHAUSTIVE_CITIES
        )
        insert(tour, city, before, how)
        surplus += problem.weight[city]
        visited += 1
        # The two new legs may lower an estimate. One from the leg that has gone is left as it is.
        for start in (before, city):
            cost = problem.cost[tour.car[start]]
            end = tour.succ[start]
            for index in range(missing if greed else 0):
                other = pool[index]
                # Reading along a row is much faster than down a column.
                onward = cost[end, other] if problem.symmetric else cost[other, end]
                estimate[index] = min(
                    estimate[index], cost[start, other] + onward - cost[start, end]
                )


@kernel
def _is_near_tour(tour: Tour, work: Workspace, city: int) -> bool:
    is_near = False
    for neighbour in work.near[city]:
        is_near |= tour.car[neighbour] != NONE
    return is_near
