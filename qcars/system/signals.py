"""Ctrl-C and SIGTERM end a run in good order, and can then be passed on to the caller."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# The innermost handler hears a signal, and notes it for all that are in force.
_notebooks: list[list[int]] = []


@contextmanager
def on_interrupt(action: Callable[[], None]) -> Iterator[list[int]]:
    """Within this, both signals call `action`. Yields a list of the signals that come.

    Only the main thread hears signals.
    """
    heard: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield heard
        return

    def hear(kind: int, _: object) -> None:
        for notebook in _notebooks:
            notebook.append(kind)
        action()

    _notebooks.append(heard)
    previous = {kind: signal.signal(kind, hear) for kind in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield heard
    finally:
        for kind, handler in previous.items():
            signal.signal(kind, handler)
        _notebooks.pop()


def pass_on(heard: list[int], result: Any) -> None:
    """Raise the signals again. Any exception that this causes has `result` as an attribute."""
    try:
        for kind in dict.fromkeys(heard):
            signal.raise_signal(kind)
    except BaseException as error:
        error.result = result  # type: ignore[attr-defined]
        raise


@contextmanager
def held_back() -> Iterator[None]:
    """Signals wait until the end of this, so that none breaks off a message halfway."""
    before = signal.pthread_sigmask(
        signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM, signal.SIGALRM)
    )
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
