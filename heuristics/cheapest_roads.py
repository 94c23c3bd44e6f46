"""The few cheapest roads out of each city."""

import math

import numpy as np
from numpy.typing import NDArray

from qcars.numeric import Floats
from qcars.system.kernels import kernel


def cheapest_roads(
    matrix: Floats, count: int, potentials: Floats | None = None
) -> tuple[NDArray[np.uint16], Floats]:
    """For each city, the ends of `count` roads, and their costs less the ends' `potentials`."""
    shape = len(matrix), min(count, len(matrix) - 1)
    city = np.zeros(shape, dtype=np.uint16)
    reduced = np.full(shape, math.inf)
    frozen = matrix.view()
    frozen.flags.writeable = False  # a writable array would compile the kernel a second time
    keep_cheapest(
        frozen, np.zeros(len(matrix)) if potentials is None else potentials, city, reduced
    )
    return city, reduced


@kernel
def keep_cheapest(
    matrix: Floats, potentials: Floats, city: NDArray[np.uint16], reduced: Floats
) -> None:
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
