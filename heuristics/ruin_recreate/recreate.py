"""Inserts cities until the quota holds, then drops those that it does not need."""

import math

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.edits import (
    PLAIN,
    TAKES_RENTAL,
    TAKES_RETURN,
    hand_over_cost,
    insert,
    insertion_cost,
    is_removable,
    removal_cost,
    remove,
)
from heuristics.ruin_recreate.tour import NONE, Tour, surplus_weight
from heuristics.ruin_recreate.workspace import Workspace
from qcars.compiled import kernel

# The chance that a better place is overlooked.
_BLINK = 0.02
_MOST_OUTSIDERS = 4
_DROP_WINDOW = 50


@kernel
def best_place(
    problem: Problem, tour: Tour, work: Workspace, city: int, anywhere: bool
) -> tuple[float, int, int]:
    """The cheapest insertion: its cost, the city that it follows, and how it joins."""
    best, place, how = insertion_cost(problem, tour, city, 0), 0, PLAIN
    everywhere = anywhere or len(tour.car) <= 2 * work.near.shape[1]
    for index in range(len(tour.car) if everywhere else 2 * work.near.shape[1]):
        before = index if everywhere else work.near[city, index >> 1]
        if tour.car[before] == NONE:
            continue
        if not everywhere and index & 1:
            before = tour.pred[before]
        change = insertion_cost(problem, tour, city, before)
        if change < best and uniform(work.stream) >= _BLINK:
            best, place = change, before
    for car in range(len(tour.rent)):
        rental = tour.rent[car]
        if rental == NONE:
            continue
        for before, way in ((rental, TAKES_RENTAL), (tour.pred[rental], TAKES_RETURN)):
            if not everywhere:
                change = insertion_cost(problem, tour, city, before)
                if change < best and uniform(work.stream) >= _BLINK:
                    best, place, how = change, before, PLAIN
            if rental != 0:
                change = hand_over_cost(problem, tour, city, rental, way)
                if change < best and uniform(work.stream) >= _BLINK:
                    best, place, how = change, before, way
    return best, place, how


@kernel
def recreate(
    problem: Problem, tour: Tour, work: Workspace, pooled: int, surplus: int, optional: bool
) -> tuple[float, int]:
    """Returns the change in cost and the new surplus. `optional` says that cities may stay out."""
    noise = 0.0
    if optional:
        pooled = _add_outsiders(tour, work, pooled)
        noise = uniform(work.stream)
    for index in range(pooled):
        city, key = work.pool[index], uniform(work.stream)
        if noise > 0.5:
            price = best_place(problem, tour, work, city, False)[0] / (problem.weight[city] + 1e-9)
            key = price * (1 + 4 * (noise - 0.5) * key)
        while index > 0 and work.rank[index - 1] > key:
            work.pool[index], work.rank[index] = work.pool[index - 1], work.rank[index - 1]
            index -= 1
        work.pool[index], work.rank[index] = city, key

    # Going past the quota lets the drop exchange a new city for an old one.
    total, extra = 0.0, below(work.stream, 3) if optional else 0
    for index in range(pooled):
        city = work.pool[index]
        change, before, how = best_place(problem, tour, work, city, False)
        if surplus >= 0 and change >= 0:
            if extra == 0:
                continue
            extra -= 1
        insert(tour, city, before, how)
        total += change
        surplus += problem.weight[city]
    if optional:
        change, surplus = _drop_unneeded(problem, tour, work, pooled, surplus)
        total += change
    return total, surplus


@kernel
def complete(problem: Problem, tour: Tour, work: Workspace) -> None:
    """Insert cities in random order until the quota holds."""
    surplus, missing = surplus_weight(problem, tour), 0
    for city in range(len(tour.car)):
        if tour.car[city] == NONE:
            work.pool[missing] = city
            missing += 1
    while surplus < 0:
        index = below(work.stream, missing)
        missing -= 1
        city, work.pool[index] = work.pool[index], work.pool[missing]
        _, before, how = best_place(problem, tour, work, city, True)
        insert(tour, city, before, how)
        surplus += problem.weight[city]


@kernel
def _add_outsiders(tour: Tour, work: Workspace, pooled: int) -> int:
    """Pool a few cities that were not in the tour: near the ruin, or anywhere."""
    wanted = pooled + below(work.stream, _MOST_OUTSIDERS + 1)
    for attempt in range(8 * _MOST_OUTSIDERS):
        if pooled >= wanted:
            break
        city = below(work.stream, len(tour.car))
        if pooled and attempt & 1:
            rank = below(work.stream, work.near.shape[1])
            city = work.near[work.pool[below(work.stream, pooled)], rank]
        if tour.car[city] == NONE:
            is_new = True
            for index in range(pooled):
                is_new = is_new and work.pool[index] != city
            if is_new:
                work.pool[pooled] = city
                pooled += 1
    return pooled


@kernel
def _drop_unneeded(
    problem: Problem, tour: Tour, work: Workspace, pooled: int, surplus: int
) -> tuple[float, int]:
    """Look at the pool and at a random window of cities, which on small instances is all."""
    cities, total = len(tour.car), 0.0
    window = min(cities, _DROP_WINDOW)
    first = below(work.stream, cities - window + 1)
    while True:
        best, chosen, saving, keep = 0.0, 0, 0.0, True
        for index in range(window + (pooled if window < cities else 0)):
            city = first + index if index < window else work.pool[index - window]
            if problem.weight[city] > surplus or not is_removable(tour, city):
                continue
            for option in range(1 if tour.car[tour.pred[city]] == tour.car[city] else 2):
                change = removal_cost(problem, tour, city, option == 0)
                score = change * (1 + uniform(work.stream)) / math.sqrt(problem.weight[city] + 1)
                if score < best:
                    best, chosen, saving, keep = score, city, change, option == 0
        if chosen == 0:
            return total, surplus
        remove(tour, chosen, keep)
        total += saving
        surplus -= problem.weight[chosen]
