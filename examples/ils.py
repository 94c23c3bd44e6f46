"""Iterated local search on the building blocks.

qcars-bench solve Zones100b --method examples/ils.py:search
"""

import math
import random
from collections.abc import Iterator

from heuristics import assign_cars, improve
from qcars import Instance, Solution, check


def search(
    instance: Instance, seed: int, moves: int = 200, slack: float = 0.03
) -> Iterator[Solution]:
    """Go on from each new tour that is at most `slack` dearer than the best, until stopped."""
    rng = random.Random(seed)
    cities = [0, rng.randrange(1, instance.n_cities), 0]  # `improve` adds what the quota needs
    best = math.inf
    while True:
        tour = assign_cars(instance, perturbed(cities, instance, rng))
        tour = improve(instance, tour, seed=rng.getrandbits(63), iterations=moves)
        verdict = check(instance, tour)
        cost = math.inf if verdict.cost is None else verdict.cost  # it may take a closed road
        best = min(best, cost)
        if cost <= (1 + slack) * best:
            cities = list(tour.tour)
        if verdict.feasible:
            yield tour  # the run keeps the best of them


def perturbed(tour: list[int], instance: Instance, rng: random.Random) -> list[int]:
    """Reverse a part of the tour, or replace that part by one city from anywhere."""
    start, end = sorted(rng.sample(range(1, len(tour)), 2))
    if rng.random() < 0.5:
        return tour[:start] + tour[start:end][::-1] + tour[end:]
    kept = set(tour[:start] + tour[end:])
    city = rng.choice([city for city in range(instance.n_cities) if city not in kept])
    return [*tour[:start], city, *tour[end:]]
