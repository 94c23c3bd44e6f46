"""Runs an experiment's tasks on a Dask cluster."""

from collections import deque
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from typing import Any

from compare.plan import Task
from compare.running.local import TICK_SECONDS
from compare.running.worker import Outcome, Worker
from qcars import Instance, SolverError
from qcars.system.cluster import Cluster, Finished, with_hint

# The scheduler holds at most so many of our tasks at once.
_MAX_SUBMITTED = 4_000


def run_on_cluster(
    tasks: list[Task], instances: dict[str, Instance], address: str
) -> Generator[list[Outcome], None, None]:
    """Yields as `run_locally` does."""
    waiting = deque(tasks)
    shared: dict[str, Any] = {}
    with closing(Cluster[Task](address, Worker)) as cluster:
        while waiting or cluster.unfinished:
            try:
                while waiting and len(cluster.unfinished) < _MAX_SUBMITTED:
                    if (name := waiting[0].cell.instance) not in shared:
                        shared[name] = cluster.share(instances[name])
                    cluster.submit(waiting[0], shared[name])
                    waiting.popleft()
                is_lost = not cluster.is_connected
            except SolverError:
                is_lost = True
            if is_lost:
                lost = [*cluster.unfinished.values(), *waiting]
                yield [_outcome(Finished(task, error="the scheduler was lost")) for task in lost]
                return
            finished = cluster.next_finished(TICK_SECONDS)
            yield [_outcome(finished)] if finished else []


def _outcome(finished: Finished[Task]) -> Outcome:
    task = finished.task
    if finished.error:
        return Outcome(task, task.failed(finished.error), {})
    _, result, environment = finished.result
    if result.error and result.error.startswith("crashed"):
        result = replace(result, error=with_hint(result.error))
    return Outcome(task, result, environment)
