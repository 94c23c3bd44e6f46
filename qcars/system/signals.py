"""Ctrl-C and SIGTERM end a run in good order, and can then be passed on to the caller."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# One list for each `on_interrupt` in force. Only the innermost handler runs, so it appends the
# signal to all of them.
_signal_logs: list[list[int]] = []


@contextmanager
def on_interrupt(action: Callable[[], None]) -> Iterator[list[int]]:
    """Within this, both signals call `action`. Yields a list of the signals that come.

    In any thread but the main one it does nothing, since Python runs handlers only there.
    """
    received: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield received
        return

    def handle(kind: int, _: object) -> None:
        for log in _signal_logs:
            log.append(kind)
        action()

    _signal_logs.append(received)
    previous = {kind: signal.signal(kind, handle) for kind in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield received
    finally:
        for kind, handler in previous.items():
            signal.signal(kind, handler)
        _signal_logs.pop()


def raise_again(received: list[int], result: Any) -> None:
    """Raise the signals again. Any exception that this causes has `result` as an attribute."""
    try:
        for kind in dict.fromkeys(received):
            signal.raise_signal(kind)
    except BaseException as error:
        error.result = result  # type: ignore[attr-defined]
        raise


@contextmanager
def signals_deferred() -> Iterator[None]:
    """Signals wait until the end of this, so that none breaks off a message halfway."""
    before = signal.pthread_sigmask(
        signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGALRM)
    )
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
