"""The local search's first, third and fourth steps: remove, insert and replace cities."""

import math

from heuristics.grasp.route import Route, copy_route, insert_after, refresh
from heuristics.problem import NOISE, Problem
from qcars.system.kernels import inline_kernel, kernel


@kernel
def remove_cities(problem: Problem, route: Route, trial: Route) -> None:
    """Remove cities, lowest bonus first, while the quota holds, and keep the best tour seen."""
    copy_route(problem, route, trial)
    cities = trial.cities
    cars = trial.cars
    weight = problem.weight
    while trial.legs[0] > 2:
        lowest = 1
        for position in range(2, trial.legs[0]):
            if weight[cities[position]] < weight[cities[lowest]]:
                lowest = position
        if weight[cities[lowest]] > trial.surplus[0]:
            return
        trial.legs[0] -= 1
        for leg in range(lowest, trial.legs[0]):
            cities[leg] = cities[leg + 1]
            cars[leg] = cars[leg + 1]
        refresh(problem, trial)
        if trial.cost[0] < route.cost[0]:
            copy_route(problem, trial, route)


@inline_kernel
def insertion_change(problem: Problem, route: Route, position: int, city: int) -> float:
    cost = problem.cost
    car = route.cars[position]
    before = route.cities[position]
    after = route.cities[position + 1]
    return cost[car, before, city] + cost[car, city, after] - cost[car, before, after]


@kernel
def best_insertion(problem: Problem, route: Route, city: int) -> tuple[float, int]:
    """The least change in cost, and the position after which it is had."""
    best = math.inf
    place = 0
    for position in range(route.legs[0]):
        change = insertion_change(problem, route, position, city)
        if change < best:
            best = change
            place = position
    return best, place


@kernel
def insert_city(problem: Problem, route: Route) -> None:
    best = -NOISE * route.cost[0]
    place = 0
    chosen = 0
    for city in range(len(route.visited)):
        if not route.visited[city]:
            change, position = best_insertion(problem, route, city)
            if change < best:
                best = change
                place = position
                chosen = city
    if chosen:
        insert_after(problem, route, place, chosen)


@inline_kernel
def replacement_change(problem: Problem, route: Route, position: int, city: int) -> float:
    cost = problem.cost
    fee = problem.fee
    cities = route.cities
    before = cities[position - 1]
    old = cities[position]
    after = cities[position + 1]
    arriving = route.cars[position - 1]
    leaving = route.cars[position]
    change = cost[arriving, before, city] + cost[leaving, city, after]
    change -= cost[arriving, before, old] + cost[leaving, old, after]
    if arriving != leaving:
        change += (
            fee[arriving, route.rent[arriving], city] - fee[arriving, route.rent[arriving], old]
        )
        change += fee[leaving, city, route.drop[leaving]] - fee[leaving, old, route.drop[leaving]]
    return change


@kernel
def replace_city(problem: Problem, route: Route) -> None:
    best = -NOISE * route.cost[0]
    place = 0
    chosen = 0
    for city in range(len(route.visited)):
        if route.visited[city]:
            continue
        for position in range(1, route.legs[0]):
            if problem.weight[route.cities[position]] - problem.weight[city] <= route.surplus[0]:
                change = replacement_change(problem, route, position, city)
                if change < best:
                    best = change
                    place = position
                    chosen = city
    if chosen:
        route.cities[place] = chosen
        refresh(problem, route)
