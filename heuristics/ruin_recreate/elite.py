"""The best tours so far, kept varied: one for each order of cars and region."""

from bisect import insort
from itertools import pairwise

from heuristics.ruin_recreate.annealer import Entrant

_MOST = 16
# Two tours are of one region if they share so many of their cities.
_ALIKE = 0.8


class Elite:
    def __init__(self) -> None:
        self._tours: list[Entrant] = []

    @property
    def best(self) -> Entrant:
        return self._tours[0]

    def draw(self, place: float) -> Entrant:
        """`place` runs from 0, the best, to just below 1."""
        return self._tours[int(place * len(self._tours))]

    def offer(self, entrant: Entrant) -> None:
        if len(self._tours) == _MOST and entrant.cost > self._tours[-1].cost:
            return
        order, visited = _car_order(entrant), set(entrant.cities)
        rivals = [
            other
            for other in self._tours
            if _car_order(other) == order
            and len(visited.intersection(other.cities)) >= _ALIKE * len(visited)
        ]
        if not rivals or entrant.cost <= rivals[0].cost:
            self._tours = [other for other in self._tours if other not in rivals]
            insort(self._tours, entrant)
            del self._tours[_MOST:]


def changed_cities(parent: Entrant, child: Entrant) -> list[int]:
    """Those that the child leaves on a road or in a car that the parent does not use."""
    known = set(_legs(parent))
    return [city for city, leg in zip(child.cities, _legs(child), strict=True) if leg not in known]


def _legs(entrant: Entrant) -> list[tuple[int, int, int]]:
    """A sum and a product name a road whatever its direction."""
    roads = pairwise([*entrant.cities, 0])
    return [(i + j, i * j, car) for (i, j), car in zip(roads, entrant.cars, strict=True)]


def _car_order(entrant: Entrant) -> tuple[int, ...]:
    return tuple(dict.fromkeys(entrant.cars))
