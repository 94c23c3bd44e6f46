"""A heuristic of your own: qcars-bench compare Elm14e --methods examples/mine.py:solve"""

import random

from qcars import Instance, Solution, check


def solve(instance: Instance, seed: int, tries: int = 200, greed: float = 0.8) -> Solution:
    """The best of some randomised nearest-neighbour tours, each driven in one car."""
    rng = random.Random(seed)
    tours = [one_tour(instance, rng, greed) for _ in range(tries)]
    return min(tours, key=lambda tour: check(instance, tour).cost or 0)


def one_tour(instance: Instance, rng: random.Random, greed: float) -> Solution:
    car = rng.randrange(instance.n_cars)
    tour = [0]
    left = list(range(1, instance.n_cities))
    collected = instance.exact_bonus[0]
    while collected < instance.required_bonus or len(tour) == 1:
        left.sort(key=lambda city: instance.cost[car, tour[-1], city])
        tour.append(left.pop(0 if rng.random() < greed else rng.randrange(len(left))))
        collected += instance.exact_bonus[tour[-1]]
    return Solution([*tour, 0], [car] * len(tour))
