"""Lifted cover cuts on the quota (Gu, Nemhauser and Savelsbergh): not all of these cities can
be skipped."""

import numpy as np

from models.network.point import Point
from models.network.rows import Row, terms
from qcars.numeric import Ints

_VIOLATION = 0.02


def cover_cuts(point: Point) -> list[Row]:
    """Σ factor[i] · skip[i] ≤ limit, where no choice of skips within the quota reaches more."""
    layout, skipped, weights = point.layout, point.skip, point.layout.weights
    if not ((skipped > 1e-6) & (skipped < 1 - 1e-6)).any():
        return []
    by_value = np.argsort(-skipped, kind="stable")
    optional = [i for i in by_value.tolist() if i != 0 and weights[i] <= layout.may_skip]
    held = [i for i in optional if skipped[i] > 1 - 1e-6]
    partly = [i for i in optional if 1e-6 < skipped[i] <= 1 - 1e-6]
    room = layout.may_skip - int(weights[held].sum())
    if room < 0 or weights[partly].sum() <= room:
        return []
    visited = [i for i in optional if skipped[i] <= 1e-6]
    cover = _minimal_cover(partly, weights, room)
    order = [i for i in partly if i not in cover]
    # A city too heavy for the room that is left can be lifted only after the held ones.
    late = [i for i in order if weights[i] > room]
    lifting = _Lifting(cover, weights, room)
    for city in (i for i in order if i not in late):
        lifting.lift_up(city)
    for city in held:
        lifting.lift_down(city)
    for city in late + visited:
        lifting.lift_up(city)
    if lifting.factors @ skipped < lifting.limit + _VIOLATION:
        return []
    return [_row(point, lifting.factors, lifting.limit)]


def exact_cover(point: Point) -> Row | None:
    """For a whole point that misses the quota by less than the weights or the solver can tell."""
    instance, skipped = point.layout.instance, point.skip > 0.5
    kept = sum(instance.exact_bonus[city] for city in np.flatnonzero(~skipped).tolist())
    if kept >= instance.required_bonus:
        return None
    return _row(point, skipped.astype(np.int64), int(skipped.sum()) - 1)


def _row(point: Point, factors: Ints, limit: int) -> Row:
    cities = np.flatnonzero(factors)
    reason = "cover", tuple(cities.tolist()), tuple(factors[cities].tolist()), limit
    return Row(reason, (), terms(point.layout.skip[cities], -factors[cities]), -limit)


def _minimal_cover(cities: list[int], weights: Ints, room: int) -> list[int]:
    cover = cities[: int(np.searchsorted(np.cumsum(weights[cities]), room, side="right")) + 1]
    for city in cover[::-1]:
        if weights[cover].sum() - weights[city] > room:
            cover.remove(city)
    return cover


class _Lifting:
    """`factors @ skip <= limit`, valid for the cities so far within `room`."""

    _NEVER = 2**61

    def __init__(self, cover: list[int], weights: Ints, room: int) -> None:
        self.factors = np.zeros(len(weights), dtype=np.int64)
        self.limit = len(cover) - 1
        self._weights, self._room = weights, room
        # The least weight with which the left side reaches each value.
        self._lightest = np.zeros(1, dtype=np.int64)
        for city in cover:
            self._include(city, 1)

    def lift_up(self, city: int) -> None:
        self._include(city, self.limit - self._most_within(self._room - self._weights[city]))

    def lift_down(self, city: int) -> None:
        self._room += self._weights[city]
        factor = max(0, self._most_within(self._room) - self.limit)
        self.limit += factor
        self._include(city, factor)

    def _most_within(self, room: int) -> int:
        return int(np.flatnonzero(self._lightest <= room)[-1])

    def _include(self, city: int, factor: int) -> None:
        if factor > 0:
            self.factors[city] = factor
            gap = np.full(factor, self._NEVER)
            without = np.concatenate([self._lightest, gap])
            taken = np.concatenate([gap, self._lightest + self._weights[city]])
            self._lightest = np.minimum(without, taken)
