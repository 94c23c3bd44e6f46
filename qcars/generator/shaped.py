"""Instances that vary on purpose, after the X set of Uchoa et al. for vehicle routing.

All arithmetic is in whole numbers, so that a seed gives the same instance everywhere. The set
`hard` is made here: a change to any number in this file changes published instances.
"""

import numpy as np

from qcars.euclidean import Rates, euclidean_matrices
from qcars.generator.draws import SplitMix64
from qcars.generator.maps import (
    SIDE,
    Shape,
    close_random_roads,
    distances,
    draw_bonuses,
    draw_detours,
    draw_points,
    typical_leg,
)
from qcars.instance import Instance
from qcars.numeric import Floats, Ints


def shaped_instance(cities: int, cars: int, shape: Shape, seed: int, bonuses: bool) -> Instance:
    draws = SplitMix64(seed)
    points = draw_points(cities, shape, draws)
    bonus = draw_bonuses(points, shape, draws)
    collected = bonus if bonuses else None
    drawn = points.astype(float)
    surcharge = _surcharges(points, cars, shape, draws)
    leg = typical_leg(cities)
    if shape.kind == "euclidean":
        highest = 2 + leg * (4 if shape.fees == "high" else 1) // 8
        rates = Rates(
            (surcharge * leg // 100).astype(float),
            draws.between(highest // 3, highest, cars, cities).astype(float),
        )
        if not shape.closed:
            return Instance.euclidean(drawn, rates, collected)
        cost, fee = euclidean_matrices(drawn, rates)
    else:
        cost, fee = _matrices(distances(points, points), surcharge, leg, shape, draws)
    if shape.closed:
        close_random_roads(cost, shape.closed, draws)
    return Instance(cost, fee, collected, coordinates=drawn, copy=False)


def _surcharges(points: Ints, cars: int, shape: Shape, draws: SplitMix64) -> Ints:
    """For each car and city, a percentage that grows with the way from the car's home."""
    away = distances(draws.between(0, SIDE, cars, 2), points)
    if shape.fleet == "alike":
        return away // 50 + draws.between(0, 10, cars, len(points))
    return away // 8 + draws.between(0, 60, cars, len(points))


def _matrices(
    distance: Ints, surcharge: Ints, leg: int, shape: Shape, draws: SplitMix64
) -> tuple[Floats, Floats]:
    cars, cities = surcharge.shape
    cost, fee = np.empty((2, cars, cities, cities))
    detour = draw_detours(cities, shape.kind, draws)
    factor = 4 if shape.fees == "high" else 1
    for car in range(cars):
        percent = 100 + detour + (surcharge[car, :, None] + surcharge[car]) // 2
        cost[car] = 1 + distance * percent // 100
        fee[car] = factor * (distance // 20 + draws.between(leg // 4, leg, cities, cities))
    return cost, fee
