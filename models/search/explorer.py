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
from models.search.relaxation import Relaxation
from models.search.rounding import rounded_tour
from models.search.steps import as_line
from qcars import Instance, Method, Monitor

# A case comes back unfinished after this long, so that a checkpoint can have its progress.
_LONGEST_SECONDS = 10.0
# A cut is handed down unless it was slack in so many solves in a row.
_SLACK_HANDED_DOWN = 2
_STEPS_PER_EFFORT = 40
# A gap of 1 % is taken to need about 0.3 more cases, and a search for tours gets as much time.
_CASES_PER_GAP, _CASES_FOR_TOURS = 30, 0.3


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
        self._brancher = Brancher(self.layout, self._relaxation)
        self._cases_done, self._tour_search_due = 0, 0.0

    def expand(
        self, case: Case, monitor: Monitor, on_bound: Callable[[Fraction], None]
    ) -> Expansion:
        """Close the case or split it. If time runs out first, it comes back tightened."""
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
        self._cases_done += work.is_done(monitor)
        monitor.iterations += work.is_done(monitor)
        case, bounded = work.finish(), work.bounded
        if bounded:
            self.warm_start.follow(
                monitor, self._relaxation.effort, lambda: rounded_tour(bounded.point)
            )
        is_enumerated = (
            bounded and not work.is_closed(monitor) and self._enumerates(bounded, monitor)
        )
        if is_enumerated or work.is_closed(monitor):
            return Expansion(case.path, [], steps)
        if bounded is None or monitor.stopped_by():
            return Expansion(case.path, [case], steps)
        split = self._brancher.choose(bounded, monitor)
        if split is None:
            return Expansion(case.path, [replace(case, is_stuck=True)], steps)
        kept = case.alive | case.basic
        case = case.with_columns(kept).without_old_rows(_SLACK_HANDED_DOWN)
        cases = split.children(self.layout, case, bounded.columns.take(kept))
        steps += [as_line(split.as_step(self.layout))] if self._certifying else []
        # The likelier answer comes last, to be taken first.
        return Expansion(case.path, cases if split.value > 0.5 else cases[::-1], steps)

    def _enumerates(self, bounded: Bounded, monitor: Monitor) -> bool:
        """Close the case by enumeration, if that looks quicker than the cases below it would be.

        Otherwise, now and then, enumerate just the ways closest to the LP's point, for a tour.
        """
        case, columns, grid, relaxed, _ = bounded
        if not Enumeration.fits(self.layout, grid):
            return False
        enumeration = Enumeration(self.layout, columns, case.alive, grid, relaxed)
        per_case = _STEPS_PER_EFFORT * self._relaxation.effort / self._cases_done
        affordable = per_case * _CASES_PER_GAP * relaxed.gap / (grid.limit << grid.shift or 1)
        if not self._certifying and enumeration.estimated_steps() < affordable:
            return enumeration.run(monitor, 2 * affordable)
        if self._cases_done >= self._tour_search_due:
            self._tour_search_due = 1.5 * self._cases_done
            if enumeration.narrow_to(_CASES_FOR_TOURS * per_case):
                enumeration.run(monitor, 2 * _CASES_FOR_TOURS * per_case)
        return False
