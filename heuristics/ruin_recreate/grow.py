"""Completes a partial tour."""

import math

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.edits import insert
from heuristics.ruin_recreate.recreate import best_place
from heuristics.ruin_recreate.tour import NONE, Tour, surplus_weight
from heuristics.ruin_recreate.workspace import Workspace
from qcars.system.kernels import kernel

# In a tour of up to so many cities, every place is looked at.
_SHORT_TOUR = 60


@kernel
def complete(problem: Problem, tour: Tour, work: Workspace, greed: float) -> None:
    """Insert cities until the quota holds: at random if `greed` is 0, or else the cheapest for
    its weight first, so that the tour grows around the cities that it has."""
    surplus, missing, pool, price = surplus_weight(problem, tour), 0, work.pool, work.rank
    visited = 0
    for city in range(len(tour.car)):
        visited += tour.car[city] != NONE
    work.at_hand_over[0] = True
    for city in range(len(tour.car) if surplus < 0 else 0):
        if tour.car[city] == NONE and problem.weight[city]:
            pool[missing], price[missing] = city, math.inf
            # One that is far from a long tour gets its price once the tour comes near.
            if greed and (visited <= _SHORT_TOUR or _is_near_tour(tour, work, city)):
                price[missing] = best_place(problem, tour, work, city, visited <= _SHORT_TOUR)[0]
            missing += 1
    while surplus < 0:
        chosen, least = below(work.stream, missing), math.inf
        for index in range(missing if greed else 0):
            if price[index] < least * problem.weight[pool[index]] and uniform(work.stream) < greed:
                chosen, least = index, price[index] / problem.weight[pool[index]]
        city, missing = pool[chosen], missing - 1
        pool[chosen], price[chosen] = pool[missing], price[missing]
        _, before, how = best_place(problem, tour, work, city, visited <= _SHORT_TOUR)
        insert(tour, city, before, how)
        surplus, visited = surplus + problem.weight[city], visited + 1
        # Prices on the leg that has gone stay: they only guide the choice.
        for start in (before, city):
            cost, end = problem.cost[tour.car[start]], tour.succ[start]
            for index in range(missing if greed else 0):
                other = pool[index]
                # Reading along a row is much faster than down a column.
                onward = cost[end, other] if problem.symmetric else cost[other, end]
                price[index] = min(price[index], cost[start, other] + onward - cost[start, end])


@kernel
def _is_near_tour(tour: Tour, work: Workspace, city: int) -> bool:
    is_near = False
    for neighbour in work.near[city]:
        is_near |= tour.car[neighbour] != NONE
    return is_near
