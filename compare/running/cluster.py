"""Runs an experiment's tasks on a Dask cluster."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from compare.plan import Task
from compare.running.local import TICK_SECONDS
from compare.running.worker import SCHEDULER_LOST, Outcome, Worker
from qcars import Instance, SolverError
from qcars.system.cluster import Cluster, Finished, with_hint

# The most tasks that the scheduler holds for us at once.
_MAX_SUBMITTED = 4_000


class ClusterPool:
    """Serves as `LocalPool` does."""

    def __init__(self, instances: dict[str, Instance], address: str) -> None:
        self._instances = instances
        self._cluster = Cluster[Task](address, Worker)
        self._shared: dict[str, Any] = {}

    def run(self, tasks: list[Task]) -> Iterator[list[Outcome]]:
        waiting = deque(tasks)
        cluster = self._cluster
        while waiting or cluster.unfinished:
            try:
                self._submit(waiting)
                is_lost = not cluster.is_connected
            except SolverError:
                is_lost = True
            if is_lost:
                lost = [*cluster.unfinished.values(), *waiting]
                yield [_outcome(Finished(task, error=SCHEDULER_LOST)) for task in lost]
                return
            finished = cluster.next_finished(TICK_SECONDS)
            yield [_outcome(finished)] if finished else []

    def close(self) -> None:
        self._cluster.close()

    def _submit(self, waiting: deque[Task]) -> None:
        while waiting and len(self._cluster.unfinished) < _MAX_SUBMITTED:
            if (name := waiting[0].cell.instance) not in self._shared:
                self._shared[name] = self._cluster.share(self._instances[name])
            self._cluster.submit(waiting[0], self._shared[name])
            waiting.popleft()


def _outcome(finished: Finished[Task]) -> Outcome:
    task = finished.task
    if finished.error:
        return Outcome(task, task.failed(finished.error), {})
    _, result, environment = finished.result
    if result.error and result.error.startswith("crashed"):
        result = replace(result, error=with_hint(result.error))
    return Outcome(task, result, environment)
