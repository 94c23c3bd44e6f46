"""One run of the search, from the root or from a checkpoint to a proof or a limit."""

import logging
from contextlib import ExitStack, closing
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from models.groundwork.opening import open_run
from models.running.frontier import Frontier
from models.running.helpers import Crew, Errand, LocalCrew
from models.running.ledger import Ledger
from models.search.case import Case
from models.search.explorer import Explorer, Job
from models.search.one_car import one_car_bounds
from models.search.root import root_case
from qcars import InputError, Method, Monitor

_log = logging.getLogger("qcars")
_SAVING_SECONDS = 5.0
_ERRAND_SECONDS = 0.5
# Helpers take a second or two to start, which an easy proof would never repay.
_ALONE_SECONDS = 1.0


class Plan(NamedTuple):
    """The fields of `Exact` that the search needs."""

    solver: str
    heuristic: Method | None
    jobs: int = 1
    scheduler: str | None = None
    checkpoint: Path | None = None
    certificate: Path | None = None


def prove(plan: Plan, monitor: Monitor) -> None:
    with ExitStack() as stack:
        ledger = None
        if plan.checkpoint or plan.certificate:
            ledger = stack.enter_context(
                closing(Ledger(plan.checkpoint, monitor.instance, bool(plan.certificate)))
            )
        _Proof(plan, monitor, ledger).run(stack)


class _Proof:
    """Every tour that could be better than the best is in a case of `_frontier` or `_out`."""

    def __init__(self, plan: Plan, monitor: Monitor, ledger: Ledger | None) -> None:
        self._plan, self._ledger = plan, ledger
        self._monitor, certifying = monitor, bool(ledger and ledger.certifying)
        # A certificate holds only the tree's own bound.
        self._precision = open_run(monitor, with_bound=not certifying)
        self._job = Job(monitor.instance, plan.solver, plan.heuristic, monitor.seed, certifying)
        self._explorer = Explorer(self._job, self._precision)
        self._frontier, self._out = Frontier(), dict[str, Case]()
        self._saving_due, self._has_failed_to_save = 0.0, False

    def run(self, stack: ExitStack) -> None:
        plan, monitor, ledger = self._plan, self._monitor, self._ledger
        crew: Crew | None = None
        if plan.scheduler:
            from models.running.cluster import ClusterCrew

            crew = stack.enter_context(closing(ClusterCrew(self._job, plan.scheduler)))
        self._begin()
        try:
            while not monitor.stopped_by() and (self._share(crew) if crew else self._work_alone()):
                self._report()
                if monitor.seconds > self._saving_due:
                    self._save_or_warn()
                if (
                    not crew
                    and plan.jobs > 1
                    and monitor.seconds > _ALONE_SECONDS
                    and len(self._frontier) > 1
                ):
                    crew = stack.enter_context(closing(LocalCrew(self._job, plan.jobs)))
        finally:
            if ledger:
                self._save(ledger)
        self._report()
        if not monitor.stopped_by():
            _log.warning(
                "The tour is not proved optimal: the costs have more digits than the LP solver "
                "can tell apart. The bound holds."
            )
        if plan.certificate and ledger:
            from models.running.certificate import write_certificate

            write_certificate(
                plan.certificate,
                self._explorer.layout,
                self._precision,
                monitor,
                self._least_bound(),
                ledger.steps(),
            )

    def _begin(self) -> None:
        monitor, saved = self._monitor, self._ledger and self._ledger.saved
        if saved:
            if saved.tour:
                monitor.offer(saved.tour)
            monitor.iterations = saved.nodes
            for case in saved.cases:
                self._frontier.add([case])
            _log.warning(
                "Going on from %s, with %s cases open.",
                self._plan.checkpoint,
                f"{len(saved.cases):,}",
            )
        else:
            self._explorer.warm_start.first(monitor)
            self._frontier.add([root_case(self._explorer.layout, monitor.best)])
        for bound in () if self._job.certifying else one_car_bounds(self._plan.solver, monitor):
            self._prove(bound)
        self._report()

    def _take(self) -> Case | None:
        case = self._frontier.take(self._precision.cutoff(self._monitor.exact_cost))
        if case:
            self._out[case.path] = case
        return case

    def _hand_back(self, path: str, cases: list[Case], steps: list[tuple[str, str]]) -> None:
        del self._out[path]
        self._frontier.add(cases)
        if self._ledger:
            self._ledger.note(steps)

    def _work_alone(self) -> bool:
        """Returns False when there is nothing left to do."""
        if case := self._take():
            path, cases, steps = self._explorer.expand(case, self._monitor, self._report_within)
            self._hand_back(path, cases, [(path, step) for step in steps])
        return bool(case)

    def _share(self, crew: Crew) -> bool:
        monitor = self._monitor
        while (crew.vacancies() > 0 or not self._out) and (case := self._take()):
            # While cases are few, each comes back at once to feed the others.
            is_scarce = len(self._frontier) < crew.vacancies()
            crew.send(Errand(case, monitor.best, 0 if is_scarce else _ERRAND_SECONDS))
        if not self._out:
            return False
        for report in crew.reports():
            if report.tour:
                monitor.offer(report.tour)
            monitor.iterations += report.nodes
            self._hand_back(report.path, report.cases, report.steps)
        return True

    def _least_bound(self) -> Fraction | None:
        return min(
            [*self._frontier.bounds(), *(case.bound for case in self._out.values())], default=None
        )

    def _report(self) -> None:
        self._monitor.open_nodes = len(self._frontier) + len(self._out)
        self._prove(self._least_bound())

    def _report_within(self, bound: Fraction) -> None:
        """`bound` is the latest of the one case in hand."""
        self._prove(min([bound, *self._frontier.bounds()]))

    def _prove(self, bound: Fraction | None) -> None:
        cost = self._monitor.exact_cost
        beyond = self._precision.cutoff(cost) + 1
        self._monitor.prove(self._precision.rounded_up(beyond if bound is None else bound, cost))

    def _save(self, ledger: Ledger) -> None:
        ledger.save(
            [*self._frontier, *self._out.values()], self._monitor.best, self._monitor.iterations
        )

    def _save_or_warn(self) -> None:
        """A full disk must not end a long run: the next save makes up for this one."""
        try:
            if self._ledger:
                self._save(self._ledger)
            self._has_failed_to_save = False
        except InputError as error:
            if not self._has_failed_to_save:
                _log.warning("%s. The search goes on, and saving will be tried again.", error)
            self._has_failed_to_save = True
        self._saving_due = self._monitor.seconds + _SAVING_SECONDS
