"""Runs tasks on Dask distributed, which is optional. Experiments and proofs both use this.

A Dask thread does not run a task itself. It drives one of our worker processes, which can be
killed when the task is cancelled, and which is kept for a moment for the client's next task.
"""

import logging
import math
import queue
import re
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from qcars.errors import InputError, SolverError
from qcars.version import __version__

Task = TypeVar("Task")

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_SAME_VERSIONS = (
    "Tasks are pickled, so the client, the scheduler and the workers all need the same version of "
    "Python and of qcars-bench"
)

# The longest wait for the scheduler to answer at first.
_CONNECT_SECONDS = 10
# The longest wait for it while disconnecting.
_CLOSE_SECONDS = 5
# How long a count of the cluster's threads is used before the scheduler is asked again.
_RECOUNT_SECONDS = 2.0
# How often a Dask thread checks whether its task was cancelled.
_POLL_SECONDS = 0.1
# A worker process ends after so long without a task, since a client that is killed cannot say so.
_IDLE_SECONDS = 5.0


class Worker(Protocol):
    """The parent's side of a process that does one task at a time."""

    def begin(self, task: Any, shared: Any, /) -> None: ...

    def wait(self, seconds: float) -> Any:
        """The task's result, or None if it does not come within `seconds`."""

    def close(self) -> None: ...


class Finished(NamedTuple, Generic[Task]):
    """A task with its result, or with the reason why it has none."""

    task: Task
    result: Any = None
    error: str | None = None


class _Opaque:
    """Keeps Dask from taking a value apart in search of futures."""

    def __init__(self, value: Any) -> None:
        self.value = value


class Cluster(Generic[Task]):
    """A connection to a scheduler. Dask moves the tasks of a lost machine to another.

    Args:
        make_worker: Starts a worker process on the cluster.
        retries: How often a task that raises is run again.

    Attributes:
        unfinished: The tasks that `next_finished` has yet to return, by their futures.
    """

    def __init__(self, address: str, make_worker: Callable[[], Worker], retries: int = 0) -> None:
        self._client = _connect(address)
        self._make_worker = make_worker
        self._retries = retries
        self._owner = uuid.uuid4().hex
        self.unfinished: dict[Any, Task] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = 0
        self._counted_at = -math.inf

    @property
    def is_connected(self) -> bool:
        return self._client.status == "running"

    def threads(self) -> int:
        """How many tasks the cluster can run at once."""
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            with suppress(Exception):
                self._threads = sum(self._client.nthreads().values())
                self._counted_at = time.monotonic()
        return self._threads

    def share(self, value: Any) -> Any:
        """Send a value that many tasks need. Returns what `submit` takes as `shared`."""
        # As a task and not by scattering, so that it outlives the machine that holds it.
        with warnings.catch_warnings(), _explaining_a_lost_scheduler():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_identity, _Opaque(value), pure=False)

    def submit(self, task: Task, shared: Any) -> None:
        arguments = self._make_worker, _Opaque(task), shared, self._owner, __version__
        with _explaining_a_lost_scheduler():
            future = self._client.submit(_run, *arguments, pure=False, retries=self._retries)
        self.unfinished[future] = task
        future.add_done_callback(self._done.put)

    def next_finished(self, seconds: float) -> Finished[Task] | None:
        """Wait up to `seconds` for a task to end."""
        try:
            future = self._done.get(timeout=seconds)
        except queue.Empty:
            return None
        task = self.unfinished.pop(future)
        try:
            return Finished(task, future.result().value)
        except Exception as error:
            return Finished(
                task, error=with_hint(f"on the cluster: {type(error).__name__}: {error}")
            )

    def close(self) -> None:
        """Cancel the unfinished tasks, end our worker processes, and disconnect."""
        client = self._client
        with suppress(Exception):
            if self.is_connected:
                client.cancel(list(self.unfinished))
                client.run(
                    _close_idle, self._owner, on_error="ignore", callback_timeout=_CLOSE_SECONDS
                )
            client.close(timeout=_CLOSE_SECONDS)


def with_hint(error: str) -> str:
    """An error from a cluster, with its likely cause where the message does not give that away."""
    if "signal 9" in error or "KilledWorker" in error:
        return (
            f"{error}. It may have run out of memory: Dask's memory limit does not see our worker "
            "processes, so give each machine fewer threads"
        )
    if re.search("pickl|deserializ|ModuleNotFound|unknown opcode", error, re.IGNORECASE):
        return f"{error}. {_SAME_VERSIONS}"
    return error


@contextmanager
def _explaining_a_lost_scheduler() -> Iterator[None]:
    """Dask raises one of several errors, by how far it has got in closing the client."""
    try:
        yield
    except Exception as error:
        raise SolverError(f"the scheduler was lost ({type(error).__name__})") from error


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
    if other := _other_python(client):
        client.close(timeout=_CLOSE_SECONDS)
        raise InputError(f"{other}, and this is Python {_PYTHON}. {_SAME_VERSIONS}.")
    if not client.nthreads():
        logging.getLogger("qcars").warning("The scheduler has no workers yet. Waiting for one...")
    return client


def _other_python(client: Any) -> str | None:
    """Says which part of the cluster has another Python, if one is known to."""
    with suppress(Exception):
        versions = client.get_versions()
        workers = {f"the worker {name}": found for name, found in versions["workers"].items()}
        for name, described in {"the scheduler": versions["scheduler"], **workers}.items():
            python = ".".join(described["host"]["python"].split(".")[:2])
            if python != _PYTHON:
                return f"{name} runs Python {python}"
    return None


# The rest runs on the cluster's machines.


class _IdleWorkers:
    """The worker processes that wait for a task, each with the connection that owns it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: dict[Worker, tuple[str, threading.Timer]] = {}

    def put(self, worker: Worker, owner: str) -> None:
        timer = threading.Timer(_IDLE_SECONDS, self._expire, [worker])
        timer.daemon = True
        with self._lock:
            self._waiting[worker] = owner, timer
            timer.start()

    def take(self, owner: str) -> Worker | None:
        with self._lock:
            worker = next((w for w, (its, _) in self._waiting.items() if its == owner), None)
            if worker:
                self._waiting.pop(worker)[1].cancel()
            return worker

    def _expire(self, worker: Worker) -> None:
        with self._lock:
            if self._waiting.pop(worker, None):
                worker.close()


_idle_workers = _IdleWorkers()


def _run(
    make_worker: Callable[[], Worker], task: _Opaque, shared: _Opaque, owner: str, version: str
) -> _Opaque:
    if version != __version__:
        raise SolverError(f"the worker has qcars-bench {__version__}, not {version}")
    worker = _idle_workers.take(owner) or make_worker()
    try:
        worker.begin(task.value, shared.value)
        while (result := worker.wait(_POLL_SECONDS)) is None:
            if _is_cancelled():
                raise SolverError("cancelled")
    except BaseException:
        worker.close()
        raise
    _idle_workers.put(worker, owner)
    return _Opaque(result)


def _is_cancelled() -> bool:
    """Whether the client has cancelled this thread's task, or is gone."""
    from distributed import get_worker

    host = get_worker()
    state = host.state.tasks.get(host.get_current_task())
    return bool(state and state.state == "cancelled")


def _close_idle(owner: str) -> None:
    while worker := _idle_workers.take(owner):
        worker.close()


def _identity(value: Any) -> Any:
    return value
