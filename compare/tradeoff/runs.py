"""Runs `exact` for one amount of bonus at a time: in this process, or in several others."""

import math
import signal
import time
from fractions import Fraction
from multiprocessing.connection import Connection, wait
from typing import NamedTuple

from compare.tradeoff.archive import Cost
from compare.tradeoff.goals import Step
from heuristics import RuinRecreate
from models import Exact
from qcars import Instance, Monitor, Result, Solution, SolverError, Stop, solve
from qcars.errors import RefutedError
from qcars.method import prepare_run
from qcars.numeric import plain
from qcars.system.processes import ChildInterpreter

METHOD = Exact(heuristic=RuinRecreate())
# The longest wait for a worker, after which signals are looked at.
_TICK_SECONDS = 0.2
# How long an interrupted worker has to hand in what it has found.
_GRACE_SECONDS = 3.0


class Job(NamedTuple):
    """`start` and `bound` come from other amounts. `deadline` is by `time.monotonic`."""

    step: Step
    start: Solution | None
    bound: Cost
    deadline: float


class Answer(NamedTuple):
    """`tours` are all incumbents of the run. A dearer one may have collected more bonus."""

    step: Step
    result: Result
    tours: list[Solution]


def prepare(instance: Instance) -> None:
    """For every amount of bonus. The whole of it needs the most code, since it may make a TSP."""
    whole = instance.with_required_bonus(instance.total_bonus).without_must()
    # The heuristic also runs by itself, for the first tours.
    for method in (RuinRecreate(), METHOD):
        prepare_run(method, whole)


def run(instance: Instance, job: Job) -> Answer:
    """A run that fails keeps what it has proved, unless one of its claims was refuted."""
    amount = Fraction(job.step.amount, instance.bonus_denominator)
    budget = None if job.step.budget is None else plain(job.step.budget)
    seconds = max(1e-3, job.deadline - time.monotonic())
    stop = Stop(seconds=None if seconds == math.inf else seconds, target=budget, cutoff=budget)
    tours = []

    def on_tour(monitor: Monitor) -> None:
        if monitor.best:
            tours.append(monitor.best)

    try:
        result = solve(
            instance.with_required_bonus(amount),
            METHOD,
            stop=stop,
            start=job.start,
            on_start=lambda monitor: monitor.prove(job.bound),
            on_tour=on_tour,
        )
    except SolverError as error:
        if isinstance(error, RefutedError) or not hasattr(error, "result"):
            raise
        result = error.result
    return Answer(job.step, result, tours)


class Runner:
    """Has up to `jobs` runs in hand. With one job, that is made in this process."""

    def __init__(self, instance: Instance, jobs: int) -> None:
        self._instance = instance
        self._jobs = jobs
        self._idle: list[ChildInterpreter] = []
        self._busy: dict[Step, ChildInterpreter] = {}
        self._answers: list[Answer] = []

    @property
    def steps_in_hand(self) -> list[Step]:
        return [*self._busy, *(answer.step for answer in self._answers)]

    @property
    def has_room(self) -> bool:
        return len(self.steps_in_hand) < self._jobs

    def start(self, signals: list[int]) -> None:
        """Returns once every worker is ready to run, or a signal has come."""
        for _ in range(self._jobs if self._jobs > 1 else 0):
            self._idle.append(ChildInterpreter(_serve))
        for worker in self._idle:
            worker.send(self._instance)
        for worker in self._idle:
            while not signals and not worker.link.poll(_TICK_SECONDS):
                pass
            if not signals:
                worker.receive()

    def begin(self, job: Job) -> None:
        if self._jobs == 1:
            self._answers.append(run(self._instance, job))
            return
        worker = self._busy[job.step] = self._idle.pop()
        worker.send(job)

    def answers(self, seconds: float = _TICK_SECONDS) -> list[Answer]:
        """Those that are ready within this time."""
        if self._busy:
            wait([worker.link for worker in self._busy.values()], seconds)
        for step, worker in list(self._busy.items()):
            if worker.link.poll():
                self._idle.append(self._busy.pop(step))
                self._answers.append(worker.receive())
        ready = self._answers
        self._answers = []
        return ready

    def interrupt(self) -> list[Answer]:
        """End the runs in hand, and return what they have found."""
        for worker in self._busy.values():
            worker.process.send_signal(signal.SIGTERM)
        answers = []
        deadline = time.monotonic() + _GRACE_SECONDS
        while self.steps_in_hand and time.monotonic() < deadline:
            try:
                answers += self.answers()
            except RefutedError:
                raise
            except SolverError:
                continue  # the signal ended a worker that had not begun its run
        return answers

    def close(self) -> None:
        for worker in (*self._idle, *self._busy.values()):
            worker.close()


def _serve(link: Connection) -> None:
    instance = link.recv()
    prepare(instance)
    link.send("ready")
    while True:
        job = link.recv()
        try:
            link.send(run(instance, job))
        except (SolverError, MemoryError) as error:
            link.send(error)
