"""Insertion and removal of one city, each with its change in cost in constant time."""

from heuristics.problem import Problem
from heuristics.ruin_recreate.tour import NONE, Tour
from qcars.system.kernels import inline_kernel, kernel

# How a city joins a leg: in the leg's car, or as the new place at which that car is rented, or
# at which it is returned.
PLAIN = 0
TAKES_RENTAL = 1
TAKES_RETURN = 2


@inline_kernel
def insertion_cost(problem: Problem, tour: Tour, city: int, before: int) -> float:
    """The change in cost of a PLAIN insertion of `city` after `before`."""
    cost = problem.cost
    car = tour.car[before]
    after = tour.succ[before]
    inward = cost[car, city, before] if problem.symmetric else cost[car, before, city]
    return inward + cost[car, city, after] - cost[car, before, after]


@inline_kernel
def hand_over_cost(problem: Problem, tour: Tour, city: int, old: int, how: int) -> float:
    """The change in cost if `city` takes the hand-over from `old`, just after or before it."""
    cost = problem.cost
    fee = problem.fee
    before = tour.pred[old]
    after = tour.succ[old]
    arriving = tour.car[before]
    leaving = tour.car[old]
    change = fee[arriving, tour.rent[arriving], city] - fee[arriving, tour.rent[arriving], old]
    change += fee[leaving, city, tour.drop[leaving]] - fee[leaving, old, tour.drop[leaving]]
    if how == TAKES_RENTAL:
        return (
            change
            + cost[arriving, old, city]
            + cost[leaving, city, after]
            - cost[leaving, old, after]
        )
    return (
        change
        + cost[arriving, before, city]
        + cost[leaving, city, old]
        - cost[arriving, before, old]
    )


@inline_kernel
def insert(tour: Tour, city: int, before: int, how: int) -> None:
    """Insert `city` after `before`, in one of the three ways."""
    after = tour.succ[before]
    car = tour.car[before]
    tour.car[city] = car
    if how == TAKES_RENTAL:
        arriving = tour.car[tour.pred[before]]
        tour.car[before] = arriving
        tour.drop[arriving] = city
        tour.rent[car] = city
    elif how == TAKES_RETURN:
        leaving = tour.car[after]
        tour.car[city] = leaving
        tour.drop[car] = city
        tour.rent[leaving] = city
    tour.succ[before] = city
    tour.pred[city] = before
    tour.succ[city] = after
    tour.pred[after] = city


@inline_kernel
def removal_cost(problem: Problem, tour: Tour, city: int, keep_arriving: bool) -> float:
    """The change in cost of `remove`."""
    cost = problem.cost
    fee = problem.fee
    before = tour.pred[city]
    after = tour.succ[city]
    arriving = tour.car[before]
    leaving = tour.car[city]
    bridging = arriving if keep_arriving else leaving
    change = (
        cost[bridging, before, after] - cost[arriving, before, city] - cost[leaving, city, after]
    )
    if arriving != leaving:
        # A car left where it is rented is not used, and the diagonal of its fees is 0.
        hand_over = after if keep_arriving else before
        change += (
            fee[arriving, tour.rent[arriving], hand_over] - fee[arriving, tour.rent[arriving], city]
        )
        change += (
            fee[leaving, hand_over, tour.drop[leaving]] - fee[leaving, city, tour.drop[leaving]]
        )
    return change


@kernel
def remove(tour: Tour, city: int, keep_arriving: bool) -> None:
    """At a hand-over, the arriving car or the leaving one bridges the gap."""
    before = tour.pred[city]
    after = tour.succ[city]
    arriving = tour.car[before]
    leaving = tour.car[city]
    if arriving != leaving:
        hand_over = after if keep_arriving else before
        tour.car[before] = arriving if keep_arriving else leaving
        tour.drop[arriving] = hand_over
        tour.rent[leaving] = hand_over
        shortened = leaving if keep_arriving else arriving
        if tour.rent[shortened] == tour.drop[shortened]:
            tour.rent[shortened] = NONE
            tour.drop[shortened] = NONE
    tour.succ[before] = after
    tour.pred[after] = before
    tour.car[city] = NONE


@inline_kernel
def is_removable(tour: Tour, city: int) -> bool:
    """The base stays, and so does the last city besides it."""
    return city != 0 and tour.car[city] != NONE and tour.pred[city] != tour.succ[city]
