"""The elite pool: the best tours so far, kept diverse by one for each order of cars and region."""

from bisect import insort
from itertools import pairwise

from heuristics.ruin_recreate.annealer import Candidate

# The most tours in the pool.
_MAX_TOURS = 16
# Two tours are of one region if they have this share of their cities in common.
_SAME_REGION_SHARE = 0.8


class ElitePool:
    def __init__(self) -> None:
        self._tours: list[Candidate] = []

    @property
    def best(self) -> Candidate:
        return self._tours[0]

    def draw(self, quantile: float) -> Candidate:
        """`quantile` runs from 0, the best, to just below 1."""
        return self._tours[int(quantile * len(self._tours))]

    def offer(self, candidate: Candidate) -> None:
        """Keep the tour in place of those of its order of cars and region, unless one is better."""
        if len(self._tours) == _MAX_TOURS and candidate.cost > self._tours[-1].cost:
            return
        order = _car_order(candidate)
        visited = set(candidate.cities)
        similar = [
            other
            for other in self._tours
            if _car_order(other) == order
            and len(visited.intersection(other.cities)) >= _SAME_REGION_SHARE * len(visited)
        ]
        if not similar or candidate.cost <= similar[0].cost:
            self._tours = [other for other in self._tours if other not in similar]
            insort(self._tours, candidate)
            del self._tours[_MAX_TOURS:]


def changed_cities(parent: Candidate, child: Candidate) -> list[int]:
    """Those that the child leaves on a road or in a car that the parent does not use."""
    known = set(_legs(parent))
    return [city for city, leg in zip(child.cities, _legs(child), strict=True) if leg not in known]


def _legs(candidate: Candidate) -> list[tuple[int, int, int]]:
    """A sum and a product name a road whatever its direction."""
    roads = pairwise([*candidate.cities, 0])
    return [(i + j, i * j, car) for (i, j), car in zip(roads, candidate.cars, strict=True)]


def _car_order(candidate: Candidate) -> tuple[int, ...]:
    return tuple(dict.fromkeys(candidate.cars))
