"""Processes that share one proof. Each takes a case, works below it for a moment, and hands back
what is still open. So a lost helper costs only the case that it had."""

import logging
import os
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import NamedTuple, Protocol

from models.groundwork.precision import Precision
from models.running.frontier import Frontier
from models.search.case import Case
from models.search.explorer import Explorer, Job
from qcars import Monitor, Solution, SolverError, Stop
from qcars.system.processes import ChildInterpreter

TICK_SECONDS = 0.1
_MOST_LOSSES = 3


class Errand(NamedTuple):
    """Work below `case` for about `seconds`, with `tour` to beat."""

    case: Case
    tour: Solution | None
    seconds: float


class Report(NamedTuple):
    """What became of the case at `path`. `steps` are those of the proof, each with its path."""

    path: str
    cases: list[Case]
    steps: list[tuple[str, str]]
    tour: Solution | None
    nodes: int


class Crew(Protocol):
    def vacancies(self) -> int: ...

    def send(self, errand: Errand) -> None: ...

    def reports(self) -> list[Report]:
        """Those that have come. It waits for one no longer than a tick."""

    def close(self) -> None: ...


class Helper(ChildInterpreter):
    def __init__(self, job: Job) -> None:
        super().__init__(_serve)
        self._job: Job | None = job

    def send(self, errand: Errand) -> None:
        # If the process has just died, `report` will say so.
        with suppress(OSError):
            if self._job:
                self.link.send(self._job)
            self._job = None
            self.link.send(errand)

    def report(self) -> Report:
        """Raises EOFError or OSError if the process is gone."""
        answer = self.link.recv()
        if isinstance(answer, str):
            raise SolverError(answer)
        return answer


class LocalCrew:
    def __init__(self, job: Job, size: int) -> None:
        self._job, self._losses = job, 0
        self._idle = [Helper(job) for _ in range(size)]
        self._busy: dict[Helper, Errand] = {}

    def vacancies(self) -> int:
        return len(self._idle)

    def send(self, errand: Errand) -> None:
        helper = self._idle.pop()
        self._busy[helper] = errand
        helper.send(errand)

    def reports(self) -> list[Report]:
        ready, reports = wait([helper.link for helper in self._busy], TICK_SECONDS), []
        for helper in [helper for helper in self._busy if helper.link in ready]:
            try:
                reports.append(helper.report())
                self._idle.append(helper)
            except (EOFError, OSError):
                reports.append(self._replace(helper))
            del self._busy[helper]
        return reports

    def close(self) -> None:
        for helper in (*self._idle, *self._busy):
            helper.close()

    def _replace(self, helper: Helper) -> Report:
        cause, case = f"a helper process {helper.describe_end()}", self._busy[helper].case
        self._losses += 1
        if self._losses > _MOST_LOSSES:
            raise SolverError(cause)
        logging.getLogger("qcars").warning("%s; another takes its case.", cause.capitalize())
        self._idle.append(Helper(self._job))
        return Report(case.path, [case], [], None, 0)


def _serve(link: Connection) -> None:
    job: Job = link.recv()
    if job.heuristic:
        job.heuristic.prepare()
    precision = Precision(job.instance)
    # Each helper's heuristic gets seeds of its own.
    explorer = Explorer(job._replace(seed=job.seed + (os.getpid() << 20)), precision)
    while True:
        errand = link.recv()
        try:
            link.send(_carry_out(errand, explorer, precision))
        except SolverError as error:
            link.send(str(error))


def _carry_out(errand: Errand, explorer: Explorer, precision: Precision) -> Report:
    monitor, frontier, steps = (
        Monitor(explorer.layout.instance, Stop()),
        Frontier(),
        list[tuple[str, str]](),
    )
    if errand.tour:
        monitor.offer(errand.tour)
    case: Case | None = errand.case
    while case:
        expansion = explorer.expand(case, monitor, lambda _: None)
        steps += ((case.path, step) for step in expansion.steps)
        frontier.add(expansion.cases)
        # A better tour goes home at once, for the others to use.
        goes_on = monitor.seconds < errand.seconds and monitor.best == errand.tour
        case = frontier.take(precision.cutoff(monitor.exact_cost)) if goes_on else None
    return Report(errand.case.path, list(frontier), steps, monitor.best, monitor.iterations)
