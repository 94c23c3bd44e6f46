"""Runs the compiled loop in short batches, between which the monitor is heard."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from heuristics.problem import NOISE, Problem
from heuristics.ruin_recreate.anneal import Chain, Climate, anneal
from heuristics.ruin_recreate.descent import Descent, descend
from heuristics.ruin_recreate.grow import complete
from heuristics.ruin_recreate.reassign import reassign
from heuristics.ruin_recreate.shortfall import STRICT, Quota
from heuristics.ruin_recreate.tour import NONE, load, tour_cost, unload
from heuristics.ruin_recreate.workspace import Workspace
from qcars import Monitor, Solution

_BATCH = 500
_CALIBRATING = 300
# A move that is more than so many typical rises too dear is dropped without a descent.
_REACH = 4


class Entrant(NamedTuple):
    """A tour that meets the quota: leg k leaves `cities[k]` in `cars[k]`."""

    cost: float
    cities: list[int]
    cars: list[int]


class Schedule(NamedTuple):
    """From `hot` down to `cold`. The quota may be missed by about `slack` cities."""

    iterations: int
    hot: float
    cold: float
    slack: float = STRICT


class Annealer:
    def __init__(self, monitor: Monitor, neighbours: int, longest_string: int) -> None:
        instance = monitor.instance
        self._monitor, self._neighbours = monitor, neighbours
        self.problem = problem = Problem.of(instance)
        self._work = Workspace.of(problem.cost, monitor.seed, neighbours, longest_string)
        self._chain = Chain.blank(instance.n_cities, instance.n_cars)
        self._offered, self._reach = problem.barred, math.inf
        spare = int(problem.weight.sum()) - problem.required
        self.may_skip = bool(spare >= problem.weight[1:].min())

    @cached_property
    def _descent(self) -> Descent:
        """Made late, so that a large instance has its first tour sooner."""
        return Descent.of(self.problem, 2 * self._neighbours)

    def completed(self, cities: list[int], cars: list[int], greed: float) -> Entrant:
        """A partial tour made whole by `complete`, and given a good order and good cars."""
        problem, chain, tour = self.problem, self._chain, self._chain.best
        load(tour, np.array(cities), np.array(cars), len(cities))
        complete(problem, tour, self._work, greed if self.may_skip else 0.0)
        if self._monitor.best is None:
            self._offer(tour_cost(problem, tour))
        if not self._monitor.stopped_by():
            chain.saved[:] = NONE
            descend(problem, tour, self._descent, chain.saved)
            legs = unload(tour, chain.cities, chain.cars)
            if len(problem.cost) > 1:
                reassign(problem, chain.table, self._work.stream, chain.cities, chain.cars, legs)
            load(tour, chain.cities, chain.cars, legs)
        return self._best(tour_cost(problem, tour))

    def calibrate(self, entrant: Entrant) -> tuple[Entrant, float]:
        """Returns the tour a little improved, and the size of the smaller setbacks proposed."""
        self._reach = math.inf
        entrant = self.run(entrant, Schedule(_CALIBRATING, 0.0, 0.0))
        rises = self._chain.rises[self._chain.rises > NOISE * entrant.cost]
        rise = float(np.quantile(rises, 0.25)) if len(rises) else 0.0
        self._reach = _REACH * rise or math.inf
        return entrant, rise

    def run(self, entrant: Entrant, schedule: Schedule, focus: list[int] | None = None) -> Entrant:
        """Moves are made around the cities of `focus`, or anywhere."""
        problem, chain, monitor = self.problem, self._chain, self._monitor
        (cost, cities, cars), (iterations, hot, cold, slack) = entrant, schedule
        work = self._work._replace(centres=np.array(focus)) if focus else self._work
        order = np.array(cities)
        load(chain.tour, order, np.array(cars), len(cities))
        chain.tour.rank[order] = np.arange(len(cities))
        chain.best.cells[:] = chain.tour.cells
        weight = max(1.0, float(problem.weight[order].sum()))
        price = first_price = cost / weight
        width = slack * weight / len(cities) if price else STRICT
        cooling = (cold / hot) ** (1 / iterations) if hot else 1.0
        self._offer(cost)
        while iterations and not monitor.stopped_by():
            batch = monitor.iterations_left(min(iterations, _BATCH))
            climate = Climate(hot, cooling, self._reach, Quota(self.may_skip, price, width))
            cost, price = anneal(problem, chain, work, self._descent, climate, batch)
            price = min(max(price, 1e-3 * first_price), 1e6 * first_price)
            monitor.iterations += batch
            iterations, hot = iterations - batch, hot * cooling**batch
            self._offer(cost)
        return self._best(cost)

    def _best(self, cost: float) -> Entrant:
        chain = self._chain
        legs = unload(chain.best, chain.cities, chain.cars)
        return Entrant(cost, chain.cities[:legs].tolist(), chain.cars[:legs].tolist())

    def _offer(self, cost: float) -> None:
        """What the last batch has found beyond the time limit is left out, unless it is all."""
        if cost < self._offered and (self._monitor.seconds_left or not self._monitor.best):
            self._offered = cost
            best = self._best(cost)
            self._monitor.offer(Solution([*best.cities, 0], best.cars))
