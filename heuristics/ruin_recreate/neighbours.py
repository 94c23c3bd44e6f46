"""Which cities belong near each other in a good tour.

Every visit pays a city's own share of its legs, so that share is taken off before costs are
compared. Otherwise the few cheap cities would be everybody's neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.ruin_recreate.tour import Cells
from qcars.numeric import Floats
from qcars.system.kernels import kernel

_BALANCING_ROUNDS, _FEW = 4, 5


class Links(NamedTuple):
    """The most promising roads out of each city, best first. The first index is the car.

    Attributes:
        net: The cost of the road to `city`, less the shares of its two ends.
        leaving: Each city's share of a road that leaves it, and `arriving` of one that arrives.
    """

    city: Cells
    net: Floats
    leaving: Floats
    arriving: Floats

    @classmethod
    def of(cls, cost: Floats, count: int, symmetric: bool) -> "Links":
        parts = zip(*(_links(matrix, count, symmetric) for matrix in cost), strict=True)
        return cls(*map(np.stack, parts))


def nearest_cities(cost: Floats, count: int) -> Cells:
    """For each city, the `count` others that it is cheapest to link with, by any car either way."""
    cheapest = cost.min(axis=0)
    return _links(np.minimum(cheapest, cheapest.T), count, symmetric=True)[0]


def _links(matrix: Floats, count: int, symmetric: bool) -> tuple[Cells, Floats, Floats, Floats]:
    leaving, arriving = np.zeros((2, len(matrix)))
    backwards = matrix if symmetric else np.ascontiguousarray(matrix.T)
    for _ in range(_BALANCING_ROUNDS):
        more = _cheapest(matrix, leaving, arriving, _FEW)[1].mean(axis=1) / 2
        arriving += (
            more if symmetric else _cheapest(backwards, arriving, leaving, _FEW)[1].mean(axis=1) / 2
        )
        leaving += more
    return *_cheapest(matrix, leaving, arriving, count), leaving, arriving


def _cheapest(matrix: Floats, rows: Floats, columns: Floats, count: int) -> tuple[Cells, Floats]:
    shape = len(matrix), min(count, len(matrix) - 1)
    city, net = np.zeros(shape, dtype=np.uint16), np.full(shape, math.inf)
    frozen = matrix.view()
    frozen.flags.writeable = False  # a writable array would compile the kernel a second time
    keep_cheapest(frozen, columns, city, net)
    return city, net - rows[:, None]


@kernel
def keep_cheapest(matrix: Floats, shares: Floats, city: Cells, net: Floats) -> None:
    cities, last = len(matrix), city.shape[1] - 1
    for row in range(cities):
        # Each row starts at another city, so that ties do not all go to the first few.
        for other in range(row + 1, row + cities):
            other -= cities * (other >= cities)
            value, place = matrix[row, other] - shares[other], last
            if value < net[row, last]:
                while place > 0 and net[row, place - 1] > value:
                    net[row, place], city[row, place] = net[row, place - 1], city[row, place - 1]
                    place -= 1
                net[row, place], city[row, place] = value, other
