"""The local search's fifth step: an unused car takes the place of a used one."""

from heuristics.grasp.route import UNUSED, Route, refresh
from heuristics.problem import NOISE, Problem
from qcars.system.kernels import kernel


@kernel
def replace_car(problem: Problem, route: Route, partly: bool) -> None:
    """An unused car takes over a stretch or, if `partly`, also just its start or its end."""
    best = -NOISE * route.cost[0]
    chosen = UNUSED
    first = 0
    end = 0
    start = 0
    for stop in range(1, route.legs[0] + 1):
        if stop < route.legs[0] and route.cars[stop] == route.cars[start]:
            continue
        for car in range(len(route.rent)):
            if route.rent[car] == UNUSED:
                change, low, high = best_take_over(problem, route, car, start, stop, partly)
                if change < best:
                    best = change
                    chosen = car
                    first = low
                    end = high
        start = stop
    if chosen != UNUSED:
        for leg in range(first, end):
            route.cars[leg] = chosen
        refresh(problem, route)


@kernel
def best_take_over(
    problem: Problem, route: Route, new: int, start: int, stop: int, partly: bool
) -> tuple[float, int, int]:
    """The least change in cost within the stretch from `start` to `stop`, and the legs taken."""
    cost = problem.cost
    fee = problem.fee
    cities = route.cities
    old = route.cars[start]
    rental = cities[start]
    back = cities[stop]
    driving_change = 0.0
    for leg in range(start, stop):
        driving_change += (
            cost[new, cities[leg], cities[leg + 1]] - cost[old, cities[leg], cities[leg + 1]]
        )
    best = driving_change + fee[new, rental, back]
    first = start
    end = stop
    change_up_to_cut = 0.0
    for cut in range(start + 1, stop if partly else 0):
        city = cities[cut]
        change_up_to_cut += cost[new, cities[cut - 1], city] - cost[old, cities[cut - 1], city]
        change = change_up_to_cut + fee[new, rental, city] + fee[old, city, back]
        if change < best:
            best = change
            first = start
            end = cut
        change = driving_change - change_up_to_cut + fee[old, rental, city] + fee[new, city, back]
        if change < best:
            best = change
            first = cut
            end = stop
    return best - fee[old, rental, back], first, end
