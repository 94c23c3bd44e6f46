"""Does one run at a time in a process, which is replaced when a run crashes or hangs it."""

import math
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from compare.methods.plugin import GRACE_SECONDS
from compare.methods.tracking import FileTracker
from compare.methods.user_code import describe_error
from compare.methods.user_method import UserMethod, timed_out, with_grace
from compare.plan import Task
from compare.running.environment import environment
from compare.store.store import LOADED, SUPERSEDES
from qcars import Instance, Monitor, Result, SolverError, Status, check, solve
from qcars.system.processes import ChildInterpreter
from qcars.system.signals import signals_deferred

# Past its grace, a run has this long to end in good order before it is killed.
_KILL_DELAY_SECONDS = 0.5
# A worker keeps the processes of so many methods' code.
_MOST_PROCESSES = 4


class Outcome(NamedTuple):
    task: Task
    result: Result
    environment: dict[str, Any]


class _Message(NamedTuple):
    """From the process: the clock has started, a better tour has come, or the run has ended."""

    environment: dict[str, Any]
    result: Result | None = None
    is_final: bool = False


@dataclass
class _Process:
    child: ChildInterpreter
    instance: Instance | None = None


class Worker:
    """Each user's code has a process to itself, so that what it loads can be told apart."""

    def __init__(self) -> None:
        self.task: Task | None = None
        self._processes: dict[object, _Process] = {}
        self._key: object = None
        self._message = _Message({})
        self._started = math.inf

    @property
    def link(self) -> Connection:
        return self._processes[self._key].child.link

    def begin(self, task: Task, instance: Instance) -> None:
        self._key = _process_key(task)
        if (
            self._key in self._processes
            and self._processes[self._key].child.process.poll() is not None
        ):
            self._end(self._key)
        if self._key not in self._processes and len(self._processes) == _MOST_PROCESSES:
            self._end(next(reversed(self._processes)))
        if self._key not in self._processes:
            self._processes[self._key] = _Process(
                ChildInterpreter(_serve if self._key is None else _serve_tracking)
            )
        process = self._processes[self._key]
        has_instance, process.instance = instance is process.instance, instance
        self.task, self._started, self._message = task, math.inf, _Message({})
        # If the process has just died, `outcome` will say so.
        with suppress(OSError):
            self.link.send((task, None if has_instance else instance))

    def outcome(self) -> Outcome | None:
        """The end of the task in hand, if it has come. This does not wait."""
        assert self.task is not None
        task, result = self.task, self._result(self.task, self._processes[self._key])
        if result is None:
            return None
        self.task = None
        return Outcome(
            task, result, self._message.environment | ({SUPERSEDES: True} if task.reruns else {})
        )

    def wait(self, seconds: float) -> Outcome | None:
        """As `outcome`, after waiting up to so many seconds for a message."""
        self.link.poll(seconds)
        return self.outcome()

    def close(self) -> None:
        for key in list(self._processes):
            self._end(key)

    def _end(self, key: object) -> None:
        self._processes.pop(key).child.close()

    def _result(self, task: Task, process: _Process) -> Result | None:
        child = process.child
        try:
            # Asked first, so that a last message is not missed.
            has_ended = child.process.poll() is not None
            while child.link.poll():
                self._message = _Message(*child.link.recv())
                if self._message.result is None:
                    self._started = time.monotonic()
                elif self._message.is_final:
                    return self._checked(task, self._message.result, process)
        except (EOFError, OSError):
            has_ended = True
        seconds, limit = max(0, time.monotonic() - self._started), task.stop.seconds or math.inf
        if has_ended:
            return task.failed(f"crashed: its process {child.describe_end()}", seconds)
        if seconds <= with_grace(limit, GRACE_SECONDS) + _KILL_DELAY_SECONDS:
            return None
        self._end(self._key)
        if (latest := self._message.result) and latest.cost is not None:
            return self._checked(
                task, replace(latest, seconds=round(seconds, 6), stopped_by="time"), process
            )
        return task.failed(timed_out(task.stop), seconds)

    def _checked(self, task: Task, result: Result, process: _Process) -> Result:
        """Once more, on a copy of the instance that the method could not touch."""
        assert process.instance is not None
        if result.solution and check(process.instance, result.solution).cost != result.cost:
            process.child.close()
            return task.failed("false cost: the method changed the instance", result.seconds)
        return replace(result, instance=task.cell.instance, method=task.cell.method)


def _process_key(task: Task) -> object:
    return task.method.process_key() if isinstance(task.method, UserMethod) else None


def _serve_tracking(link: Connection) -> None:
    # Python would take bytecode for current after an edit within the same second.
    sys.dont_write_bytecode = True
    _serve(link, tracks=True)


def _serve(link: Connection, tracks: bool = False) -> None:
    machine = environment()
    tracker = FileTracker() if tracks else None
    instance: Any = None
    while True:
        task, sent = link.recv()
        instance = sent or instance
        _run(task, instance, link, machine, tracker)


def _run(
    task: Task,
    instance: Instance,
    link: Connection,
    machine: dict[str, Any],
    tracker: FileTracker | None,
) -> None:
    def send(result: Result | None = None, is_final: bool = False) -> None:
        method = task.method
        loaded = (
            {LOADED: tracker.loaded(method.home())}
            if tracker and isinstance(method, UserMethod)
            else {}
        )
        # As a plain tuple: a user's own `compare.py` may hide this module from pickle just now.
        link.send((machine | loaded, result, is_final))

    def on_tour(monitor: Monitor) -> None:
        """A user's code may hang where only a kill can stop it, and its tours must survive that."""
        with signals_deferred():
            send(monitor.result())

    started = time.perf_counter()
    try:
        result = solve(
            instance,
            task.method,
            seed=task.seed,
            stop=task.stop,
            on_start=lambda _: send(),
            on_tour=on_tour if tracker else None,
        )
    except Exception as error:
        cause = str(error) if isinstance(error, SolverError) else describe_error(error)
        result = task.failed(cause, time.perf_counter() - started)
    if result.stopped_by == "interrupt":
        result = task.failed("its process was told to end", result.seconds)
    elif result.status is Status.NO_SOLUTION:
        result = replace(
            result, error="it found no tour" + " within the time limit" * bool(task.stop.strict)
        )
    send(result, is_final=True)
