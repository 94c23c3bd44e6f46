"""Runs tasks on Dask distributed. Each Dask thread drives one of our worker processes."""

import queue
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from typing import Any

from compare.plan import Task
from compare.running.local import TICK_SECONDS
from compare.running.worker import Outcome, Worker
from qcars import Instance, SolverError, __version__
from qcars.system.cluster import Parcel, connect, is_cancelled, leave, require_release, send

_MOST_IN_FLIGHT = 4_000
_idle_workers: deque[Worker] = deque()


def run_on_cluster(
    tasks: list[Task], instances: dict[str, Instance], address: str
) -> Generator[list[Outcome], None, None]:
    """Yields as `run_locally` does. Dask moves the tasks of a lost worker to another."""
    client = connect(address)
    waiting, sent = deque(tasks), {}
    in_flight: dict[Any, Task] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while waiting or in_flight:
            while waiting and len(in_flight) < _MOST_IN_FLIGHT and client.status == "running":
                task = waiting.popleft()
                if task.cell.instance not in sent:
                    sent[task.cell.instance] = send(client, instances[task.cell.instance])
                future = client.submit(
                    _run, Parcel(task), sent[task.cell.instance], __version__, pure=False
                )
                in_flight[future] = task
                future.add_done_callback(finished.put)
            if client.status != "running":
                lost = [*in_flight.values(), *waiting]
                yield [Outcome(task, task.failed("the scheduler was lost"), {}) for task in lost]
                return
            ended = []
            with suppress(queue.Empty):
                future = finished.get(timeout=TICK_SECONDS)
                ended.append(_outcome(in_flight.pop(future), future))
            yield ended
    finally:
        leave(client, list(in_flight), _close_idle_workers)


def _outcome(task: Task, future: Any) -> Outcome:
    try:
        return Outcome(task, *future.result())
    except Exception as error:
        return Outcome(task, task.failed(f"on the cluster: {type(error).__name__}: {error}"), {})


def _run(parcel: Parcel, instance: Instance, version: str) -> tuple[Any, ...]:
    require_release(version)
    try:
        worker = _idle_workers.pop()
    except IndexError:
        worker = Worker()
    worker.begin(parcel.content, instance)
    while not (outcome := worker.outcome()):
        if is_cancelled():
            worker.close()
            raise SolverError("cancelled")
        worker.link.poll(TICK_SECONDS)
    _idle_workers.append(worker)
    return outcome[1:]


def _close_idle_workers() -> None:
    with suppress(IndexError):
        while True:
            _idle_workers.pop().close()
