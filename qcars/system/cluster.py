"""Runs tasks on Dask distributed, which is optional. Experiments and proofs both use this.

A Dask thread does not run a task itself. It drives one of our worker processes, which can be
killed when the task is cancelled, and which is kept for the next task while the client stays.
"""

import logging
import math
import queue
import time
import uuid
import warnings
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from qcars.errors import InputError, SolverError
from qcars.version import __version__

Task = TypeVar("Task")

# The longest wait for the scheduler to answer at first.
_CONNECT_SECONDS = 10
# The longest wait for it while disconnecting.
_CLOSE_SECONDS = 5
# How long a count of the cluster's threads is used before the scheduler is asked again.
_RECOUNT_SECONDS = 2.0
# How often a Dask thread checks whether its task was cancelled.
_POLL_SECONDS = 0.1


class Worker(Protocol):
    """The parent's side of a process that does one task at a time."""

    def begin(self, task: Any, shared: Any, /) -> None: ...

    def wait(self, seconds: float) -> Any:
        """The task's result, or None if it does not come within so many seconds."""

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
        self._make_worker, self._retries, self._owner = make_worker, retries, uuid.uuid4().hex
        self.unfinished: dict[Any, Task] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted_at = 0, -math.inf

    @property
    def is_connected(self) -> bool:
        return self._client.status == "running"

    def threads(self) -> int:
        """How many tasks the cluster can run at once."""
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            with suppress(OSError):
                self._threads = sum(self._client.nthreads().values())
                self._counted_at = time.monotonic()
        return self._threads

    def share(self, value: Any) -> Any:
        """Send a value that many tasks need. Returns what `submit` takes as `shared`."""
        # As a task and not by scattering, so that it outlives the machine that holds it.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_identity, _Opaque(value), pure=False)

    def submit(self, task: Task, shared: Any) -> None:
        arguments = self._make_worker, _Opaque(task), shared, self._owner, __version__
        future = self._client.submit(_run, *arguments, pure=False, retries=self._retries)
        self.unfinished[future] = task
        future.add_done_callback(self._done.put)

    def next_finished(self, seconds: float) -> Finished[Task] | None:
        """Wait up to so many seconds for a task to end."""
        try:
            future = self._done.get(timeout=seconds)
        except queue.Empty:
            return None
        task = self.unfinished.pop(future)
        try:
            return Finished(task, future.result().value)
        except Exception as error:
            return Finished(task, error=f"on the cluster: {type(error).__name__}: {error}")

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


# The rest runs on the cluster's machines.

# The worker processes that wait for a task, by the connection that owns them.
_idle_workers: dict[str, deque[Worker]] = defaultdict(deque)


def _run(
    make_worker: Callable[[], Worker], task: _Opaque, shared: _Opaque, owner: str, version: str
) -> _Opaque:
    if version != __version__:
        raise SolverError(f"the worker has qcars-bench {__version__}, not {version}")
    try:
        worker = _idle_workers[owner].pop()
    except IndexError:
        worker = make_worker()
    try:
        worker.begin(task.value, shared.value)
        while (result := worker.wait(_POLL_SECONDS)) is None:
            if _is_cancelled():
                raise SolverError("cancelled")
    except BaseException:
        worker.close()
        raise
    _idle_workers[owner].append(worker)
    return _Opaque(result)


def _is_cancelled() -> bool:
    """Whether the client has cancelled this thread's task, or is gone."""
    from distributed import get_worker

    host = get_worker()
    state = host.state.tasks.get(host.get_current_task())
    return bool(state and state.state == "cancelled")


def _close_idle(owner: str) -> None:
    for worker in _idle_workers.pop(owner, ()):
        worker.close()


def _identity(value: Any) -> Any:
    return value
