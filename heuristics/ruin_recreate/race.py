"""The outer loop: asynchronous successive halving (Li et al.) over orders of cars and regions.

Every entrant gets a short anneal. The best of each rung go on to a longer one, so the run needs
no knowledge of when it will be stopped.
"""

from bisect import insort
from dataclasses import dataclass, field
from random import Random

from heuristics.ruin_recreate.annealer import Annealer, Entrant, Schedule
from heuristics.ruin_recreate.elite import Elite, changed_cities
from heuristics.ruin_recreate.sketches import Sketch, Sketcher, legs_of, sketch_of
from qcars import Monitor

# Each rung anneals this many times as long as the one below, and takes one in so many from it.
_GROWTH = 3
_RUNGS = 8
_MOST_WAITING, _MOST_SEEN = 20, 4096
# The share of the race's effort that goes to new tours, and not to changes of elite ones.
_FRESH = 0.25
# Of the changes, the share that graft in a part of another elite tour, and that may be promoted.
_GRAFTING, _PROMOTING = 0.3, 0.3
_ITERATIONS_PER_CHANGED_CITY = 5
# In typical rises of cost. An anneal starts between its heat / _SPREAD and its heat.
_HOT, _MENDING, _SPREAD, _COLD = 2.0, 0.7, 7, 0.05
# How many cities the quota may be missed by: one, and this share of the tour's.
_SLACK = 0.03
# A tour counts as large above these: if cities may be skipped, and if not.
_LARGE_CITIES, _LARGE_WHOLE_TOUR = 400, 100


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
    """New tours have rungs of their own: at first they could not keep up with polished ones."""

    def __init__(self, monitor: Monitor, annealer: Annealer, heat: float) -> None:
        self._monitor, self._annealer, self._heat = monitor, annealer, heat
        self._random, self._elite = Random(monitor.seed), Elite()
        self._sketcher = Sketcher(annealer.problem.cost, annealer.may_skip, self._random)
        self._fresh_rungs, self._changed_rungs = (
            [_Rung() for _ in range(_RUNGS)] for _ in range(2)
        )
        cities = monitor.instance.n_cities
        self._shortest = max(cities // 2, min(30, cities))
        # A share of the effort anneals the best tour, in runs of `growth` times all before. A
        # large tour gains only from long ones, and most if there is little else to choose.
        has_choices = annealer.may_skip or monitor.instance.n_cars > 1
        is_large = cities > (_LARGE_CITIES if annealer.may_skip else _LARGE_WHOLE_TOUR)
        self._share, self._growth = (0.4 if has_choices else 0.8, 0.7) if is_large else (0.2, 0.125)
        self._on_fresh = self._on_polish = 0
        start = monitor.best
        legs = (
            (list(start.tour[:-1]), list(start.cars)) if start else legs_of(self._sketcher.fresh())
        )
        self._calibrate(annealer.completed(*legs, greed=1.0))

    def run(self) -> None:
        monitor = self._monitor
        while not monitor.stopped_by():
            before = monitor.iterations
            if self._on_fresh < _FRESH * (before - self._on_polish):
                self._climb(self._fresh_rungs, self._completed(self._sketcher.fresh()))
                self._on_fresh += monitor.iterations - before
            else:
                self._change()
            self._polish()
            if self._elite.best.cost < self._calibrated_at / 2:
                self._calibrate(self._elite.best)

    def _calibrate(self, entrant: Entrant) -> None:
        """Measure the temperatures on this tour. One with a closed road would mislead."""
        entrant, rise = self._annealer.calibrate(entrant)
        self._unit, self._calibrated_at = self._heat * rise, entrant.cost
        self._elite.offer(entrant)

    def _completed(self, sketch: Sketch) -> Entrant:
        return self._annealer.completed(*legs_of(sketch), self._random.choice((1.0, 0.5)))

    def _change(self) -> None:
        """Change an elite tour, and mend it where it was changed."""
        random = self._random
        parent, donor = self._elite.draw(random.random() ** 3), self._elite.draw(random.random())
        sketch = sketch_of(parent.cities, parent.cars)
        if donor is not parent and random.random() < _GRAFTING:
            child = self._completed(self._sketcher.grafted(sketch, donor.cities))
        else:
            child = self._completed(self._sketcher.changed(sketch))
        focus = changed_cities(parent, child)
        iterations = min(2 * self._shortest, _ITERATIONS_PER_CHANGED_CITY * len(focus) + 10)
        promoted = self._changed_rungs[0].admit(self._anneal(child, iterations, _MENDING, focus))
        if promoted and random.random() < _PROMOTING:
            self._climb(self._changed_rungs, promoted, 1)

    def _climb(self, rungs: list[_Rung], entrant: Entrant | None, level: int = 0) -> None:
        while entrant and level < _RUNGS:
            entrant = rungs[level].admit(
                self._anneal(entrant, self._shortest * _GROWTH**level, _HOT)
            )
            level += 1

    def _polish(self) -> None:
        due = int(self._share * self._monitor.iterations) - self._on_polish
        if due > max(self._shortest, int(self._growth * self._on_polish)):
            self._anneal(self._elite.best, due, _HOT)
            self._on_polish += due

    def _anneal(
        self, entrant: Entrant, iterations: int, hot: float, focus: list[int] | None = None
    ) -> Entrant:
        """With a priced quota, and then for the last tenth with a strict one."""
        random, annealer = self._random, self._annealer
        hot, cold = hot * self._unit / _SPREAD ** random.random(), _COLD * self._unit
        if annealer.may_skip and iterations > 50:
            slack = (1 + _SLACK * len(entrant.cities)) * 4 ** random.uniform(-1, 1)
            tail = iterations // 10
            entrant = annealer.run(entrant, Schedule(iterations - tail, hot, cold, slack), focus)
            iterations, hot = tail, cold
        entrant = annealer.run(entrant, Schedule(iterations, hot, cold), focus)
        self._elite.offer(entrant)
        return entrant
