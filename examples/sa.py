"""A small simulated annealer, as docs/tutorial.md builds on it."""

import math
import random
import statistics
import time
from collections.abc import Callable, Iterator

from qcars import Instance, Solution

# A tour as its legs: the city that each one leaves, and its car. The first leaves the base.
Legs = list[tuple[int, int]]


def anneal(
    instance: Instance,
    seed: int,
    t0: float = 0.5,
    cooling: float = 0.9,
    moves: int = 5,
    start: str = "random",
    steps: int = 2000,
    time_limit: float = math.inf,
) -> Iterator[Solution]:
    """The temperature starts at `t0` short legs, and falls by `cooling` after every `moves`."""
    deadline = time.monotonic() + time_limit
    rng = random.Random(seed)
    cost = instance.cost.tolist()
    fee = instance.fee.tolist()
    legs = first_tour(instance, rng, start)
    meets_quota = quota_test(instance)
    current = best = cost_of(legs, cost, fee)
    temperature = t0 * statistics.fmean(
        min(row[:k] + row[k + 1 :]) for k, row in enumerate(cost[0])
    )
    if best < math.inf:
        yield as_solution(legs)
    for step in range(1, steps + 1):
        if time.monotonic() > deadline:
            return
        changed = neighbour(legs, instance, rng)
        if meets_quota(changed):
            new = cost_of(changed, cost, fee)
            if new < math.inf and new <= current - temperature * math.log(1 - rng.random()):
                legs = changed
                current = new
                if current < best:
                    best = current
                    yield as_solution(legs)
        if step % moves == 0:
            temperature *= cooling


def first_tour(instance: Instance, rng: random.Random, start: str) -> Legs:
    """In one car: always on to the nearest city, or to any."""
    car = rng.randrange(instance.n_cars)
    meets_quota = quota_test(instance)
    legs = [(0, car)]
    left = rng.sample(range(1, instance.n_cities), instance.n_cities - 1)
    while not meets_quota(legs):
        if start == "greedy":
            left.sort(key=instance.cost[car, legs[-1][0]].__getitem__)
        legs.append((left.pop(0), car))
    return legs


def neighbour(legs: Legs, instance: Instance, rng: random.Random) -> Legs:
    """Reverse some cities, move or add one, drop one, or give some legs to a car."""
    cities = [city for city, _ in legs]
    cars = [car for _, car in legs]
    i, j = sorted(rng.randrange(1, len(legs) + 1) for _ in range(2))
    city = rng.randrange(1, instance.n_cities)
    move = rng.randrange(4)
    if move == 0:
        cities[i:j] = reversed(cities[i:j])
    elif move == 1:
        others = [leg for leg in legs if leg[0] != city]
        return [*others[:i], (city, others[:i][-1][1]), *others[i:]]
    elif move == 2:
        return [leg for leg in legs if leg[0] != city]
    else:
        cars[i - 1 : j] = [rng.randrange(instance.n_cars)] * (j - i + 1)
    return list(zip(cities, cars, strict=True))


def quota_test(instance: Instance) -> Callable[[Legs], bool]:
    """In floating point, which is exact for whole bonuses. The checker has the last word."""
    bonus = list(map(float, instance.exact_bonus))
    required = float(instance.required_bonus)
    return lambda legs: len(legs) > 1 and sum(bonus[city] for city, _ in legs) >= required


def cost_of(legs: Legs, cost: list, fee: list) -> float:
    """Infinite if a car is rented twice."""
    total = 0.0
    rented_at = 0
    returned = set()
    for (city, car), (following, next_car) in zip(legs, [*legs[1:], (0, None)], strict=True):
        total += math.inf if car in returned else cost[car][city][following]
        if next_car != car:
            total += fee[car][rented_at][following]
            rented_at = following
            returned.add(car)
    return total


def as_solution(legs: Legs) -> Solution:
    return Solution([city for city, _ in legs] + [0], [car for _, car in legs])
