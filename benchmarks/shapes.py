"""Seeded instances that are no complete maps: unrelated costs, sparse roads, regions, offices."""

import numpy as np

from qcars import Instance
from qcars.numeric import Floats


def fleet(cities: int, cars: int, seed: int) -> Instance:
    """Each car has its own random symmetric costs."""
    random = np.random.default_rng(seed)
    cost = _mirrored(random.integers(1, 100, (cars, cities, cities)))
    fee = random.integers(0, 40, cost.shape)
    bonus = random.integers(1, 101, cities)
    return Instance(cost, fee, bonus)


def oneway(cities: int, cars: int, seed: int) -> Instance:
    """Random costs that also differ by direction."""
    random = np.random.default_rng(seed)
    shape = (cars, cities, cities)
    cost = random.integers(10, 100, shape)
    fee = random.integers(0, 30, shape)
    return Instance(cost, fee, random.integers(1, 10, cities))


def unrelated(cities: int, cars: int, seed: int, is_symmetric: bool = True) -> Instance:
    """Random costs of up to twice the number of cities, so that cheap roads stay rare."""
    random = np.random.default_rng(seed)
    cost = random.integers(1, 2 * cities, (cars, cities, cities))
    return _with_random_fees(_mirrored(cost) if is_symmetric else cost, random)


def noisy_map(cities: int, cars: int, seed: int, toll: float = 0) -> Instance:
    """Each car pays a random toll of up to `toll` on each road, or else a random rate for it."""
    random = np.random.default_rng(seed)
    distance = _distances(random.uniform(0, 1000, (cities, 2)))
    draws = random.random((cars, cities, cities))
    cost = distance + toll * draws if toll else distance * (0.2 + 1.6 * draws)
    return _with_random_fees(_mirrored(np.rint(cost)), random)


def roads(cities: int, cars: int, seed: int, degree: int = 5) -> Instance:
    """A map on which a road is open only if one end is among the other's `degree` nearest."""
    _, distance, cost, fee, bonus = _map(cities, cars, seed)
    is_near = distance <= np.sort(distance)[:, [degree]]
    return Instance(np.where(is_near | is_near.T, cost, np.inf), fee, bonus)


def regions(cities: int, cars: int, seed: int) -> Instance:
    """Each car keeps to its own sector around the base. Neighbouring sectors overlap."""
    points, _, cost, fee, bonus = _map(cities, cars, seed, has_central_base=True)
    turns = np.angle((points - points[0]) @ [1, 1j]) / (2 * np.pi)
    is_inside = (turns - np.arange(cars)[:, None] / cars) % 1 < 1.25 / cars
    is_inside[:, 0] = True
    return Instance(np.where(_both_ends(is_inside), cost, np.inf), fee, bonus)


def offices(cities: int, cars: int, seed: int) -> Instance:
    """Each car has its own prices in each town, and offices at the base and a fifth of the rest."""
    random = np.random.default_rng(seed)
    towns = max(4, round(0.8 * cities**0.5))
    town = random.integers(0, towns, cities)
    points = random.uniform(0, 1000, (towns, 2))[town] + random.normal(0, 20, (cities, 2))
    distance = _distances(points)
    rate = random.uniform(0.7, 1.5, (cars, towns))[:, town]
    cost = np.rint(distance * (rate[:, :, None] + rate[:, None]) / 2)
    fee = np.rint(distance * random.uniform(0.03, 0.1, (cars, 1, 1)))
    has_office = np.random.default_rng(seed).random((cars, cities)) < 0.2
    has_office[:, 0] = True
    fee = np.where(_both_ends(has_office), fee, np.inf)
    return Instance(cost, fee, random.integers(1, 101, cities))


def _map(cities: int, cars: int, seed: int, has_central_base: bool = False) -> tuple[Floats, ...]:
    """Points, distances, costs, fees and bonuses, with prices by the kilometre."""
    random = np.random.default_rng(seed)
    points = random.uniform(0, 1000, (cities, 2))
    if has_central_base:
        points[0] = 500
    distance = _distances(points)
    cost = np.rint(distance * random.uniform(0.8, 1.3, (cars, 1, 1)))
    fee = np.rint(30 + distance * random.uniform(0.05, 0.2, (cars, 1, 1)))
    return points, distance, cost, fee, random.integers(1, 101, cities).astype(float)


def _mirrored(cost: np.ndarray) -> np.ndarray:
    half = np.triu(cost, 1)
    return half + half.transpose(0, 2, 1)


def _with_random_fees(cost: np.ndarray, random: np.random.Generator) -> Instance:
    return Instance(
        cost, random.integers(0, 200, cost.shape), random.integers(1, 101, len(cost[0]))
    )


def _distances(points: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - points, axis=2)


def _both_ends(holds: np.ndarray) -> np.ndarray:
    """From a truth for each car and city, whether it holds at both ends of each road."""
    return holds[:, :, None] & holds[:, None]
