"""How the end of a run unwinds whatever is being built or solved."""

from collections.abc import Callable

from qcars import Monitor

# Called often during long work. It raises to end that work.
Checkpoint = Callable[[], None]


class StoppedError(Exception):
    """The monitor has ended the run."""


def checkpoint_of(monitor: Monitor) -> Checkpoint:
    def checkpoint() -> None:
        if monitor.stopped_by():
            raise StoppedError

    return checkpoint
