"""One run of a GRASP: the iterations, the elite set, and path relinking at the end."""

import math
from bisect import insort
from typing import NamedTuple

import numpy as np

from heuristics.grasp.construct import Builder
from heuristics.grasp.iterate import Reading, State, iterate
from heuristics.grasp.relink import walk
from heuristics.grasp.route import Route, fingerprint
from heuristics.problem import Problem
from qcars import Monitor, Solution

# The steps of path relinking before control returns to Python.
_STEPS_AT_ONCE = 32
# The time before a time limit that is kept for path relinking, to allow for a busy machine.
_RESERVED_SECONDS = 0.03
# Further time that is kept for relinking, in iterations for each elite tour.
_RESERVED_ITERATIONS_PER_TOUR = 3
# The share of a time limit before which relinking never starts.
_EARLIEST_RELINKING_SHARE = 0.5


class Elite(NamedTuple):
    cost: float
    fingerprint: int
    solution: Solution


def run(problem: Problem, builder: Builder, monitor: Monitor, size: int, reading: Reading) -> None:
    """Iterate until the monitor says to stop, and relink the `size` best distinct tours.

    Under a time limit, relinking comes shortly before it, and iterations use up what is then left.
    """
    route = Route.blank(problem)
    known = np.full(size, -1, dtype=np.int64)
    state = State(route, Route.blank(problem), reading, np.zeros(1, dtype=bool), known)
    elite: list[Elite] = []
    has_relinked = False
    while not (route.legs[0] and monitor.stopped_by()):
        to_beat = elite[-1].cost if len(elite) == size else math.inf
        done, found = iterate(problem, state, builder, monitor.iterations_left(2**62), to_beat)
        monitor.iterations += done
        if found:
            entry = Elite(route.cost[0], fingerprint(route), route.solution())
            insort(elite, entry, key=lambda other: other.cost)
            del elite[size:]
            known[: len(elite)] = [other.fingerprint for other in elite]
        # On a large instance the run may end within its first iteration.
        if (found or not elite) and route.cost[0] < min(monitor.cost, problem.closed_cost):
            monitor.offer_in_time(route.solution())
        if not has_relinked and len(elite) > 1 and _is_time_to_relink(monitor, len(elite)):
            relink(problem, [entry.solution for entry in elite], monitor)
            has_relinked = True
    relink(problem, [entry.solution for entry in elite], monitor)


def _is_time_to_relink(monitor: Monitor, tours: int) -> bool:
    if monitor.stop.seconds is None:
        return False
    seconds = monitor.seconds
    limit = monitor.stop.seconds
    per_tour = _RESERVED_ITERATIONS_PER_TOUR * seconds / monitor.iterations
    start = limit - _RESERVED_SECONDS - tours * per_tour
    return seconds > max(start, _EARLIEST_RELINKING_SHARE * limit)


def relink(problem: Problem, elite: list[Solution], monitor: Monitor) -> None:
    """Walk from each elite tour in turn to the best so far."""
    if len(elite) < 2:
        return
    best = Route.of(problem, elite[0])
    trial = Route.blank(problem)

    for solution in elite[1:]:
        ends = Route.of(problem, best.solution()), Route.of(problem, solution)
        end = int(min(route.legs[0] for route in ends)) + 1
        for first in range(1, end, _STEPS_AT_ONCE):
            if monitor.stopped_by() in ("interrupt", "target") or not monitor.seconds_left:
                return
            walk(problem, ends, first, min(end, first + _STEPS_AT_ONCE), trial, best)
            if best.cost[0] < min(monitor.cost, problem.closed_cost):
                monitor.offer_in_time(best.solution())
