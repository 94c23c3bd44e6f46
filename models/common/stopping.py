"""How the end of a run unwinds whatever is being built or solved."""

from collections.abc import Callable

from qcars import Monitor

# Called often during long work. It raises StoppedError once the run must end.
StopCheck = Callable[[], None]


class StoppedError(Exception):
    """The monitor has ended the run."""


def stop_check_of(monitor: Monitor) -> StopCheck:
    def check_stop() -> None:
        if monitor.stopped_by():
            raise StoppedError

    return check_stop
