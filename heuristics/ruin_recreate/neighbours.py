"""Candidate lists: for each city, the few others that it is likely to be joined to.

Costs are reduced by a potential for each city before they are compared, as in the assignment
problem. Otherwise the few cheap cities would be everybody's neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.ruin_recreate.tour import Cells
from qcars.numeric import Floats
from qcars.system.kernels import kernel

# How often the potentials are adjusted.
_BALANCING_ROUNDS = 4
# The best roads of a city that count in an adjustment, which adds half their mean reduced cost.
_BALANCING_ROADS = 5


class CandidateLists(NamedTuple):
    """The most promising roads out of each city, best first. The first index is the car.

    Attributes:
        city: Where each road leads, and `reduced` its cost less the potentials of its ends.
        leaving, arriving: Each city's potential as the start of a road, and as its end.
    """

    city: Cells
    reduced: Floats
    leaving: Floats
    arriving: Floats

    @classmethod
    def of(cls, cost: Floats, count: int, symmetric: bool) -> "CandidateLists":
        parts = zip(*(_candidate_lists(matrix, count, symmetric) for matrix in cost), strict=True)
        return cls(*map(np.stack, parts))


def nearest_cities(cost: Floats, count: int) -> Cells:
    """For each city, the `count` others that it is cheapest to link with, by any car either way."""
    cheapest = cost.min(axis=0)
    return _candidate_lists(np.minimum(cheapest, cheapest.T), count, symmetric=True)[0]


def cheapest_roads(matrix: Floats, count: int) -> tuple[Cells, Floats]:
    """For each city, the ends and the costs of its `count` cheapest roads."""
    return _cheapest(matrix, np.zeros(len(matrix)), np.zeros(len(matrix)), count)


def _candidate_lists(
    matrix: Floats, count: int, symmetric: bool
) -> tuple[Cells, Floats, Floats, Floats]:
    """The fields of `CandidateLists` for one car."""
    leaving, arriving = np.zeros((2, len(matrix)))
    backwards = matrix if symmetric else np.ascontiguousarray(matrix.T)
    for _ in range(_BALANCING_ROUNDS):
        rise = _potential_rise(matrix, leaving, arriving)
        arriving += rise if symmetric else _potential_rise(backwards, arriving, leaving)
        leaving += rise
    return *_cheapest(matrix, leaving, arriving, count), leaving, arriving


def _potential_rise(matrix: Floats, rows: Floats, columns: Floats) -> Floats:
    return _cheapest(matrix, rows, columns, _BALANCING_ROADS)[1].mean(axis=1) / 2


def _cheapest(matrix: Floats, rows: Floats, columns: Floats, count: int) -> tuple[Cells, Floats]:
    """The `count` least entries of each row, less the potentials of `rows` and `columns`."""
    shape = len(matrix), min(count, len(matrix) - 1)
    city = np.zeros(shape, dtype=np.uint16)
    reduced = np.full(shape, math.inf)
    frozen = matrix.view()
    frozen.flags.writeable = False  # a writable array would compile the kernel a second time
    keep_cheapest(frozen, columns, city, reduced)
    return city, reduced - rows[:, None]


@kernel
def keep_cheapest(matrix: Floats, potentials: Floats, city: Cells, reduced: Floats) -> None:
    """Fill `city` and `reduced` for each row, by insertion sort."""
    cities = len(matrix)
    last = city.shape[1] - 1
    for row in range(cities):
        # Each row starts at another city, so that ties do not all go to the first few.
        for other in range(row + 1, row + cities):
            other -= cities * (other >= cities)
            value = matrix[row, other] - potentials[other]
            place = last
            if value < reduced[row, last]:
                while place > 0 and reduced[row, place - 1] > value:
                    reduced[row, place] = reduced[row, place - 1]
                    city[row, place] = city[row, place - 1]
                    place -= 1
                reduced[row, place] = value
                city[row, place] = other
