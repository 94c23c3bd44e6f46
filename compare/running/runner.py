"""Runs what an experiment still lacks."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from compare.analysis.comparison import Comparison
from compare.experiment import Experiment
from compare.plan import Task, plan
from compare.running.environment import available_cores
from compare.running.local import run_locally
from compare.running.reuse import reusable
from compare.running.saver import RunSaver
from compare.running.worker import Outcome
from compare.store.store import Session, machine_of
from qcars import InputError, Instance, Result
from qcars.system.signals import on_interrupt, raise_again

_MAX_JOBS = 1024
# How long after a run's process this one may get the same signal.
_SIGNAL_SECONDS = 1.0


def run_experiment(
    experiment: Experiment,
    *,
    jobs: int | None = None,
    store: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    pass_signals: bool = False,
) -> Comparison:
    """Make the runs of an experiment, each in a worker process, and score them.

    Ctrl-C or SIGTERM ends it with the runs that have finished.

    Args:
        experiment: What to run.
        jobs: How many runs at once; by default one for each core.
        store: Keeps each run as it ends, and supplies those that it already has. Without it,
            an experiment that lasts leaves its runs in the cache, and logs where.
        scheduler: The address of a Dask scheduler to run on.
        on_progress: Called with the number of runs done and the number to do.
        pass_signals: As for `qcars.solve`: raise the signal again once the runs are stored.

    Returns:
        The runs and their scores. A run that fails raises nothing, and is among its `failures`.

    Raises:
        InputError: An instance, a method, the store or the scheduler cannot be used.
    """
    if jobs is not None and not 1 <= jobs <= _MAX_JOBS:
        raise InputError(f"the number of jobs must be from 1 to {_MAX_JOBS}, not {jobs}")
    instances, cells, tasks = plan(experiment)
    session = Session.now(experiment.seed)
    saver = RunSaver(session, cells, list(instances.values()))
    results: dict[tuple[str, str, int], Result] = {}
    environments = []
    interrupted = threading.Event()
    try:
        if store:
            stored = reusable(saver.open(Path(store)).path, tasks)
            for task in tasks:
                if not task.reruns and (found := stored.get((task.cell.key, task.seed))):
                    results[_place(task)] = found
        missing = _largest_first([task for task in tasks if _place(task) not in results], instances)
        if scheduler and missing:
            from compare.running.cluster import run_on_cluster

            batches = run_on_cluster(missing, instances, scheduler)
        else:
            batches = run_locally(missing, instances, jobs or available_cores())
        with on_interrupt(interrupted.set) as received, closing(batches):
            for outcomes in _without_signalled_failures(batches, interrupted):
                saver.add(outcomes)
                for task, result, environment in outcomes:
                    results[_place(task)] = result
                    if (machine := machine_of(environment)) and machine not in environments:
                        environments.append(machine)
                if on_progress:
                    on_progress(len(results) + len(missing) - len(tasks), len(missing))
            if saver.store or (saver.unsaved and interrupted.is_set()):
                saver.add([], now=True)
    finally:
        saver.close()
    runs: dict[tuple[str, str], list[Result]] = {}
    for task in tasks:
        if _place(task) in results:
            runs.setdefault(_place(task)[:2], []).append(results[_place(task)])
    comparison = Comparison.of(instances, cells, runs, [session], environments)
    comparison = replace(
        comparison,
        interrupted=interrupted.is_set(),
        store=saver.store.path if saver.store else None,
        store_error=saver.error if saver.store else None,
    )
    if pass_signals:
        raise_again(received, comparison)
    return comparison


def _without_signalled_failures(
    batches: Iterator[list[Outcome]], interrupted: threading.Event
) -> Iterator[list[Outcome]]:
    """Pass the batches on until an interrupt, with each failed run a moment late.

    A batch system signals all processes of a job, and a run may die of that before we get the
    signal ourselves. Such a run is unfinished, and no failure of its method.
    """
    held: deque[tuple[float, Outcome]] = deque()
    for outcomes in batches:
        now = time.monotonic()
        held += ((now + _SIGNAL_SECONDS, outcome) for outcome in outcomes if outcome.result.error)
        passed = [outcome for outcome in outcomes if not outcome.result.error]
        while held and held[0][0] < now and not interrupted.is_set():
            passed.append(held.popleft()[1])
        yield passed
        if interrupted.is_set():
            return
    while held and time.monotonic() < held[-1][0] and not interrupted.is_set():
        time.sleep(0.02)
    if not interrupted.is_set():
        yield [outcome for _, outcome in held]


def _place(task: Task) -> tuple[str, str, int]:
    return task.cell.instance, task.cell.method, task.seed


def _largest_first(tasks: list[Task], instances: dict[str, Instance]) -> list[Task]:
    """So that no core is left alone with a long run at the end."""
    return sorted(tasks, key=lambda task: -instances[task.cell.instance].cost.size)
