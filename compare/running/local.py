"""Runs tasks on this machine's cores."""

from collections import deque
from collections.abc import Generator
from multiprocessing.connection import wait

from compare.plan import Task
from compare.running.worker import Outcome, Worker
from qcars import Instance

# The longest wait for a worker, after which time limits and signals are looked at.
TICK_SECONDS = 0.2


def run_locally(
    tasks: list[Task], instances: dict[str, Instance], jobs: int
) -> Generator[list[Outcome], None, None]:
    """Yields the runs that have just ended, and at least every tick an empty list."""
    waiting, workers = deque(tasks), [Worker() for _ in range(min(jobs, len(tasks)))]
    ended: list[Outcome] = []
    try:
        while True:
            # Workers get new tasks first, so that they need not wait while results are stored.
            for worker in workers:
                if worker.task is None and waiting:
                    task = waiting.popleft()
                    worker.begin(task, instances[task.cell.instance])
            yield ended
            busy = [worker for worker in workers if worker.task]
            if not busy:
                return
            wait([worker.link for worker in busy], TICK_SECONDS)
            ended = [outcome for worker in busy if (outcome := worker.outcome())]
    finally:
        for worker in workers:
            worker.close()
