"""Which cities belong near each other in a good tour."""

import numpy as np

from heuristics.ruin_recreate.tour import Cells
from qcars.numeric import Floats

_BALANCING_ROUNDS = 4


def nearest_cities(cost: Floats, count: int) -> Cells:
    """For each city, the `count` others that it is cheapest to link with, best first.

    Every visit pays a city's own share of its legs, so that share is taken off first. Otherwise
    the few cheap cities would be everybody's neighbours.
    """
    reduced = cost.min(axis=0)
    reduced = np.minimum(reduced, reduced.T)
    np.fill_diagonal(reduced, np.inf)
    count = min(count, len(reduced) - 1)
    few = min(count, 5)
    for _ in range(_BALANCING_ROUNDS):
        share = np.partition(reduced, few - 1, axis=1)[:, :few].mean(axis=1) / 2
        reduced -= share
        reduced -= share[:, None]
    nearest = np.argpartition(reduced, count - 1, axis=1)[:, :count]
    order = np.lexsort((nearest, np.take_along_axis(reduced, nearest, axis=1)))
    return np.take_along_axis(nearest, order, axis=1).astype(np.uint16)
