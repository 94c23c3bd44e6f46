"""Which stored runs may stand for an experiment's tasks."""

import logging
from pathlib import Path

from compare.methods.tracking import ChangeDetector
from compare.methods.user_method import UserMethod
from compare.plan import Task
from compare.store.pending import open_with_pending
from compare.store.store import LOADED, current_attempts
from qcars import Result

_log = logging.getLogger("qcars")


def reusable(path: Path, tasks: list[Task]) -> dict[tuple[str, int], Result]:
    """By cell and seed: runs that gave an answer, with the user's files as they are now."""
    tasks = [task for task in tasks if not task.reruns]
    sample = {task.cell.key: task for task in tasks}
    with open_with_pending(path) as store:
        attempts = store.attempts(set(sample))
    detector, fresh, changes = ChangeDetector(), [], dict[tuple[str, str], list[str]]()
    for attempt in attempts:
        task = sample[attempt.cell]
        if LOADED in attempt.environment and isinstance(task.method, UserMethod):
            key = task.cell.method, attempt.environment_id
            if key not in changes:
                changes[key] = detector.changed(attempt.environment[LOADED], task.method.home())
            if changes[key]:
                continue
        fresh.append(attempt)
    found = {place: a.result for place, a in current_attempts(fresh).items() if a.result.is_answer}
    theirs = [task for task in tasks if isinstance(task.method, UserMethod)]
    reused = [task for task in tasks if (task.cell.key, task.seed) in found]
    if reused:
        _log.warning("%s has %s of the %s runs.", path, f"{len(reused):,}", f"{len(tasks):,}")
    lacking = {task.cell.method for task in theirs if (task.cell.key, task.seed) not in found}
    for method, names in {
        m: names for (m, _), names in changes.items() if names and m in lacking
    }.items():
        _log.warning("%s runs again, since %s has changed.", method, names[0])
    if labels := dict.fromkeys(t.cell.method for t in reused if isinstance(t.method, UserMethod)):
        _log.warning(
            "Stored runs of your own code were reused (%s): no file that it is known to load has "
            "changed. Name others with --watch FILE, or give --rerun.",
            ", ".join(labels),
        )
    return found
