"""A process that does one run at a time, and is replaced when a run crashes or hangs it."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from compare.experiment import Task
from compare.methods.user_code import describe_error
from compare.running.environment import environment
from qcars import Instance, Result, SolverError, Status, check, solve
from qcars.child import Child

# A run is killed when it passes its time limit by a tenth and by this much.
_GRACE_SECONDS = 3.0


class Outcome(NamedTuple):
    task: Task
    result: Result
    environment: dict[str, Any]


class Worker:
    def __init__(self) -> None:
        self.task: Task | None = None
        self._child: Child | None = None
        self._instance: Instance | None = None
        self._environment: dict[str, Any] = {}
        self._started = math.inf

    @property
    def link(self) -> Connection:
        assert self._child is not None
        return self._child.link

    def begin(self, task: Task, instance: Instance) -> None:
        if self._child is None or self._child.process.poll() is not None:
            self.close()
            self._child, self._instance = Child(_serve), None
        is_held = instance is self._instance
        self.task, self._instance, self._started = task, instance, math.inf
        # If the process has just died, `outcome` will say so.
        with suppress(OSError):
            self.link.send((task, None if is_held else instance))

    def outcome(self) -> Outcome | None:
        """The end of the task in hand, if it has come. This does not wait."""
        assert self.task is not None and self._child is not None
        task, result = self.task, self._result(self.task, self._child)
        if result is None:
            return None
        self.task = None
        return Outcome(task, result, self._environment)

    def close(self) -> None:
        if self._child:
            self._child.close()
            self._child = None

    def _result(self, task: Task, child: Child) -> Result | None:
        seconds, limit = max(0, time.monotonic() - self._started), task.stop.seconds or math.inf
        try:
            # Asked first, so that a last message is not missed.
            has_ended = child.process.poll() is not None
            while child.link.poll():
                message = child.link.recv()
                if isinstance(message, Result):
                    return self._checked(task, message)
                self._environment, self._started, seconds = message, time.monotonic(), 0
        except (EOFError, OSError):
            has_ended = True
        if has_ended:
            return task.failed(f"crashed: its process {child.cause_of_end()}", seconds)
        if seconds > 1.1 * limit + _GRACE_SECONDS:
            self.close()
            return task.failed(f"timed out: it ran past its limit of {limit:g} s", seconds)
        return None

    def _checked(self, task: Task, result: Result) -> Result:
        """Once more, on a copy of the instance that the method could not touch."""
        assert self._instance is not None
        solution = result.solution
        if solution and check(self._instance, solution).cost != result.cost:
            self.close()
            return task.failed("false cost: the method changed the instance", result.seconds)
        return result


def _serve(link: Connection) -> None:
    here = environment()
    instance: Any = None
    while True:
        task, sent = link.recv()
        instance = sent or instance
        link.send(_run(task, instance, lambda _: link.send(here)))


def _run(task: Task, instance: Instance, on_start: Callable[[Any], None]) -> Result:
    started = time.perf_counter()
    try:
        result = solve(instance, task.method, seed=task.seed, stop=task.stop, on_start=on_start)
    except Exception as error:
        cause = str(error) if isinstance(error, SolverError) else describe_error(error)
        return task.failed(cause, time.perf_counter() - started)
    if result.stopped_by == "interrupt":
        return task.failed("its process was told to end", result.seconds)
    if result.status is Status.NO_SOLUTION:
        result = replace(result, error="it found no tour")
    return replace(result, instance=task.cell.instance, method=task.cell.method)
