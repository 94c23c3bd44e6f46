"""A feasible tour at once, so that an exact method never ends with nothing."""

import numpy as np

from qcars import Instance, Solution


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
