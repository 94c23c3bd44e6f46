"""Path relinking, the last phase of a run, with the repair of the tours on the path."""

from heuristics.grasp.city_moves import best_insertion
from heuristics.grasp.route import Route, copy_route, insert_after, refresh
from heuristics.problem import Problem
from qcars.system.kernels import kernel


@kernel
def splice(base: Route, target: Route, copied: int, trial: Route) -> None:
    """The target, with its first `copied` pairs overwritten by the base's."""
    trial.legs[0] = target.legs[0]
    for leg in range(target.legs[0]):
        trial.cities[leg] = base.cities[leg] if leg < copied else target.cities[leg]
        trial.cars[leg] = base.cars[leg] if leg < copied else target.cars[leg]


@kernel
def repair(problem: Problem, route: Route) -> None:
    """Drop the later visit to a city, give a car's later stretch to the car before it, and insert
    the city of highest bonus at its cheapest place until the quota holds."""
    visited = route.visited
    cities = route.cities
    cars = route.cars
    for city in range(len(visited)):
        visited[city] = False
    legs = 0
    rented = 0
    car = cars[0]
    for leg in range(route.legs[0]):
        if not visited[cities[leg]]:
            visited[cities[leg]] = True
            if not rented >> cars[leg] & 1:
                car = cars[leg]
                rented |= 1 << car
            cities[legs] = cities[leg]
            cars[legs] = car
            legs += 1
    route.legs[0] = legs
    refresh(problem, route)
    while route.surplus[0] < 0:
        richest = 0
        for city in range(len(visited)):
            if not visited[city] and (
                not richest or problem.weight[city] > problem.weight[richest]
            ):
                richest = city
        insert_after(problem, route, best_insertion(problem, route, richest)[1], richest)


@kernel
def walk(
    problem: Problem, ends: tuple[Route, Route], first: int, end: int, trial: Route, best: Route
) -> None:
    """Take these steps on the way from the target to the base, and keep the best tour seen."""
    base, target = ends
    for copied in range(first, end):
        splice(base, target, copied, trial)
        repair(problem, trial)
        if trial.cost[0] < best.cost[0]:
            copy_route(problem, trial, best)
