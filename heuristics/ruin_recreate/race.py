"""The outer loop: asynchronous successive halving (Li et al.) over orders of cars.

Every entrant gets a short anneal. The best of each rung go on to a longer one, so the run needs
no knowledge of when it will be stopped.
"""

from bisect import insort
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from heuristics.ruin_recreate.annealer import Annealer, Entrant
from heuristics.ruin_recreate.sketches import Sketcher, legs_of, sketch_of
from qcars import Monitor

# Each rung anneals this many times as long as the one below, and takes one in so many from it.
_GROWTH = 3
_RUNGS = 8
_MOST_WAITING, _MOST_ELITE = 20, 16
# The share of entrants that are new, and not changed from an elite tour.
_FRESH = 0.4
# In typical rises of cost. An anneal starts between _HOT / _SPREAD and _HOT.
_HOT, _SPREAD, _COLD = 0.9, 6, 0.02


class _Polishing(NamedTuple):
    """The `share` of the effort that anneals the best tour, in runs `growth` times all before."""

    share: float
    growth: float
    hot: float


# A large tour gains only from long, hot anneals, and gives the race no time for them.
_LARGE_CITIES = 400
_SMALL, _LARGE = _Polishing(0.2, 0.125, 0.4), _Polishing(0.8, 0.7, 1.8)


@dataclass
class _Rung:
    waiting: list[Entrant] = field(default_factory=list)
    seen: set[float] = field(default_factory=set)
    arrivals: int = 0


class Race:
    def __init__(self, monitor: Monitor, annealer: Annealer, heat: float) -> None:
        self._monitor, self._annealer = monitor, annealer
        self._random = Random(monitor.seed)
        self._sketcher = Sketcher(monitor.instance.cost, self._random)
        self._shortest = monitor.instance.n_cities
        self._rungs = [_Rung() for _ in range(_RUNGS)]
        self._polishing = _LARGE if monitor.instance.n_cities > _LARGE_CITIES else _SMALL
        self._polished = 0
        first = annealer.run(*legs_of(self._sketcher.fresh()), 300 + self._shortest, 0.0, 0.0)
        self._unit = heat * annealer.typical_rise()
        self._elite = {_car_order(first): first}

    def run(self) -> None:
        while not self._monitor.stopped_by():
            self._enter()
            self._polish()

    def _enter(self) -> None:
        if self._random.random() < _FRESH:
            sketch = self._sketcher.fresh()
        else:
            ranked = sorted(self._elite.values())
            parent = ranked[int(len(ranked) * self._random.random() ** 3)]
            sketch = self._sketcher.changed(sketch_of(parent.cities, parent.cars))
        cities, cars = legs_of(sketch)
        for level, rung in enumerate(self._rungs):
            entrant = self._anneal(cities, cars, self._shortest * _GROWTH**level, _HOT)
            rung.arrivals += 1
            if entrant.cost not in rung.seen:
                insort(rung.waiting, entrant)
                rung.seen.add(entrant.cost)
            if rung.arrivals % _GROWTH or not rung.waiting:
                return
            _, cities, cars = rung.waiting.pop(0)
            del rung.waiting[_MOST_WAITING:]

    def _polish(self) -> None:
        share, growth, hot = self._polishing
        due = int(share * self._monitor.iterations) - self._polished
        if due > max(self._shortest, int(growth * self._polished)):
            best = min(self._elite.values())
            self._anneal(best.cities, best.cars, due, hot)
            self._polished += due

    def _anneal(self, cities: list[int], cars: list[int], iterations: int, hot: float) -> Entrant:
        hot *= self._unit / _SPREAD ** self._random.random()
        entrant = self._annealer.run(cities, cars, iterations, hot, _COLD * self._unit)
        order = _car_order(entrant)
        if order not in self._elite or entrant.cost <= self._elite[order].cost:
            self._elite[order] = entrant
            if len(self._elite) > _MOST_ELITE:
                del self._elite[max(self._elite, key=self._elite.__getitem__)]
        return entrant


def _car_order(entrant: Entrant) -> tuple[int, ...]:
    return tuple(dict.fromkeys(entrant.cars))
