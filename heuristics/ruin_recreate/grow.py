"""Completes a partial tour."""

import math

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.edits import insert, insertion_cost
from heuristics.ruin_recreate.recreate import best_place
from heuristics.ruin_recreate.tour import NONE, Tour, surplus_weight
from heuristics.ruin_recreate.workspace import Workspace
from qcars.compiled import kernel


@kernel
def complete(problem: Problem, tour: Tour, work: Workspace, greed: float) -> None:
    """Insert cities until the quota holds: at random if `greed` is 0, or else the cheapest for
    its weight first, so that the tour grows around the cities that it has."""
    surplus, missing = surplus_weight(problem, tour), 0
    pool, price = work.pool, work.rank
    for city in range(len(tour.car) if surplus < 0 else 0):
        if tour.car[city] == NONE and problem.weight[city]:
            pool[missing] = city
            price[missing] = best_place(problem, tour, work, city, True)[0] if greed else 0.0
            missing += 1
    while surplus < 0:
        chosen, least = below(work.stream, missing), math.inf
        for index in range(missing if greed else 0):
            ratio = price[index] / problem.weight[pool[index]]
            if ratio < least and uniform(work.stream) < greed:
                chosen, least = index, ratio
        city, missing = pool[chosen], missing - 1
        pool[chosen], price[chosen] = pool[missing], price[missing]
        _, before, how = best_place(problem, tour, work, city, True)
        insert(tour, city, before, how)
        surplus += problem.weight[city]
        # Prices on the leg that has gone stay: they only guide the choice.
        for index in range(missing if greed else 0):
            for start in (before, city):
                price[index] = min(price[index], insertion_cost(problem, tour, pool[index], start))
