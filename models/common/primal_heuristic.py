"""The primal heuristic: runs a metaheuristic to find incumbents for an exact method.

It runs before the root as a warm start, between rounds of cutting, and on tours rounded from the
LP. After the warm start it gets a falling share of the search's effort. Effort is an estimate of
microseconds from counts of work, and no clock reading, so that a run can be repeated.
"""

from collections.abc import Callable
from typing import NamedTuple

from qcars import Method, Monitor, Solution, Stop, check


class PrimalHeuristicParams(NamedTuple):
    # The length of the warm start, and of the shortest later run, in iterations for each city.
    iterations_per_city: int = 100
    # A small instance needs fewer: the warm start has at most this many for each pair of cities.
    warm_start_iterations_per_pair: int = 3
    # The most iterations of the warm start.
    max_warm_start_iterations: int = 20_000
    # The length of a run from a rounded tour, in iterations for each city.
    rounding_iterations_per_city: int = 10
    # The length of a run from a rounded tour for each pair of cities, where that is longer.
    rounding_iterations_per_pair: float = 1 / 16
    # The most iterations that the pairs of cities give such a run.
    max_rounding_iterations: int = 64_000
    # What rounding and setting up such a run costs, in iterations.
    rounding_overhead: int = 500
    # The effort that the search must spend for each iteration of the heuristic.
    effort_per_iteration: int = 90
    # The size from which `effort_per_iteration` falls, since the tour is then much of the gap.
    large_cities: int = 200
    # The least share of `effort_per_iteration` that a large instance needs.
    least_effort_share: float = 0.45
    # The iterations after which the heuristic's share has halved. No single run is longer.
    half_share_iterations: int = 400_000
    # The most that one run may take of the time that is left.
    max_time_share: float = 0.3


PARAMS = PrimalHeuristicParams()


class PrimalHeuristic:
    """Better tours go to the monitor. Without a `heuristic`, only rounded tours are offered."""

    def __init__(self, heuristic: Method | None, seed: int) -> None:
        self._heuristic = heuristic
        self._seed = seed
        self._iterations_from_incumbent = self._iterations_from_rounding = 0

    def warm_start(self, monitor: Monitor) -> None:
        cities = monitor.instance.n_cities
        iterations = min(
            PARAMS.iterations_per_city * cities,
            PARAMS.warm_start_iterations_per_pair * cities**2,
            PARAMS.max_warm_start_iterations,
        )
        self._run(monitor, iterations, None)

    def improve_incumbent(self, monitor: Monitor, effort: float) -> None:
        """Run from the incumbent, as long as all such runs before, if `effort` allows that."""
        shortest = PARAMS.iterations_per_city * monitor.instance.n_cities
        spent = self._iterations_from_incumbent
        iterations = min(max(shortest, spent), PARAMS.half_share_iterations)
        if _is_affordable(spent + iterations, effort, monitor):
            self._run(monitor, iterations, monitor.best)
            self._iterations_from_incumbent += iterations

    def improve_rounded(
        self, monitor: Monitor, effort: float, rounded: Callable[[], Solution]
    ) -> None:
        """Run from a tour rounded from the LP, if `effort` allows that."""
        cities = monitor.instance.n_cities
        by_pairs = min(
            PARAMS.rounding_iterations_per_pair * cities**2, PARAMS.max_rounding_iterations
        )
        iterations = max(PARAMS.rounding_iterations_per_city * cities, int(by_pairs))
        if _is_affordable(self._iterations_from_rounding, effort, monitor):
            self._iterations_from_rounding += iterations + PARAMS.rounding_overhead
            if check(monitor.instance, tour := rounded()).feasible:
                monitor.offer_in_time(tour)
                self._run(monitor, iterations, tour)

    def _run(self, monitor: Monitor, iterations: int, start: Solution | None) -> None:
        if self._heuristic is None or monitor.stopped_by():
            return
        seconds = monitor.stop.seconds and max(PARAMS.max_time_share * monitor.seconds_left, 1e-6)
        child = monitor.child(Stop(iterations=iterations, seconds=seconds), self._seed)
        self._seed += 1
        if start:
            child.offer(start)
        self._heuristic.search(child)


def _is_affordable(iterations: int, effort: float, monitor: Monitor) -> bool:
    """Whether the search's `effort` so far pays for this many iterations in all."""
    growth = 1 + iterations / PARAMS.half_share_iterations
    share = max(min(PARAMS.large_cities / monitor.instance.n_cities, 1), PARAMS.least_effort_share)
    return effort > share * PARAMS.effort_per_iteration * iterations * growth
