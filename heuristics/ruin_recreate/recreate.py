"""Inserts the cities that are worth their cost, then drops those that are not."""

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
from heuristics.ruin_recreate.shortfall import STRICT, Quota, worth
from heuristics.ruin_recreate.tour import NONE, Tour
from heuristics.ruin_recreate.workspace import Workspace
from qcars.system.kernels import kernel

# The chance that a better place is overlooked.
_BLINK = 0.02
# An insertion looks at so many neighbours that are in the tour.
_NEIGHBOURS_PER_CAR = 4
_MOST_OUTSIDERS = 4
# The chance that an outsider far from the tour is pooled all the same.
_REMOTE = 0.1
_DROP_WINDOW = 50


@kernel
def best_place(
    problem: Problem, tour: Tour, work: Workspace, city: int, anywhere: bool
) -> tuple[float, int, int]:
    """The cheapest insertion: its cost, the city that it follows, and how it joins."""
    best, place, how = insertion_cost(problem, tour, city, 0), 0, PLAIN
    everywhere = anywhere or len(tour.car) <= 2 * work.near.shape[1]
    seen = 0
    for index in range(0 if everywhere else work.near.shape[1]):
        neighbour = work.near[city, index]
        if tour.car[neighbour] != NONE:
            for before in (neighbour, tour.pred[neighbour]):
                change = insertion_cost(problem, tour, city, before)
                if change < best and uniform(work.stream) >= _BLINK:
                    best, place = change, before
            seen += 1
            if seen >= _NEIGHBOURS_PER_CAR * len(tour.rent):
                break
    before = tour.succ[0]
    while before != 0 and not seen:
        change = insertion_cost(problem, tour, city, before)
        if change < best and uniform(work.stream) >= _BLINK:
            best, place = change, before
        before = tour.succ[before]
    for car in range(len(tour.rent) if anywhere or work.at_hand_over[0] else 0):
        rental = tour.rent[car]
        if rental == NONE:
            continue
        for before, way in ((rental, TAKES_RENTAL), (tour.pred[rental], TAKES_RETURN)):
            if seen:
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
    problem: Problem, tour: Tour, work: Workspace, pooled: int, surplus: int, quota: Quota
) -> tuple[float, int]:
    """Returns the change in cost and the new surplus."""
    noise, (optional, price, width) = 0.0, quota
    if optional:
        pooled = _add_outsiders(tour, work, pooled, width == STRICT)
        noise = uniform(work.stream)
    for index in range(pooled):
        city, key = work.pool[index], uniform(work.stream)
        if noise > 0.5 and width == STRICT:
            ratio = best_place(problem, tour, work, city, False)[0] / (problem.weight[city] + 1e-9)
            key = ratio * (1 + 4 * (noise - 0.5) * key)
        while index > 0 and work.rank[index - 1] > key:
            work.pool[index], work.rank[index] = work.pool[index - 1], work.rank[index - 1]
            index -= 1
        work.pool[index], work.rank[index] = city, key

    # Some cities come in at a loss: they may pay for each other, or let an old one be dropped.
    total, extra = 0.0, below(work.stream, 3) if optional else 0
    if width != STRICT and noise > 0.5:
        extra = pooled
    for index in range(pooled):
        city = work.pool[index]
        change, before, how = best_place(problem, tour, work, city, False)
        if change >= worth(problem.weight[city], surplus, price, width):
            if extra == 0:
                continue
            extra -= 1
        insert(tour, city, before, how)
        total += change
        surplus += problem.weight[city]
    if optional:
        change, surplus = _drop_unneeded(problem, tour, work, pooled, surplus, quota)
        total += change
    return total, surplus


@kernel
def _add_outsiders(tour: Tour, work: Workspace, pooled: int, is_strict: bool) -> int:
    """Pool a few cities that were not in the tour: near the ruin, or near any other part."""
    stream, count = work.stream, work.near.shape[1]
    most = _MOST_OUTSIDERS if is_strict else 2 * _MOST_OUTSIDERS
    wanted = pooled + below(stream, most + 1)
    for attempt in range(4 * most + 16 * is_strict):
        if pooled >= wanted:
            break
        if pooled and (attempt & 1 or not is_strict):
            city = work.near[work.pool[below(stream, pooled)], int(count * uniform(stream) ** 2)]
        else:
            city = below(stream, len(tour.car))
            if (
                tour.car[work.near[city, below(stream, count)]] == NONE
                and uniform(stream) > _REMOTE
                and len(tour.car) > 2 * count
            ):
                continue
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
    problem: Problem, tour: Tour, work: Workspace, pooled: int, surplus: int, quota: Quota
) -> tuple[float, int]:
    """Look at the pool and, under a strict quota, at a random window of cities as well."""
    cities, total, (_, price, width) = len(tour.car), 0.0, quota
    window = min(cities, _DROP_WINDOW) if width == STRICT else 0
    first = below(work.stream, cities - window + 1)
    while True:
        best, chosen, saving, keep = 0.0, 0, 0.0, True
        for index in range(window + (pooled if window < cities else 0)):
            city = first + index if index < window else work.pool[index - window]
            weight = problem.weight[city]
            loss = worth(weight, surplus - weight, price, width)
            if loss == math.inf or not is_removable(tour, city):
                continue
            for option in range(1 if tour.car[tour.pred[city]] == tour.car[city] else 2):
                change = removal_cost(problem, tour, city, option == 0)
                if change + loss < 0:
                    score = (change + loss) * (1 + uniform(work.stream)) / math.sqrt(weight + 1)
                    if score < best:
                        best, chosen, saving, keep = score, city, change, option == 0
        if chosen == 0:
            return total, surplus
        remove(tour, chosen, keep)
        total += saving
        surplus -= problem.weight[chosen]
