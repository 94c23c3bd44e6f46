"""A window: consecutive legs of a tour that are to be rebuilt while the rest stays."""

from typing import NamedTuple

import numpy as np

from heuristics.problem import Problem
from qcars.numeric import Ints
from qcars.system.kernels import kernel

NO_CAR = -1


class Route(NamedTuple):
    """A tour as arrays: leg k goes from `cities[k]` to `cities[k + 1]` in `cars[k]`."""

    cost: float
    cities: Ints
    cars: Ints

    @classmethod
    def of(cls, problem: Problem, cities: Ints, cars: Ints) -> "Route":
        return cls(cost_of_legs(problem, cities, cars, 0, len(cars)), cities, cars)


class Window(NamedTuple):
    """What a new path through the window has to fit.

    Attributes:
        cities: The city where the path starts, and then those that it may visit: first the
            window's own in their order, then the unvisited ones. An index into this is a *place*.
        end: The city where it ends.
        required: The weight that it must collect in between.
        first_car: The car that arrives at the start, rented at `first_rented`. NO_CAR at the base.
        last_car: The car that goes on from the end, to be left at `last_left`. NO_CAR at the base.
        taken_cars: A bit for each car that is used outside the window, except `last_car`.
        barred: The path may not go from this place to the next, so that it has to be a new one.
        is_backwards: Whether all of this describes the tour in reverse, with transposed prices.
    """

    cities: Ints
    end: int
    required: int
    first_car: int
    first_rented: int
    last_car: int
    last_left: int
    taken_cars: int
    barred: int
    is_backwards: bool

    @classmethod
    def of(
        cls, problem: Problem, route: Route, legs: range, barred: int, is_backwards: bool
    ) -> "Window":
        cities = route.cities
        cars = route.cars.tolist()
        first = legs.start
        end = legs.stop
        if is_backwards:
            cities = cities[::-1]
            cars = cars[::-1]
            first = len(cars) - legs.stop
            end = len(cars) - legs.start
        is_unvisited = np.ones(len(problem.weight), dtype=bool)
        is_unvisited[cities] = False
        free = np.concatenate([cities[first:end], is_unvisited.nonzero()[0]])
        outside = int(problem.weight.sum() - problem.weight[free[1:]].sum())
        first_car = cars[first - 1] if first else NO_CAR
        last_car = cars[end] if end < len(cars) else NO_CAR
        return cls(
            cities=free,
            end=int(cities[end]),
            required=problem.required - outside,
            first_car=first_car,
            first_rented=int(cities[cars.index(first_car)]) if first else 0,
            last_car=last_car,
            last_left=int(cities[end + cars[end:].count(last_car)]),
            taken_cars=sum(1 << car for car in {*cars[:first], *cars[end:]} - {last_car}),
            barred=barred,
            is_backwards=is_backwards,
        )


@kernel
def cost_of_legs(problem: Problem, cities: Ints, cars: Ints, first: int, end: int) -> float:
    """With the fees of the cars that drive them, arrive at their start or go on from their end."""
    total = 0.0
    rented = 0
    for leg in range(len(cars)):
        if first <= leg < end:
            total += problem.cost[cars[leg], cities[leg], cities[leg + 1]]
        if leg + 1 == len(cars) or cars[leg + 1] != cars[leg]:
            if leg + 1 >= first and rented <= end:
                total += problem.fee[cars[leg], cities[rented], cities[leg + 1]]
            rented = leg + 1
    return total
