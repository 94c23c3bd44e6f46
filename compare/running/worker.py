"""The parent's side of a worker: it does one run at a time, in a process that it watches.

A process that a run crashes or hangs is replaced.
"""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from compare.methods.plugin import GRACE_SECONDS
from compare.methods.user_method import UserMethod, timed_out, with_grace
from compare.plan import Task
from compare.running.disturbance import with_lost_time
from compare.running.worker_process import Message, serve, serve_with_tracking
from compare.store.store import SUPERSEDES
from qcars import Instance, Result, check
from qcars.system.cpu_meter import ProcessTreeMeter
from qcars.system.processes import ChildInterpreter

# The error of each run that a cluster had not finished when it went away.
SCHEDULER_LOST = "the scheduler was lost"
# Past its grace, a run has this long to end in good order before it is killed.
_KILL_DELAY_SECONDS = 0.5
# The number of methods whose processes a worker keeps alive.
_MOST_PROCESSES = 4
# A longer pause between two looks at a run means that we were suspended, and perhaps the run too.
_LONGEST_PAUSE_SECONDS = 1.0


class Outcome(NamedTuple):
    task: Task
    result: Result
    environment: dict[str, Any]


@dataclass
class _Process:
    child: ChildInterpreter
    instance: Instance | None = None


class _Deadline:
    """When a run is killed: after its limit, and a grace through which it was watched.

    So after a suspension the run still gets to end by itself, and to say what happened.
    """

    def __init__(self, task: Task, pid: int) -> None:
        self._started = self._looked_at = time.monotonic()
        self._limit = task.stop.seconds or math.inf
        self._due = self._started + with_grace(self._limit, GRACE_SECONDS) + _KILL_DELAY_SECONDS
        # A run that is killed cannot report its lost time, so its grace is measured from here.
        self.overtime = ProcessTreeMeter(pid)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def has_passed(self) -> bool:
        now = time.monotonic()
        if now - self._looked_at > _LONGEST_PAUSE_SECONDS:
            self._due = max(self._due, now + GRACE_SECONDS)
        self._looked_at = now
        if self.seconds > self._limit:
            self.overtime.sample()
        return now > self._due


class Worker:
    """Each user's code has a process to itself, so that what it loads can be told apart."""

    def __init__(self) -> None:
        self.task: Task | None = None
        self._processes: dict[object, _Process] = {}
        self._key: object = None
        self._message = Message({})
        self._deadline: _Deadline | None = None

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
                ChildInterpreter(serve if self._key is None else serve_with_tracking)
            )
        process = self._processes[self._key]
        has_instance = instance is process.instance
        process.instance = instance
        self.task = task
        self._deadline = None
        self._message = Message({})
        # If the process has just died, `outcome` will say so.
        with suppress(OSError):
            self.link.send((task, None if has_instance else instance))

    def outcome(self) -> Outcome | None:
        """The end of the task in hand, if it has come. This does not wait."""
        assert self.task is not None
        task = self.task
        result = self._result(self.task, self._processes[self._key])
        if result is None:
            return None
        self.task = None
        return Outcome(
            task, result, self._message.environment | ({SUPERSEDES: True} if task.reruns else {})
        )

    def wait(self, seconds: float) -> Outcome | None:
        """As `outcome`, after waiting up to `seconds` for a message."""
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
                self._message = Message(*child.link.recv())
                if self._message.result is None:
                    self._deadline = _Deadline(task, child.process.pid)
                elif self._message.is_final:
                    return self._checked(task, self._message.result, process)
        except (EOFError, OSError):
            has_ended = True
        deadline = self._deadline
        seconds = round(deadline.seconds, 6) if deadline else 0
        if has_ended:
            return task.failed(f"crashed: its process {child.describe_end()}", seconds)
        if not (deadline and deadline.has_passed()):
            return None
        self._end(self._key)
        result = task.failed(timed_out(task.stop), seconds)
        if (latest := self._message.result) and latest.cost is not None:
            latest = replace(latest, seconds=seconds, cpu_seconds=None, stopped_by="time")
            result = self._checked(task, latest, process)
        return with_lost_time(result, deadline.overtime.lost)

    def _checked(self, task: Task, result: Result, process: _Process) -> Result:
        """Once more, on a copy of the instance that the method could not touch."""
        assert process.instance is not None
        if result.solution and check(process.instance, result.solution).cost != result.cost:
            process.child.close()
            return task.failed("false cost: the method changed the instance", result.seconds)
        return replace(result, instance=task.cell.instance, method=task.cell.method)


def _process_key(task: Task) -> object:
    return task.method.process_key() if isinstance(task.method, UserMethod) else None
