"""Instances that vary on purpose, after the X set of Uchoa et al. for vehicle routing.

All arithmetic is in whole numbers, so that a seed gives the same instance everywhere. The set
`hard` is made here: a change to any number in this file changes published instances.
"""

import math
from typing import NamedTuple

import numpy as np

from qcars.euclidean import Rates, euclidean_matrices
from qcars.generator.draws import SplitMix64
from qcars.instance import Instance
from qcars.numeric import Floats, Ints

CHOICES = {
    "kind": ("euclidean", "explicit", "asymmetric"),
    "map": ("even", "towns", "mixed"),
    "base": ("central", "remote"),
    "bonus": ("random", "equal", "far"),
    "fleet": ("different", "alike"),
    "fees": ("low", "high"),
}
# The length of a side of the square map.
_SIDE = 1000


class Shape(NamedTuple):
    """`generate` describes the fields."""

    kind: str
    map: str = "even"
    base: str = "central"
    bonus: str = "random"
    fleet: str = "different"
    fees: str = "low"
    closed: float = 0

    def __str__(self) -> str:
        closed = f", {self.closed:g} of the roads closed" if self.closed else ""
        return (
            f"{self.kind}, {self.map} map, {self.base} base, {self.bonus} bonuses, "
            f"{self.fleet} cars, {self.fees} fees{closed}"
        )


def shaped_instance(cities: int, cars: int, shape: Shape, seed: int, bonuses: bool) -> Instance:
    draws = SplitMix64(seed)
    points = _points(cities, shape, draws)
    bonus = _bonuses(points, shape, draws)
    collected = bonus if bonuses else None
    drawn = points.astype(float)
    surcharge = _surcharges(points, cars, shape, draws)
    # About the length of a leg of a good tour on an even map.
    leg = 1 + 700 // math.isqrt(cities)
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
        cost, fee = _matrices(_distances(points, points), surcharge, leg, shape, draws)
    if shape.closed:
        _close_roads(cost, shape.closed, draws)
    return Instance(cost, fee, collected, coordinates=drawn, copy=False)


def _points(cities: int, shape: Shape, draws: SplitMix64) -> Ints:
    points = draws.between(0, _SIDE, cities, 2)
    if shape.map != "even":
        count = 4 + math.isqrt(cities) // 2
        centres = draws.between(60, _SIDE - 60, count, 2)
        radii = draws.between(15, 45, count, 1)
        # The lesser of two random numbers makes some towns much larger than others.
        town = draws.between(0, count - 1, 2, cities).min(axis=0)
        offsets = draws.between(-100, 100, 3, cities, 2).sum(axis=0) * radii[town] // 150
        settled = cities if shape.map == "towns" else cities // 2
        points[-settled:] = (centres[town] + offsets)[-settled:]
    points[0] = _SIDE // 2 if shape.base == "central" else 0
    return points


def _distances(origins: Ints, points: Ints) -> Ints:
    """Rounded down. A square root is correctly rounded on every machine."""
    squares = sum((origins[:, None, axis] - points[:, axis]) ** 2 for axis in (0, 1))
    return np.sqrt(squares).astype(np.int64)


def _bonuses(points: Ints, shape: Shape, draws: SplitMix64) -> Ints:
    bonus = draws.between(1, 100, len(points))
    if shape.bonus == "far":
        away = _distances(points[:1], points)[0]
        return 1 + 99 * away // max(1, away.max())
    return bonus if shape.bonus == "random" else np.ones_like(bonus)


def _surcharges(points: Ints, cars: int, shape: Shape, draws: SplitMix64) -> Ints:
    """For each car and city, a percentage that grows with the way from the car's home."""
    away = _distances(draws.between(0, _SIDE, cars, 2), points)
    if shape.fleet == "alike":
        return away // 50 + draws.between(0, 10, cars, len(points))
    return away // 8 + draws.between(0, 60, cars, len(points))


def _matrices(
    distance: Ints, surcharge: Ints, leg: int, shape: Shape, draws: SplitMix64
) -> tuple[Floats, Floats]:
    cars, cities = surcharge.shape
    cost, fee = np.empty((2, cars, cities, cities))
    is_directed = shape.kind == "asymmetric"
    # Detours belong to the road, and so to every car.
    detour = draws.between(0, 50 if is_directed else 30, cities, cities)
    if not is_directed:
        detour = np.triu(detour, 1) + np.triu(detour, 1).T
    factor = 4 if shape.fees == "high" else 1
    for car in range(cars):
        percent = 100 + detour + (surcharge[car, :, None] + surcharge[car]) // 2
        cost[car] = 1 + distance * percent // 100
        fee[car] = factor * (distance // 20 + draws.between(leg // 4, leg, cities, cities))
    return cost, fee


def _close_roads(cost: Floats, share: float, draws: SplitMix64) -> None:
    """For every car and in both directions. One ring stays open, so that a tour exists."""
    cities = cost.shape[1]
    closed = np.triu(draws.between(0, 9999, cities, cities) < round(10_000 * share), 1)
    closed |= closed.T
    ring = draws.order(cities)
    closed[ring, np.roll(ring, 1)] = closed[np.roll(ring, 1), ring] = False
    cost[:, closed] = np.inf
