"""Runs a heuristic before the search, and again for a small share of its effort."""

from qcars import Method, Monitor, Stop

# Iterations are counted per square of the cities, which is about how a node's cost grows too.
_FIRST_EFFORT = 60
_EFFORT_PER_NODE = 0.5
_FIRST_PAUSE, _LONGEST_PAUSE = 32, 4096
_SHARE_OF_TIME_LEFT = 0.3


class WarmStart:
    def __init__(self, heuristic: Method | None, monitor: Monitor) -> None:
        self._heuristic, self._monitor = heuristic, monitor
        self._pause, self._due = _FIRST_PAUSE, _FIRST_PAUSE

    def first(self) -> None:
        self._run(_FIRST_EFFORT)

    def between_nodes(self) -> None:
        if self._monitor.iterations >= self._due:
            self._run(_EFFORT_PER_NODE * self._pause)
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
            self._due += self._pause

    def _run(self, effort: float) -> None:
        monitor = self._monitor
        if self._heuristic is None or monitor.stopped_by():
            return
        seconds = monitor.stop.seconds and max(_SHARE_OF_TIME_LEFT * monitor.seconds_left, 1e-6)
        stop = Stop(iterations=int(effort * monitor.instance.n_cities**2), seconds=seconds)
        self._heuristic.search(monitor.child(stop, monitor.seed + monitor.iterations))
