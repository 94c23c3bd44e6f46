"""A tour and a bound at once, so that an exact method never ends with nothing."""

import numpy as np

from models.precision import Precision
from qcars import Instance, Monitor, Solution
from qcars.weights import quota_weights


def open_run(monitor: Monitor) -> None:
    instance = monitor.instance
    monitor.offer(nearest_neighbour_tour(instance))
    monitor.prove(Precision(instance).rounded_up(cheapest_legs_bound(instance), monitor.cost))


def nearest_neighbour_tour(instance: Instance) -> Solution:
    """In the car that is cheapest on average, always to the nearest city until the quota holds."""
    car = int(instance.cost.sum(axis=(1, 2)).argmin())
    tour, missing = [0], instance.required_bonus - instance.exact_bonus[0]
    barred = np.zeros(instance.n_cities)
    while missing > 0 or len(tour) == 1:
        barred[tour[-1]] = np.inf
        tour.append(int((instance.cost[car, tour[-1]] + barred).argmin()))
        missing -= instance.exact_bonus[tour[-1]]
    return Solution([*tour, 0], [car] * len(tour))


def cheapest_legs_bound(instance: Instance) -> float:
    """Each visit pays at least its cheapest way out; buy the quota at the least price per bonus."""
    legs = instance.cost.min(axis=0)
    np.fill_diagonal(legs, np.inf)
    price = legs.min(axis=1).tolist()
    weights, required = quota_weights(instance, 2**50, relax=True)
    weight = weights.tolist()
    total, missing = price[0], required - weight[0]
    for _, city in sorted((price[i] / weight[i], i) for i in range(1, len(price)) if weight[i]):
        total += price[city] * min(max(missing / weight[city], 0), 1)
        missing -= weight[city]
    return total * (1 - 1e-12)
