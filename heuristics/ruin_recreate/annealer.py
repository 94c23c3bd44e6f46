"""Runs the compiled loop in short batches, between which the monitor is heard."""

from typing import NamedTuple

import numpy as np

from heuristics.problem import Problem
from heuristics.ruin_recreate.anneal import Chain, anneal
from heuristics.ruin_recreate.recreate import complete
from heuristics.ruin_recreate.tour import load, tour_cost, unload
from heuristics.ruin_recreate.workspace import Workspace
from qcars import Monitor, Solution

_BATCH = 2_000


class Entrant(NamedTuple):
    """A feasible tour: leg k leaves `cities[k]` in `cars[k]`."""

    cost: float
    cities: list[int]
    cars: list[int]


class Annealer:
    def __init__(self, monitor: Monitor, neighbours: int, longest_string: int) -> None:
        instance = monitor.instance
        self._monitor = monitor
        self._problem = Problem.of(instance)
        self._work = Workspace.of(instance.cost, monitor.seed, neighbours, longest_string)
        self._chain = Chain.blank(instance.n_cities, instance.n_cars)
        self._offered = np.inf

    def run(
        self, cities: list[int], cars: list[int], iterations: int, hot: float, cold: float
    ) -> Entrant:
        """Complete a partial tour, and anneal it from `hot` down to `cold`."""
        problem, chain, monitor = self._problem, self._chain, self._monitor
        load(chain.tour, np.array(cities), np.array(cars), len(cities))
        complete(problem, chain.tour, self._work)
        chain.best.cells[:] = chain.tour.cells
        cost = tour_cost(problem, chain.best)
        self._offer(cost)
        cooling = (cold / hot) ** (1 / iterations) if hot else 1.0
        while iterations and not monitor.stopped_by():
            batch = monitor.iterations_left(min(iterations, _BATCH))
            cost = anneal(problem, chain, self._work, batch, hot, cooling)
            monitor.iterations += batch
            iterations, hot = iterations - batch, hot * cooling**batch
            self._offer(cost)
        return self._best(cost)

    def typical_rise(self) -> float:
        """The size of the smaller setbacks that the latest moves proposed."""
        rises = self._chain.rises
        real = rises[rises > 1e-9 * self._offered]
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
