"""Works on one case at a time: in the main process, or in a helper."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from models import backends
from models.groundwork.precision import Precision
from models.groundwork.stopping import StoppedError
from models.groundwork.warm_start import WarmStart
from models.network.layout import Layout
from models.search.bounding import Bounded, Bounding
from models.search.branching import Brancher
from models.search.case import Case
from models.search.enumeration import Enumeration
from models.search.knobs import P
from models.search.relaxation import Relaxation
from models.search.rounding import rounded_tour
from models.search.steps import as_line
from qcars import Instance, Method, Monitor

# A case comes back unfinished after this long, so that a checkpoint can have its progress.
_LONGEST_SECONDS = 10.0


class Job(NamedTuple):
    """What stays the same throughout a search."""

    instance: Instance
    solver: str
    heuristic: Method | None
    seed: int
    certifying: bool


class Expansion(NamedTuple):
    """The cases that take the place of the one at `path`, and that one's steps of the proof."""

    path: str
    cases: list[Case]
    steps: list[str]


class Explorer:
    def __init__(self, job: Job, precision: Precision) -> None:
        self.layout, self._precision, self._certifying = (
            Layout(job.instance),
            precision,
            job.certifying,
        )
        self.warm_start = WarmStart(job.heuristic, job.seed)
        self._relaxation = Relaxation(self.layout, backends.lp_solver(job.solver))
        self._nodes, self._narrow_due = 0, 0.0
        self._brancher = Brancher(self.layout, self._relaxation)

    def expand(
        self, case: Case, monitor: Monitor, on_bound: Callable[[Fraction], None]
    ) -> Expansion:
        """Close the case or split it. If the monitor ends the run first, it comes back tightened."""
        steps: list[str] = []
        work = Bounding(
            self.layout,
            self._precision,
            self._relaxation,
            case,
            steps if self._certifying else None,
        )
        deadline = monitor.seconds + _LONGEST_SECONDS
        with suppress(StoppedError):
            while not work.is_done(monitor) and monitor.seconds < deadline:
                work.round(monitor)
                on_bound(work.case.bound)
                if not work.is_closed(monitor):
                    self.warm_start.keep_up(monitor, self._relaxation.effort)
        if bounded := work.bounded:
            self.warm_start.follow(
                monitor, self._relaxation.effort, lambda: rounded_tour(bounded.point)
            )
        self._nodes += work.is_done(monitor)
        monitor.iterations += work.is_done(monitor)
        case, cases = work.finish(), []
        if (
            work.bounded and not work.is_closed(monitor) and self._enumerates(work.bounded, monitor)
        ) or work.is_closed(monitor):
            cases = []
        elif work.bounded is None or monitor.stopped_by():
            cases = [case]
        elif split := self._brancher.choose(work.bounded):
            if P["log"]:
                print(
                    "SPLIT",
                    split.kind,
                    split.subject if len(str(split.subject)) < 30 else "",
                    split.value,
                )
            kept = case.alive | case.basic
            case = case.with_columns(kept).without_old_rows(P["down"])
            cases = split.children(self.layout, case, work.bounded.columns.take(kept))
            # The likelier answer comes last, to be taken first.
            cases = cases if split.value > 0.5 else cases[::-1]
            steps += [as_line(split.as_step(self.layout))] if self._certifying else []
        else:
            cases = [replace(case, is_stuck=True)]
        return Expansion(case.path, cases, steps)

    def _enumerates(self, bounded: Bounded, monitor: Monitor) -> bool:
        """Close the case by enumeration, if that looks quicker than the cases below it would be."""
        if not Enumeration.fits(self.layout, bounded.grid):
            return False
        enumeration = Enumeration(
            self.layout, bounded.columns, bounded.case.alive, bounded.grid, bounded.relaxed
        )
        steps = 40 * self._relaxation.effort / self._nodes
        est = enumeration.estimated_steps()
        t = monitor.seconds
        if P["log"]:
            print(f"ENUM est {est:.2g} budget {steps:.2g}")
        # The wider the gap, the more cases it would take to close it.
        cases = (
            100 * P["enum"] * bounded.relaxed.gap / (bounded.grid.limit << bounded.grid.shift or 1)
        )
        if est < cases * steps and not self._certifying:
            return enumeration.run(monitor, 2 * cases * steps)
        if self._nodes >= self._narrow_due:
            self._narrow_due = 1.5 * self._nodes
            while enumeration.estimated_steps() > P["narrow"] * steps:
                if not enumeration.narrow():
                    return False
            enumeration.run(monitor, 2 * P["narrow"] * steps)
        return False
