"""Pools of workers for the parallel tree search: on this machine, or on a Dask cluster."""

import logging
from collections import Counter
from multiprocessing.connection import wait
from typing import Protocol

from models.search.node import Node
from models.search.node_processor import SearchSettings
from models.tree.worker import Task, TaskResult, Worker
from qcars import SolverError
from qcars.system.cluster import Cluster
from qcars.system.processes import ProcessLostError

# The longest wait for a result, after which the search looks at its time limit again.
_POLL_SECONDS = 0.1
# The search fails when one node has lost more workers than this, and so is likely the cause.
_MAX_LOSSES = 3


class WorkerPool(Protocol):
    def idle_workers(self) -> int: ...

    def submit(self, task: Task) -> None: ...

    def results(self) -> list[TaskResult]:
        """Those that are ready, after a short wait if there is none."""

    def close(self) -> None: ...


class LocalPool:
    """Workers start as they are needed. The node of a lost one is handed back unprocessed."""

    def __init__(self, settings: SearchSettings, size: int) -> None:
        self._settings = settings
        self._size = size
        self._losses_by_path: Counter[str] = Counter()
        self._idle: list[Worker] = []
        self._busy: dict[Worker, Task] = {}

    def idle_workers(self) -> int:
        return self._size - len(self._busy)

    def submit(self, task: Task) -> None:
        worker = self._idle.pop() if self._idle else Worker()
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
        except ProcessLostError as error:
            return self._hand_back(self._busy.pop(worker).node, error)
        if result:
            del self._busy[worker]
            self._idle.append(worker)
        return result

    def _hand_back(self, node: Node, loss: ProcessLostError) -> TaskResult:
        self._losses_by_path[node.path] += 1
        if self._losses_by_path[node.path] > _MAX_LOSSES:
            raise SolverError(f"one node has lost {_MAX_LOSSES + 1} workers; at last {loss}")
        logging.getLogger("qcars").warning("%s; another takes its node.", str(loss).capitalize())
        return TaskResult(node.path, [node], [], None, 0)


class ClusterPool:
    """Dask moves the task of a lost worker to another."""

    def __init__(self, settings: SearchSettings, address: str) -> None:
        self._cluster = Cluster[Task](address, Worker, retries=_MAX_LOSSES)
        self._settings = self._cluster.share(settings)

    def idle_workers(self) -> int:
        self._require_connection()
        return self._cluster.threads() - len(self._cluster.unfinished)

    def submit(self, task: Task) -> None:
        self._cluster.submit(task, self._settings)

    def results(self) -> list[TaskResult]:
        finished = self._cluster.next_finished(_POLL_SECONDS)
        if finished and finished.error:
            self._require_connection()
            raise SolverError(finished.error)
        return [finished.result] if finished else []

    def close(self) -> None:
        self._cluster.close()

    def _require_connection(self) -> None:
        if not self._cluster.is_connected:
            raise SolverError("the scheduler was lost")
