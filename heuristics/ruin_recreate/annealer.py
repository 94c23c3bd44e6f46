"""Runs the compiled loop in short batches, between which the monitor is heard."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from heuristics.problem import NOISE, Problem
from heuristics.ruin_recreate.anneal import Chain, Climate, anneal
from heuristics.ruin_recreate.descent import Descent, descend
from heuristics.ruin_recreate.grow import complete
from heuristics.ruin_recreate.shortfall import STRICT, Quota
from heuristics.ruin_recreate.tour import NONE, load, tour_cost, unload
from heuristics.ruin_recreate.workspace import Workspace
from qcars import Monitor, Solution

_BATCH = 500


class Entrant(NamedTuple):
    """A tour that meets the quota: leg k leaves `cities[k]` in `cars[k]`."""

    cost: float
    cities: list[int]
    cars: list[int]


class Annealer:
    def __init__(self, monitor: Monitor, neighbours: int, longest_string: int) -> None:
        instance = monitor.instance
        self._monitor, self._neighbours = monitor, neighbours
        self.problem = problem = Problem.of(instance)
        self._work = Workspace.of(problem.cost, monitor.seed, neighbours, longest_string)
        self._chain = Chain.blank(instance.n_cities, instance.n_cars)
        self._offered = problem.barred
        spare = int(problem.weight.sum()) - problem.required
        self.may_skip = bool(spare >= problem.weight[1:].min())

    @cached_property
    def _descent(self) -> Descent:
        """Made late, so that a large instance has its first tour sooner."""
        return Descent.of(self.problem, 2 * self._neighbours)

    def completed(self, cities: list[int], cars: list[int], greed: float) -> Entrant:
        """A partial tour made whole by `complete`, and put in a good order."""
        problem, chain = self.problem, self._chain
        tour = chain.best
        load(tour, np.array(cities), np.array(cars), len(cities))
        complete(problem, tour, self._work, greed if self.may_skip else 0.0)
        cost = tour_cost(problem, tour)
        if self._monitor.best is None:
            self._offer(cost)
        if not self._monitor.stopped_by():
            chain.saved[:] = NONE
            descend(problem, tour, self._descent, chain.saved, cost)
        return self._best(tour_cost(problem, tour))

    def run(
        self,
        entrant: Entrant,
        iterations: int,
        hot: float,
        cold: float,
        slack: float,
        focus: list[int] | None = None,
    ) -> Entrant:
        """Anneal from `hot` down to `cold`. The quota may be missed by about `slack` cities."""
        problem, chain, monitor = self.problem, self._chain, self._monitor
        cost, cities, cars = entrant
        work = self._work._replace(centres=np.array(focus)) if focus else self._work
        load(chain.tour, np.array(cities), np.array(cars), len(cities))
        chain.tour.rank[cities] = np.arange(len(cities))
        chain.best.cells[:] = chain.tour.cells
        weight = max(1.0, float(problem.weight[cities].sum()))
        price = cost / weight
        width = slack * weight / len(cities) if self.may_skip and price else STRICT
        cooling = (cold / hot) ** (1 / iterations) if hot else 1.0
        self._offer(cost)
        while iterations and not monitor.stopped_by():
            batch = monitor.iterations_left(min(iterations, _BATCH))
            climate = Climate(hot, cooling, Quota(self.may_skip, price, width))
            cost, price = anneal(problem, chain, work, self._descent, climate, batch)
            price = min(max(price, 1e-3 * entrant.cost / weight), 1e6 * entrant.cost / weight)
            monitor.iterations += batch
            iterations, hot = iterations - batch, hot * cooling**batch
            self._offer(cost)
        return self._best(cost)

    def typical_rise(self) -> float:
        """The size of the smaller setbacks that the latest moves proposed."""
        rises = self._chain.rises
        real = rises[rises > NOISE * tour_cost(self.problem, self._chain.best)]
        return float(np.quantile(real, 0.25)) if len(real) else 0.0

    def _best(self, cost: float) -> Entrant:
        chain = self._chain
        legs = unload(chain.best, chain.cities, chain.cars)
        return Entrant(cost, chain.cities[:legs].tolist(), chain.cars[:legs].tolist())

    def _offer(self, cost: float) -> None:
        if cost < self._offered:
            self._offered = cost
            best = self._best(cost)
            self._monitor.offer(Solution([*best.cities, 0], best.cars))
