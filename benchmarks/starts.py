"""Starting tours of other kinds than `ruin-recreate` makes itself, for finding best tours."""

from collections.abc import Sequence

import numpy as np

from heuristics import RuinRecreate
from qcars import Instance, Solution, Stop, check, solve
from qcars.numeric import largest_finite


def best_with_one_car(
    instance: Instance, seconds: float, seed: int = 0, order: Sequence[int] = ()
) -> Solution | None:
    """Each car gets a tenth of `seconds`, and the best two then get all of it.

    `order` is the cities of a tour in any cars. Where most roads are closed, it gives a first tour.
    """
    fleet = [Instance(cost, bonus=instance.bonus, quota=instance.quota) for cost in instance.cost]
    start = Solution(order, [0] * (len(order) - 1)) if order else None
    brief = [
        solve(one, RuinRecreate(), seed=seed, stop=Stop(seconds=seconds / 10), start=start)
        for one in fleet
    ]
    found = []
    for car in sorted(range(len(fleet)), key=lambda car: brief[car].cost or np.inf)[:2]:
        stop = Stop(seconds=seconds)
        result = solve(fleet[car], RuinRecreate(), seed=seed, stop=stop, start=brief[car].solution)
        if result.tour:
            found.append(Solution(result.tour, [car] * (len(result.tour) - 1)))
    return min(found, key=lambda tour: check(instance, tour).cost or 0, default=None)


def sweep(instance: Instance, seed: int) -> Solution | None:
    """Each car in turn visits the cities where it is cheapest, always on to the nearest.

    None if that runs into a closed road or return.
    """
    cost = np.minimum(instance.cost, 2 * largest_finite(instance.cost))
    visit_cost = np.sort(cost)[:, :, 1:4].sum(axis=2)
    best_car = visit_cost.argmin(axis=0)
    bonus = np.array(instance.exact_bonus, dtype=float)
    by_merit = 1 + np.argsort((visit_cost.min(axis=0) / (bonus + 1e-9))[1:])
    lacking = float(instance.required_bonus) - bonus[0]
    chosen = by_merit[: 1 + np.searchsorted(np.cumsum(bonus[by_merit]), lacking)]
    tour = [0]
    cars = []
    for car in np.random.default_rng(seed).permutation(instance.n_cars).tolist():
        left = set(chosen[best_car[chosen] == car].tolist())
        while left:
            tour.append(min(left, key=cost[car, tour[-1]].__getitem__))
            left.remove(tour[-1])
            cars.append(car)
    solution = Solution([*tour, 0], [*cars, cars[-1]])
    return solution if check(instance, solution).feasible else None
