"""Adding and removing one city, with the change in cost in constant time."""

from heuristics.problem import Problem
from heuristics.ruin_recreate.tour import NONE, Tour
from qcars.system.kernels import inline_kernel, kernel

# How a city joins a leg: in the leg's car, or as the new hand-over at the leg's start or end.
PLAIN, TAKES_RENTAL, TAKES_RETURN = 0, 1, 2


@inline_kernel
def insertion_cost(problem: Problem, tour: Tour, city: int, before: int) -> float:
    """The change in cost of a PLAIN insertion of `city` after `before`."""
    cost, car, after = problem.cost, tour.car[before], tour.succ[before]
    inward = cost[car, city, before] if problem.symmetric else cost[car, before, city]
    return inward + cost[car, city, after] - cost[car, before, after]


@inline_kernel
def hand_over_cost(problem: Problem, tour: Tour, city: int, old: int, how: int) -> float:
    """The change in cost if `city` takes the hand-over from `old`, just after or before it."""
    cost, fee = problem.cost, problem.fee
    before, after = tour.pred[old], tour.succ[old]
    left, taken = tour.car[before], tour.car[old]
    change = fee[left, tour.rent[left], city] - fee[left, tour.rent[left], old]
    change += fee[taken, city, tour.drop[taken]] - fee[taken, old, tour.drop[taken]]
    if how == TAKES_RENTAL:
        return change + cost[left, old, city] + cost[taken, city, after] - cost[taken, old, after]
    return change + cost[left, before, city] + cost[taken, city, old] - cost[left, before, old]


@inline_kernel
def insert(tour: Tour, city: int, before: int, how: int) -> None:
    after, car = tour.succ[before], tour.car[before]
    tour.car[city] = car
    if how == TAKES_RENTAL:
        left = tour.car[tour.pred[before]]
        tour.car[before], tour.drop[left], tour.rent[car] = left, city, city
    elif how == TAKES_RETURN:
        taken = tour.car[after]
        tour.car[city], tour.drop[car], tour.rent[taken] = taken, city, city
    tour.succ[before], tour.pred[city] = city, before
    tour.succ[city], tour.pred[after] = after, city


@inline_kernel
def removal_cost(problem: Problem, tour: Tour, city: int, keep_arriving: bool) -> float:
    """The change in cost of `remove`."""
    cost, fee = problem.cost, problem.fee
    before, after = tour.pred[city], tour.succ[city]
    left, taken = tour.car[before], tour.car[city]
    bridging = left if keep_arriving else taken
    change = cost[bridging, before, after] - cost[left, before, city] - cost[taken, city, after]
    if left != taken:
        # A car left where it is rented is not used, and the diagonal of its fees is 0.
        hand_over = after if keep_arriving else before
        change += fee[left, tour.rent[left], hand_over] - fee[left, tour.rent[left], city]
        change += fee[taken, hand_over, tour.drop[taken]] - fee[taken, city, tour.drop[taken]]
    return change


@kernel
def remove(tour: Tour, city: int, keep_arriving: bool) -> None:
    """At a hand-over, the arriving car or the leaving one bridges the gap."""
    before, after = tour.pred[city], tour.succ[city]
    left, taken = tour.car[before], tour.car[city]
    if left != taken:
        hand_over = after if keep_arriving else before
        tour.car[before] = left if keep_arriving else taken
        tour.drop[left], tour.rent[taken] = hand_over, hand_over
        shortened = taken if keep_arriving else left
        if tour.rent[shortened] == tour.drop[shortened]:
            tour.rent[shortened], tour.drop[shortened] = NONE, NONE
    tour.succ[before], tour.pred[after], tour.car[city] = after, before, NONE


@inline_kernel
def is_removable(tour: Tour, city: int) -> bool:
    """The base stays, and so does the last city besides it."""
    return city != 0 and tour.car[city] != NONE and tour.pred[city] != tour.succ[city]
