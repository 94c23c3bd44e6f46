"""Seeded instances that behave like the library's.

Each car is cheap in its own share of the cities and dear in the rest, so good tours change cars.
"""

import numpy as np

from qcars.euclidean import Rates
from qcars.instance import Instance
from qcars.numeric import Floats


def classic_instance(cities: int, cars: int, kind: str, seed: int, bonuses: bool) -> Instance:
    """`kind` is "euclidean", or "explicit" for costs with no geometry."""
    rng = np.random.default_rng(seed)
    bonus = rng.integers(1, 101, cities)
    cheap = rng.random((cars, cities)) < 0.2
    cheap[rng.permutation(np.arange(cities) % cars), np.arange(cities)] = True
    collected = bonus if bonuses else None

    if kind == "euclidean":
        driving = rng.integers(5, 20, cheap.shape) + np.where(cheap, 0, 60)
        rates = Rates(driving.astype(float), rng.integers(1, 13, cheap.shape).astype(float))
        coordinates = rng.uniform(0, 100, (cities, 2)).round(3)
        return Instance.euclidean(coordinates, rates, collected)

    cost = np.empty((cars, cities, cities))
    fee = np.empty((cars, cities, cities))
    for car in range(cars):
        toll = rng.integers(10, 35, cities) + np.where(cheap[car], 0, rng.integers(40, 160, cities))
        upper = np.triu(_noisy_sums(toll.astype(float), 25, rng), 1)
        cost[car] = upper + upper.T
        fee[car] = _noisy_sums(rng.integers(5, 45, cities).astype(float), 30, rng)
    return Instance(cost, fee, collected, copy=False)


def _noisy_sums(values: Floats, noise: int, rng: "np.random.Generator") -> Floats:
    return values[:, None] + values + rng.integers(0, noise, (len(values), len(values)))
