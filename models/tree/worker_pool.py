"""Pools of workers for the parallel tree search: on this machine, or on a Dask cluster."""

import logging
from multiprocessing.connection import wait
from typing import Protocol

from models.search.node_processor import SearchSettings
from models.tree.worker import Task, TaskResult, Worker
from qcars import SolverError
from qcars.system.cluster import Cluster

# The longest wait for a result, after which the search looks at its time limit again.
_POLL_SECONDS = 0.1
# The search fails when more workers than this are lost.
_MAX_LOSSES = 3


class WorkerPool(Protocol):
    def idle_workers(self) -> int: ...

    def submit(self, task: Task) -> None: ...

    def results(self) -> list[TaskResult]:
        """Those that are ready, after a short wait if there is none."""

    def close(self) -> None: ...


class LocalPool:
    """A lost worker is replaced, and its node is handed back unprocessed."""

    def __init__(self, settings: SearchSettings, size: int) -> None:
        self._settings, self._losses = settings, 0
        self._idle = [Worker() for _ in range(size)]
        self._busy: dict[Worker, Task] = {}

    def idle_workers(self) -> int:
        return len(self._idle)

    def submit(self, task: Task) -> None:
        worker = self._idle.pop()
        self._busy[worker] = task
        worker.begin(task, self._settings)

    def results(self) -> list[TaskResult]:
        wait([worker.link for worker in self._busy], _POLL_SECONDS)
        return [result for worker in list(self._busy) if (result := self._collect(worker))]

    def close(self) -> None:
        for worker in (*self._idle, *self._busy):
            worker.close()

    def _collect(self, worker: Worker) -> TaskResult | None:
        try:
            result = worker.wait(0)
        except (EOFError, OSError):
            return self._replace(worker)
        if result:
            del self._busy[worker]
            self._idle.append(worker)
        return result

    def _replace(self, worker: Worker) -> TaskResult:
        cause, node = f"a worker process {worker.describe_end()}", self._busy.pop(worker).node
        self._losses += 1
        if self._losses > _MAX_LOSSES:
            raise SolverError(cause)
        logging.getLogger("qcars").warning("%s; another takes its node.", cause.capitalize())
        self._idle.append(Worker())
        return TaskResult(node.path, [node], [], None, 0)


class ClusterPool:
    """Dask moves the task of a lost worker to another."""

    def __init__(self, settings: SearchSettings, address: str) -> None:
        self._cluster = Cluster[Task](address, Worker, retries=_MAX_LOSSES)
        self._settings = self._cluster.share(settings)

    def idle_workers(self) -> int:
        if not self._cluster.is_connected:
            raise SolverError("the scheduler was lost")
        return self._cluster.threads() - len(self._cluster.unfinished)

    def submit(self, task: Task) -> None:
        self._cluster.submit(task, self._settings)

    def results(self) -> list[TaskResult]:
        finished = self._cluster.next_finished(_POLL_SECONDS)
        if finished and finished.error:
            raise SolverError(finished.error)
        return [finished.result] if finished else []

    def close(self) -> None:
        self._cluster.close()
