"""Runs a heuristic before the search, and again for a share of the search's own effort."""

from collections.abc import Callable

from qcars import Method, Monitor, Solution, Stop, check

# Iterations for each city: at first, and from a tour that the search suggests.
_FIRST, _FROM_HINT = 100, 10
_MOST_AT_FIRST = 40_000
# Effort is counted, not timed, so that a run can be repeated. An iteration is worth this much.
_EFFORT_PER_ITERATION = 90
# The heuristic's share halves after so many iterations, and falls on from there.
_PATIENCE = 400_000
_SHARE_OF_TIME_LEFT = 0.3


class WarmStart:
    def __init__(self, heuristic: Method | None, seed: int) -> None:
        self._heuristic, self._seed = heuristic, seed
        self._on_its_own = self._from_hints = 0

    def first(self, monitor: Monitor) -> None:
        cities = monitor.instance.n_cities
        self._run(monitor, min(_FIRST * cities, 3 * cities**2, _MOST_AT_FIRST), None)

    def keep_up(self, monitor: Monitor, effort: float) -> None:
        """Each run is as long as all before it, and starts from the best tour."""
        length = min(max(_FIRST * monitor.instance.n_cities, self._on_its_own), _PATIENCE)
        if _is_affordable(self._on_its_own + length, effort):
            self._run(monitor, length, monitor.best)
            self._on_its_own += length

    def follow(self, monitor: Monitor, effort: float, hint: Callable[[], Solution]) -> None:
        """Improve a tour that the search suggests, if there is effort to spare."""
        length = _FROM_HINT * monitor.instance.n_cities
        if _is_affordable(self._from_hints, effort):
            self._from_hints += length + 500
            if check(monitor.instance, tour := hint()).feasible:
                monitor.offer(tour)
                self._run(monitor, length, tour)

    def _run(self, monitor: Monitor, iterations: int, start: Solution | None) -> None:
        if self._heuristic is None or monitor.stopped_by():
            return
        seconds = monitor.stop.seconds and max(_SHARE_OF_TIME_LEFT * monitor.seconds_left, 1e-6)
        child = monitor.child(Stop(iterations=iterations, seconds=seconds), self._seed)
        self._seed += 1
        if start:
            child.offer(start)
        self._heuristic.search(child)


def _is_affordable(iterations: int, effort: float) -> bool:
    return effort > _EFFORT_PER_ITERATION * iterations * (1 + iterations / _PATIENCE)
