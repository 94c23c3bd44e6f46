"""Moves that reorder the cities of one stretch: 2-opt, and moving a segment of any length."""

from heuristics.problem import Problem
from heuristics.random_stream import uniform
from heuristics.ruin_recreate.tour import NONE, Tour
from heuristics.ruin_recreate.workspace import Workspace
from qcars.compiled import inline_kernel, kernel


@inline_kernel
def _close_city(work: Workspace, city: int) -> int:
    draw = uniform(work.stream)
    return work.near[city, int(draw * draw * work.near.shape[1])]


@kernel
def _comes_first(tour: Tour, one: int, other: int) -> bool:
    """Of two cities that the same car leaves."""
    end = tour.drop[tour.car[one]]
    ahead_of_one, ahead_of_other = tour.succ[one], tour.succ[other]
    while ahead_of_one != end and ahead_of_other != one:
        if ahead_of_one == other or ahead_of_other == end:
            return True
        ahead_of_one, ahead_of_other = tour.succ[ahead_of_one], tour.succ[ahead_of_other]
    return False


@kernel
def two_opt(problem: Problem, tour: Tour, work: Workspace, a: int, allowed: float) -> float:
    """Try to link `a` to a neighbour. Returns the change in cost, at most `allowed`."""
    b = _close_city(work, a)
    if tour.car[a] == NONE or tour.car[b] == NONE:
        return 0.0
    if uniform(work.stream) < 0.5:
        a, b = tour.pred[a], tour.pred[b]
    car, cost = tour.car[a], problem.cost
    if tour.car[b] != car:
        return 0.0
    after_a, after_b = tour.succ[a], tour.succ[b]
    change = cost[car, a, b] + cost[car, after_a, after_b]
    change -= cost[car, a, after_a] + cost[car, b, after_b]
    if problem.symmetric and change > allowed:
        return 0.0
    if not _comes_first(tour, a, b):
        if not problem.symmetric:
            return 0.0
        a, b, after_a, after_b = b, a, after_b, after_a
    city = after_a
    while not problem.symmetric and city != b:
        change += cost[car, tour.succ[city], city] - cost[car, city, tour.succ[city]]
        city = tour.succ[city]
    if change > allowed:
        return 0.0
    city = after_a
    while city != after_b:
        following = tour.succ[city]
        tour.succ[city], tour.pred[city] = tour.pred[city], following
        city = following
    tour.succ[a], tour.pred[b] = b, a
    tour.succ[after_a], tour.pred[after_b] = after_b, after_a
    return change


@kernel
def move_segment(problem: Problem, tour: Tour, work: Workspace, a: int, allowed: float) -> float:
    """Try to swap the segments after `a` and after b, which ends at c. Nothing is reversed."""
    car, cost = tour.car[a], problem.cost
    after_b = _close_city(work, a)
    if car == NONE or tour.car[after_b] != car:
        return 0.0
    b = tour.pred[after_b]
    after_c = _close_city(work, b)
    if b == a or tour.car[b] != car or tour.car[after_c] == NONE:
        return 0.0
    c, after_a = tour.pred[after_c], tour.succ[a]
    if c == a or tour.car[c] != car or c == b:  # noqa: SIM109
        return 0.0
    change = cost[car, a, after_b] + cost[car, b, after_c] + cost[car, c, after_a]
    change -= cost[car, a, after_a] + cost[car, b, after_b] + cost[car, c, after_c]
    if change > allowed:
        return 0.0
    # Only if a, b and c lie in this cyclic order is the result one ring.
    if _comes_first(tour, a, b) + _comes_first(tour, b, c) + _comes_first(tour, c, a) != 2:
        return 0.0
    tour.succ[a], tour.succ[b], tour.succ[c] = after_b, after_c, after_a
    tour.pred[after_b], tour.pred[after_c], tour.pred[after_a] = a, b, c
    return change
