"""Runs tasks on Dask distributed. Each Dask thread drives one of our worker processes."""

import logging
import queue
import warnings
from collections import deque
from collections.abc import Generator
from contextlib import suppress
from typing import Any

from compare.experiment import Task
from compare.running.local import TICK_SECONDS
from compare.running.worker import Outcome, Worker
from qcars import InputError, Instance, SolverError, __version__

_CONNECT_SECONDS = 10
_MOST_IN_FLIGHT = 4_000
_idle_workers: deque[Worker] = deque()


def run_on_cluster(
    tasks: list[Task], instances: dict[str, Instance], address: str
) -> Generator[list[Outcome], None, None]:
    """Yields as `run_locally` does. Dask moves the tasks of a lost worker to another."""
    client = _connect(address)
    waiting, sent = deque(tasks), {}
    in_flight: dict[Any, Task] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while waiting or in_flight:
            while waiting and len(in_flight) < _MOST_IN_FLIGHT and client.status == "running":
                task = waiting.popleft()
                if task.cell.instance not in sent:
                    sent[task.cell.instance] = _send(client, instances[task.cell.instance])
                future = client.submit(
                    _run, _Parcel(task), sent[task.cell.instance], __version__, pure=False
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
        with suppress(Exception):
            if client.status == "running":
                client.cancel(list(in_flight))
                client.run(_close_idle_workers, on_error="ignore", callback_timeout=5)
            client.close(timeout=5)


class _Parcel:
    """Keeps Dask from taking a task apart in search of futures."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'a scheduler needs Dask. Run `pip install "dask[distributed]"`, or '
            '`pip install ".[cluster]"` in a clone of qcars-bench.'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
    if not client.nthreads():
        logging.getLogger("qcars").warning("The scheduler has no workers yet. Waiting for one...")
    return client


def _send(client: Any, instance: Instance) -> Any:
    """As a task and not by scattering, so that it outlives the worker that holds it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(_same, instance, pure=False)


def _outcome(task: Task, future: Any) -> Outcome:
    try:
        return Outcome(task, *future.result())
    except Exception as error:
        return Outcome(task, task.failed(f"on the cluster: {type(error).__name__}: {error}"), {})


def _same(instance: Instance) -> Instance:
    return instance


def _run(parcel: _Parcel, instance: Instance, version: str) -> tuple[Any, ...]:
    from distributed import get_worker

    if version != __version__:
        raise SolverError(f"the worker has qcars-bench {__version__}, not {version}")
    host = get_worker()
    state = host.state.tasks.get(host.get_current_task())
    try:
        worker = _idle_workers.pop()
    except IndexError:
        worker = Worker()
    worker.begin(parcel.task, instance)
    while not (outcome := worker.outcome()):
        if state and state.state == "cancelled":
            worker.close()
            raise SolverError("cancelled")
        worker.link.poll(TICK_SECONDS)
    _idle_workers.append(worker)
    return outcome[1:]


def _close_idle_workers() -> None:
    with suppress(IndexError):
        while True:
            _idle_workers.pop().close()
