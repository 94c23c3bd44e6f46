"""From the values of `drive` to a tour."""

import numpy as np

from qcars import Solution
from qcars.numeric import Floats


def tour_from(drive: Floats) -> Solution:
    """Follow the arcs from the base. If they make no tour, the checker will say so."""
    leaving = {i: (j, car) for car, i, j in np.argwhere(drive > 0.5).tolist()}
    tour, cars = [0], []
    while tour[-1] in leaving:
        city, car = leaving.pop(tour[-1])
        tour.append(city)
        cars.append(car)
    return Solution(tour, cars)
