"""The outer loop: asynchronous successive halving (Li et al.) over orders of cars and regions.

Every entrant gets a short anneal. The best of each rung go on to a longer one, so the run needs
no knowledge of when it will be stopped.
"""

import os
from bisect import insort
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random
from typing import NamedTuple

from heuristics.ruin_recreate.annealer import Annealer, Entrant
from heuristics.ruin_recreate.shortfall import STRICT
from heuristics.ruin_recreate.sketches import Sketcher, legs_of, sketch_of
from qcars import Monitor

P = dict(
    fresh=0.25,
    hot=2,
    spread=4,
    cold=0.08,
    share=0.2,
    growth=0.125,
    phot=1.5,
    lshare=0.4,
    lgrowth=0.7,
    lhot=2.5,
    large=400,
    soft=1,
    slack=0.03,
    short=0.5,
    ratio=0,
    graft=0.3,
    focus=5,
    fmax=2,
    fhot=0.7,
    promote=0.3,
    alike=0.8,
    cut=0.5,
    tail=0.1,
) | eval("dict(%s)" % os.environ.get("P", ""))
# Each rung anneals this many times as long as the one below, and takes one in so many from it.
_GROWTH = 3
_RUNGS = 8
_MOST_WAITING, _MOST_ELITE, _MOST_SEEN = 20, 16, 4096
# The share of entrants that are new, and not changed from an elite tour.
_FRESH = P["fresh"]
# In typical rises of cost. An anneal starts between _HOT / _SPREAD and _HOT.
_HOT, _SPREAD, _COLD = P["hot"], P["spread"], P["cold"]


class _Polishing(NamedTuple):
    """The `share` of the effort that anneals the best tour, in runs `growth` times all before."""

    share: float
    growth: float
    hot: float


# A large tour gains only from long, hot anneals, and gives the race no time for them.
_LARGE_CITIES = P["large"]
_SMALL, _LARGE = (
    _Polishing(P["share"], P["growth"], P["phot"]),
    _Polishing(P["lshare"], P["lgrowth"], P["lhot"]),
)


@dataclass
class _Rung:
    """`seen` holds the latest costs that have waited here, as the keys of an ordered dictionary."""

    waiting: list[Entrant] = field(default_factory=list)
    seen: dict[float, None] = field(default_factory=dict)
    arrivals: int = 0

    def admit(self, entrant: Entrant) -> Entrant | None:
        """Returns the best that waits, each time that one is due to go on."""
        self.arrivals += 1
        if entrant.cost not in self.seen:
            insort(self.waiting, entrant)
            del self.waiting[_MOST_WAITING:]
            self.seen[entrant.cost] = None
            if len(self.seen) > _MOST_SEEN:
                del self.seen[next(iter(self.seen))]
        return self.waiting.pop(0) if self.waiting and self.arrivals % _GROWTH == 0 else None


class Race:
    def __init__(self, monitor: Monitor, annealer: Annealer, heat: float) -> None:
        self._monitor, self._annealer, self._heat = monitor, annealer, heat
        self._random = Random(monitor.seed)
        self._sketcher = Sketcher(annealer.problem.cost, annealer.may_skip, self._random)
        self._rungs = [[_Rung() for _ in range(_RUNGS)] for _ in range(2)]
        self._spent_on_fresh = 0
        self._polishing = _LARGE if monitor.instance.n_cities > _LARGE_CITIES else _SMALL
        self._polished = 0
        self._elite: list[Entrant] = []
        start = monitor.best
        legs = (
            (list(start.tour[:-1]), list(start.cars)) if start else legs_of(self._sketcher.fresh())
        )
        self._calibrate(annealer.completed(*legs, greed=1.0))
        self._shortest = max(
            int(P["short"] * monitor.instance.n_cities), min(30, monitor.instance.n_cities)
        )

    def run(self) -> None:
        while not self._monitor.stopped_by():
            self._enter()
            self._polish()
            if self._elite[0].cost < self._calibrated_at / 2:
                self._calibrate(self._elite[0])

    def _calibrate(self, entrant: Entrant) -> None:
        """Measure the temperatures on this tour. One with a closed road would mislead."""
        entrant = self._annealer.run(entrant, 300, 0.0, 0.0, STRICT)
        self._unit, self._calibrated_at = self._heat * self._annealer.typical_rise(), entrant.cost
        self._annealer._chain.reach[0] = self._annealer.typical_rise() or 1e300
        self._keep(entrant)

    def _enter(self) -> None:
        """New tours race among themselves: at first they could not keep up with polished ones."""
        random, focus, first = self._random, None, self._shortest
        greed = random.choice((1.0, 0.5))
        if self._spent_on_fresh < _FRESH * (self._monitor.iterations - self._polished):
            entrant, rungs = (
                self._annealer.completed(*legs_of(self._sketcher.fresh()), greed),
                self._rungs[0],
            )
        else:
            parent, other = (
                self._elite[int(len(self._elite) * random.random() ** p)] for p in (3, 1)
            )
            sketch = sketch_of(parent.cities, parent.cars)
            if other is not parent and random.random() < P["graft"]:
                sketch = self._sketcher.grafted(sketch, other.cities)
            else:
                sketch = self._sketcher.changed(sketch)
            entrant, rungs = self._annealer.completed(*legs_of(sketch), greed), self._rungs[1]
            if P["focus"]:
                focus = _changed_cities(parent, entrant)
                first = min(P["fmax"] * first, P["focus"] * len(focus) + 10)
        before = self._monitor.iterations
        for level, rung in enumerate(rungs):
            iterations = self._shortest * _GROWTH**level if level else first
            promoted = rung.admit(
                self._anneal(
                    entrant,
                    iterations,
                    _HOT if level or not focus else P["fhot"],
                    None if level else focus,
                )
            )
            if promoted is None or (focus and random.random() > P["promote"]):
                break
            entrant, focus = promoted, None
        self._spent_on_fresh += (self._monitor.iterations - before) * (rungs is self._rungs[0])

    def _polish(self) -> None:
        share, growth, hot = self._polishing
        due = int(share * self._monitor.iterations) - self._polished
        if due > max(self._shortest, int(growth * self._polished)):
            self._anneal(self._elite[0], due, hot)
            self._polished += due

    def _anneal(
        self, entrant: Entrant, iterations: int, hot: float, focus: list[int] | None = None
    ) -> Entrant:
        random = self._random
        hot *= self._unit / _SPREAD ** random.random()
        cold = hot / P["ratio"] if P["ratio"] else _COLD * self._unit
        if self._annealer.may_skip and iterations > 50 and random.random() < P["soft"]:
            slack = (1 + P["slack"] * len(entrant.cities)) * 4 ** random.uniform(-1, 1)
            tail = int(P["tail"] * iterations) + 1
            entrant = self._annealer.run(entrant, iterations - tail, hot, cold, slack, focus)
            iterations, hot = tail, cold
        entrant = self._annealer.run(entrant, iterations, hot, cold, STRICT, focus)
        self._keep(entrant)
        return entrant

    def _keep(self, entrant: Entrant) -> None:
        """The elite has one tour for each order of cars and region."""
        if len(self._elite) == _MOST_ELITE and entrant.cost > self._elite[-1].cost:
            return
        order, visited = _car_order(entrant), set(entrant.cities)
        rivals = [
            other
            for other in self._elite
            if _car_order(other) == order
            and len(visited.intersection(other.cities)) >= P["alike"] * len(visited)
        ]
        if not rivals or entrant.cost <= rivals[0].cost:
            self._elite = [other for other in self._elite if other not in rivals]
            insort(self._elite, entrant)
            del self._elite[_MOST_ELITE:]


def _changed_cities(parent: Entrant, child: Entrant) -> list[int]:
    """Those that the child leaves on a road or in a car that the parent does not use."""
    known = {
        (i + j, i * j, car)
        for (i, j), car in zip(pairwise([*parent.cities, 0]), parent.cars, strict=True)
    }
    legs = zip(pairwise([*child.cities, 0]), child.cars, strict=True)
    return [i for (i, j), car in legs if (i + j, i * j, car) not in known]


def _car_order(entrant: Entrant) -> tuple[int, ...]:
    return tuple(dict.fromkeys(entrant.cars))
