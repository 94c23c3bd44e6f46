"""Runs tasks on this machine's cores."""

from collections import deque
from collections.abc import Iterator
from multiprocessing.connection import wait

from compare.plan import Task
from compare.running.worker import Outcome, Worker
from qcars import Instance

# The longest wait for a worker, after which time limits and signals are looked at.
TICK_SECONDS = 0.2


class LocalPool:
    """Up to `jobs` workers, which are kept from one list of tasks to the next."""

    def __init__(self, instances: dict[str, Instance], jobs: int) -> None:
        # A worker starts no process until it has a task.
        self._instances = instances
        self._workers = [Worker() for _ in range(jobs)]

    def run(self, tasks: list[Task]) -> Iterator[list[Outcome]]:
        """Yields the runs that have just ended, and at least every tick an empty list."""
        waiting = deque(tasks)
        ended = list[Outcome]()
        while True:
            # Workers get new tasks first, so that they need not wait while results are stored.
            for worker in self._workers:
                if worker.task is None and waiting:
                    task = waiting.popleft()
                    worker.begin(task, self._instances[task.cell.instance])
            yield ended
            busy = [worker for worker in self._workers if worker.task]
            if not busy:
                return
            wait([worker.link for worker in busy], TICK_SECONDS)
            ended = [outcome for worker in busy if (outcome := worker.outcome())]

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
