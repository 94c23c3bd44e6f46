"""Takes the last closed roads out of a tour, by Pósa's rotations.

Where a part of the map hangs on a few roads, a tour may enter it in a way that leaves none to get
out by. No local move mends that. So the tour is cut at a closed road, and one end of the path
wanders: it takes an open road to a city of the path, and the part after that city is reversed.
"""

from collections.abc import Callable
from random import Random

import numpy as np

from qcars.numeric import Floats, Ints


def rotated_open(
    real: Floats,
    penalised: Floats,
    cities: list[int],
    max_rotations: int,
    random: Random,
    is_stopped: Callable[[], object],
) -> tuple[list[int], int]:
    """The cities in a new order, and the rotations made. Those stop once no leg is closed."""
    is_closed = real.min(axis=0) == np.inf
    if (is_closed != is_closed.T).any():
        return cities, 0  # a reversed part would run against one-way roads
    tour = np.array(cities)
    rotations = 0
    while rotations < max_rotations and not is_stopped():
        closed = np.flatnonzero(is_closed[np.roll(tour, 1), tour])
        if not len(closed):
            break
        path = np.roll(tour, -random.choice(closed))
        limit = min(len(path), max_rotations - rotations)
        count, is_closing = _wander(real, penalised, path, limit)
        rotations += count
        # After a failure, the other end gets its turn.
        tour = path if is_closing else tour[::-1]
    return np.roll(tour, -tour.argmin()).tolist(), rotations


def _wander(real: Floats, penalised: Floats, path: Ints, limit: int) -> tuple[int, bool]:
    """Rotate `path` until an open road joins its ends. Returns the rotations, and if one does.

    The end is drawn to the first city, and shuns the cities where it has been most often.
    """
    visits = np.zeros(real.shape[1])
    way_home = penalised[:, :, path[0]].min(axis=0)
    for count in range(1, limit + 1):
        roads = real[:, path[-1]].min(axis=0)[path[:-2]]
        if len(roads) and roads[0] < np.inf:
            return count, True
        pivots = np.flatnonzero(roads < np.inf)
        if not len(pivots):
            return count, False
        ends = path[pivots + 1]
        change = roads[pivots] - penalised[:, path[pivots], ends].min(axis=0)
        pivot = pivots[np.lexsort((change + way_home[ends], visits[ends]))[0]]
        path[pivot + 1 :] = path[:pivot:-1].copy()
        visits[path[-1]] += 1
    return limit, False
