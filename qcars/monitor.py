"""What a method reports to while it runs."""

import math
import time
from collections.abc import Callable
from typing import Any

from qcars.checker import check
from qcars.errors import SolverError
from qcars.instance import Instance
from qcars.numeric import plain
from qcars.result import Result, Status
from qcars.solution import Solution
from qcars.stop import Stop

# The least time between two points of the bound's trace, as a share of the time so far.
_BOUND_TRACE_SPACING = 0.02


class Monitor:
    """Keeps a run's clock, best tour, bound and traces. Every tour goes through the checker.

    Attributes:
        best: The best feasible tour so far, and `cost` its checked cost (infinite before one).
        bound: The best proved lower bound, if any.
    """

    def __init__(
        self,
        instance: Instance,
        stop: Stop,
        *,
        method: str = "",
        seed: int = 0,
        settings: dict[str, Any] | None = None,
        on_tour: Callable[["Monitor"], None] | None = None,
        parent: "Monitor | None" = None,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.instance, self.stop, self.seed = instance, stop, seed
        self.best: Solution | None = None
        self.cost = math.inf
        self.bound: float | None = None
        self.iterations = 0
        self.interrupted = False
        self._method, self._settings = method, settings or {}
        self._on_tour, self._parent = on_tour, parent
        self._improved_at = 0
        self._ended_by: str | None = None
        self._trace: list[tuple[float, float]] = []
        self._bound_trace: list[tuple[float, float]] = []
        self._clock = clock
        self._started = clock()

    def child(self, stop: Stop, seed: int) -> "Monitor":
        """For a method run within this one: it passes its tours up, and ends when this does."""
        return Monitor(self.instance, stop, seed=seed, parent=self, clock=self._clock)

    def interrupt(self) -> None:
        """End the run. A signal handler or another thread may call this."""
        self.interrupted = True

    @property
    def seconds(self) -> float:
        return self._clock() - self._started

    @property
    def seconds_left(self) -> float:
        return math.inf if self.stop.seconds is None else max(0, self.stop.seconds - self.seconds)

    def iterations_left(self, at_most: int) -> int:
        """How many iterations may run before a rule that counts them is met."""
        if self.stop.iterations is not None:
            at_most = min(at_most, self.stop.iterations - self.iterations)
        if self.stop.stagnation is not None:
            at_most = min(at_most, self._improved_at + self.stop.stagnation - self.iterations)
        return max(0, int(at_most))

    def offer(self, solution: Solution) -> None:
        """Keep `solution` if it is the best so far. An infeasible tour is an error."""
        verdict = check(self.instance, solution)
        if verdict.cost is None:
            raise SolverError(f"infeasible tour: {'; '.join(verdict.problems)}")
        self._keep(solution, verdict.cost)

    def _keep(self, solution: Solution, cost: float) -> None:
        if cost >= self.cost:
            return
        self.best, self.cost, self._improved_at = solution, cost, self.iterations
        self._require_consistent()
        self._trace.append((round(self.seconds, 6), cost))
        if self._parent:
            self._parent._keep(solution, cost)
        if self._on_tour:
            self._on_tour(self)

    def prove(self, bound: float) -> None:
        """Record that no tour costs less than `bound`."""
        if self.bound is not None and bound <= self.bound:
            return
        self.bound = plain(bound)
        self._require_consistent()
        trace, now = self._bound_trace, round(self.seconds, 6)
        if len(trace) > 1 and now - trace[-2][0] < _BOUND_TRACE_SPACING * now:
            trace.pop()
        trace.append((now, self.bound))

    def _require_consistent(self) -> None:
        if self.bound is not None and self.bound > self.cost:
            raise SolverError(f"a tour of cost {self.cost} refutes the bound of {self.bound}")

    def stopped_by(self) -> str | None:
        """The rule that has ended the run, if any has. A later tour does not reopen it."""
        if self.interrupted:
            return "interrupt"
        if self.bound == self.cost:
            return "proof"
        self._ended_by = self._ended_by or self._rule_met()
        return self._ended_by

    def _rule_met(self) -> str | None:
        stop = self.stop
        if stop.target is not None and self.cost <= stop.target:
            return "target"
        if stop.iterations is not None and self.iterations >= stop.iterations:
            return "iterations"
        if stop.stagnation is not None and self.iterations - self._improved_at >= stop.stagnation:
            return "stagnation"
        if self.seconds_left <= 0:
            return "time"
        return self._parent.stopped_by() if self._parent else None

    def result(self) -> Result:
        """The run's record as it stands."""
        best = self.best
        status = Status.OPTIMAL if self.bound == self.cost else Status.FEASIBLE
        return Result(
            instance=self.instance.name,
            method=self._method,
            seed=self.seed,
            status=status if best else Status.NO_SOLUTION,
            cost=self.cost if best else None,
            bound=self.bound,
            tour=best.tour if best else None,
            cars=best.cars if best else None,
            seconds=round(self.seconds, 6),
            iterations=self.iterations,
            stopped_by=self.stopped_by(),
            quota=self.instance.quota,
            instance_hash=self.instance.content_hash,
            settings=self._settings,
            trace=tuple(self._trace),
            bound_trace=tuple(self._bound_trace),
        )
