"""Runs what an experiment still lacks."""

import os
from collections.abc import Callable
from dataclasses import replace

from compare.analysis.comparison import Comparison
from compare.experiment import Experiment
from compare.plan import plan
from compare.running.executor import Executor, name_of
from qcars import Result
from qcars.system.signals import raise_again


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
    instances, cells, tasks = plan(experiment)
    executor = Executor(instances, experiment.seed, jobs, scheduler)
    with executor.running(store, cells):
        missing = executor.reuse(tasks)
        executor.run(missing, lambda done: on_progress(done, len(missing)) if on_progress else None)
    runs: dict[tuple[str, str], list[Result]] = {}
    for task in tasks:
        if result := executor.results.get(name_of(task)):
            runs.setdefault(name_of(task)[:2], []).append(result)
    saver = executor.saver
    comparison = replace(
        Comparison.of(instances, cells, runs, [executor.session], executor.environments),
        interrupted=executor.is_interrupted,
        store=saver.store.path if saver.store else None,
        store_error=saver.error if saver.store else None,
    )
    if pass_signals:
        raise_again(executor.signals, comparison)
    return comparison
