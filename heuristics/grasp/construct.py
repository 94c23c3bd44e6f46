"""The construction phase: random cars and drop-off cities, joined by semi-greedy paths."""

from typing import NamedTuple

from heuristics.grasp.candidates import Candidates, list_plain, list_two_potential
from heuristics.grasp.draw import draw_city
from heuristics.grasp.route import UNUSED, Route, refresh
from heuristics.problem import Problem
from heuristics.random_stream import Stream, below
from qcars.compiled import kernel


class Builder(NamedTuple):
    """`rule` is one of the ways to draw in `draw.py`."""

    stream: Stream
    listed: Candidates
    alpha: float
    rule: int


@kernel
def construct(problem: Problem, route: Route, builder: Builder) -> None:
    visited, listed, stream = route.visited, builder.listed, builder.stream
    for city in range(len(visited)):
        visited[city] = city == 0
    for car in range(len(route.rent)):
        route.rent[car] = UNUSED
    here, drop_off, car, legs, spare_cars = 0, 0, 0, 0, len(route.rent)
    weight = problem.weight[0]
    while legs == 0 or weight < problem.required:
        if here == drop_off and spare_cars:
            car = _unused_car(route, below(stream, spare_cars))
            route.rent[car], spare_cars = here, spare_cars - 1
            drop_off = _unvisited_city(route, below(stream, len(visited) - 1 - legs))
        route.cities[legs], route.cars[legs] = here, car
        if len(listed.by_cost):
            count = list_two_potential(problem, listed, visited, here)
        else:
            count = list_plain(problem, listed, visited, here, car)
        here = draw_city(listed, count, builder.alpha, builder.rule, stream)
        visited[here] = True
        weight += problem.weight[here]
        legs += 1
    # The car is left at the last city if that was drawn for it, and another drives home.
    if here == drop_off and spare_cars:
        car = _unused_car(route, below(stream, spare_cars))
    route.cities[legs], route.cars[legs], route.legs[0] = here, car, legs + 1
    refresh(problem, route)


@kernel
def _unused_car(route: Route, rank: int) -> int:
    car = -1
    while rank >= 0:
        car += 1
        rank -= route.rent[car] == UNUSED
    return car


@kernel
def _unvisited_city(route: Route, rank: int) -> int:
    city = 0
    while rank >= 0:
        city += 1
        rank -= not route.visited[city]
    return city
