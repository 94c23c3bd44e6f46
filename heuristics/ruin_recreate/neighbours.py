"""Candidate lists: for each city, the few others that it is likely to be joined to.

Costs are reduced by a potential for each city before they are compared, as in the assignment
problem. Otherwise the few cheap cities would be everybody's neighbours.
"""

from typing import NamedTuple

import numpy as np

from heuristics.cheapest_roads import cheapest_roads
from heuristics.ruin_recreate.tour import Cells
from qcars.numeric import Floats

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
    city, reduced = cheapest_roads(matrix, count, columns)
    return city, reduced - rows[:, None]
