"""The recreate step: greedy insertion with blinks (Christiaens and Vanden Berghe).

Since cities are optional, it also offers a few unvisited ones, inserts only those that are worth
their cost, and then drops the cities that are not.
"""

import math
from typing import NamedTuple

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
from heuristics.ruin_recreate.quota_penalty import STRICT, QuotaPenalty, penalty_saved
from heuristics.ruin_recreate.tour import NONE, Tour
from heuristics.ruin_recreate.workspace import Workspace
from qcars.system.kernels import inline_kernel, kernel


class RecreateParams(NamedTuple):
    # The chance that an insertion overlooks a better place.
    blink_chance: float = 0.02
    # The visited neighbours beside which an insertion looks, for each car.
    neighbours_per_car: int = 4
    # The most unvisited cities that join the pool under a strict quota.
    max_unvisited_strict: int = 4

    # The most unvisited cities that join the pool under a quota penalty.
    max_unvisited: int = 8
    # The most draws to find unvisited cities for the pool.
    unvisited_draws: int = 32
    # The chance that an unvisited city far from the tour joins the pool all the same.
    remote_city_chance: float = 0.1
    # The most cities that are inserted at a loss, unless all are.
    max_losing_insertions: int = 2
    # The cities of consecutive numbers that are considered for dropping under a strict quota.
    drop_window: int = 50


PARAMS = RecreateParams()


@kernel
def recreate(
    problem: Problem, tour: Tour, work: Workspace, pooled: int, surplus: int, quota: QuotaPenalty
) -> tuple[float, int]:
    """Insert the `pooled` cities of the pool. Returns the change in cost and the new surplus."""
    # In half of the calls with optional cities, `variation` is above 0. A strict quota then has
    # the pool sorted by merit, and a penalised one has all of it inserted.
    variation = 0.0
    losing_insertions = 0
    is_strict = quota.width == STRICT
    if quota.may_skip:
        pooled = _pool_unvisited(tour, work, pooled, is_strict)
        variation = uniform(work.stream) - 0.5
    _sort_pool(problem, tour, work, pooled, 4 * variation if is_strict else 0.0)

    # Some cities come in at a loss: they may pay for each other, or let an old one be dropped.
    if quota.may_skip:
        losing_insertions = below(work.stream, PARAMS.max_losing_insertions + 1)
    if variation > 0 and not is_strict:
        losing_insertions = pooled
    total = 0.0
    for index in range(pooled):
        city = work.pool[index]
        change, before, how = best_insertion(problem, tour, work, city, False)
        if change >= penalty_saved(problem.weight[city], surplus, quota.price, quota.width):
            if losing_insertions == 0:
                continue
            losing_insertions -= 1
        insert(tour, city, before, how)
        total += change
        surplus += problem.weight[city]

    if quota.may_skip:
        change, surplus = _drop_unprofitable(problem, tour, work, pooled, surplus, quota)
        total += change
    return total, surplus


@kernel
def best_insertion(
    problem: Problem, tour: Tour, work: Workspace, city: int, exhaustive: bool
) -> tuple[float, int, int]:
    """The cheapest insertion found: its cost, the city that it follows, and how it joins."""
    best = insertion_cost(problem, tour, city, 0)
    place = 0
    how = PLAIN
    stream = work.stream
    neighbours = work.near.shape[1]

    # Beside the nearest cities that are in the tour.
    neighbours_seen = 0
    is_small = len(tour.car) <= 2 * neighbours
    for rank in range(0 if exhaustive or is_small else neighbours):
        neighbour = work.near[city, rank]
        if tour.car[neighbour] != NONE:
            for before in (neighbour, tour.pred[neighbour]):
                change = insertion_cost(problem, tour, city, before)
                if change < best and uniform(stream) >= PARAMS.blink_chance:
                    best = change
                    place = before
            neighbours_seen += 1
            if neighbours_seen >= PARAMS.neighbours_per_car * len(tour.rent):
                break

    # Failing those, on every leg.
    before = tour.succ[0]
    while before != 0 and not neighbours_seen:
        change = insertion_cost(problem, tour, city, before)
        if change < best and uniform(stream) >= PARAMS.blink_chance:
            best = change
            place = before
        before = tour.succ[before]

    # On both legs at each hand-over, which the city may also take over.
    for car in range(len(tour.rent) if exhaustive or work.tries_hand_overs[0] else 0):
        rental = tour.rent[car]
        if rental == NONE:
            continue
        for before, way in ((rental, TAKES_RENTAL), (tour.pred[rental], TAKES_RETURN)):
            if neighbours_seen:
                change = insertion_cost(problem, tour, city, before)
                if change < best and uniform(stream) >= PARAMS.blink_chance:
                    best = change
                    place = before
                    how = PLAIN
            if rental != 0:
                change = hand_over_cost(problem, tour, city, rental, way)
                if change < best and uniform(stream) >= PARAMS.blink_chance:
                    best = change
                    place = before
                    how = way
    return best, place, how


@inline_kernel
def _sort_pool(problem: Problem, tour: Tour, work: Workspace, pooled: int, noise: float) -> None:
    """By cost per weight, times up to 1 + `noise`; or at random, unless `noise` is above 0."""
    for index in range(pooled):
        city = work.pool[index]
        key = uniform(work.stream)
        if noise > 0:
            cost = best_insertion(problem, tour, work, city, False)[0]
            key = cost / (problem.weight[city] + 1e-9) * (1 + noise * key)
        while index > 0 and work.keys[index - 1] > key:
            work.pool[index] = work.pool[index - 1]
            work.keys[index] = work.keys[index - 1]
            index -= 1
        work.pool[index] = city
        work.keys[index] = key


@kernel
def _pool_unvisited(tour: Tour, work: Workspace, pooled: int, is_strict: bool) -> int:
    """Add a few unvisited cities to the pool, and return its size.

    They lie near the ruin. A strict quota needs a city to come as another goes, so there every
    other one is drawn near any part of the tour.
    """
    stream = work.stream
    neighbours = work.near.shape[1]
    cities = len(tour.car)
    most = PARAMS.max_unvisited_strict if is_strict else PARAMS.max_unvisited
    wanted = pooled + below(stream, most + 1)
    for attempt in range(PARAMS.unvisited_draws):
        if pooled >= wanted:
            break
        if pooled and (attempt & 1 or not is_strict):
            member = work.pool[below(stream, pooled)]
            city = work.near[member, int(neighbours * uniform(stream) ** 2)]
        else:
            city = below(stream, cities)
            is_remote = tour.car[work.near[city, below(stream, neighbours)]] == NONE
            if (
                is_remote
                and uniform(stream) > PARAMS.remote_city_chance
                and cities > 2 * neighbours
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
def _drop_unprofitable(
    problem: Problem, tour: Tour, work: Workspace, pooled: int, surplus: int, quota: QuotaPenalty
) -> tuple[float, int]:
    """Remove cities while that gains, roughly the best first. Returns as `recreate` does.

    It looks at the pool and, under a strict quota, at a random window of cities as well.
    """
    cities = len(tour.car)
    total = 0.0
    window = min(cities, PARAMS.drop_window) if quota.width == STRICT else 0
    first = below(work.stream, cities - window + 1)
    while True:
        best_score = 0.0
        chosen = 0
        chosen_change = 0.0
        keep_arriving = True
        for index in range(window + (pooled if window < cities else 0)):
            city = first + index if index < window else work.pool[index - window]
            weight = problem.weight[city]
            loss = penalty_saved(weight, surplus - weight, quota.price, quota.width)
            if loss == math.inf or not is_removable(tour, city):
                continue
            # At a hand-over, either car may bridge the gap.
            for option in range(1 if tour.car[tour.pred[city]] == tour.car[city] else 2):
                change = removal_cost(problem, tour, city, option == 0)
                if change + loss < 0:
                    score = (change + loss) * (1 + uniform(work.stream)) / math.sqrt(weight + 1)
                    if score < best_score:
                        best_score = score
                        chosen = city
                        chosen_change = change
                        keep_arriving = option == 0
        if chosen == 0:
            return total, surplus
        remove(tour, chosen, keep_arriving)
        total += chosen_change
        surplus -= problem.weight[chosen]
