"""Keeps NumPy's linear algebra to one thread, so that a run's time is that of one core."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_runs = 0


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so of overlapping runs only the last one lifts it."""
    global _runs
    with _lock:
        if not _runs:
            _limit.enter_context(thread_pools().limit(limits=1))
        _runs += 1
    try:
        yield
    finally:
        with _lock:
            _runs -= 1
            if not _runs:
                _limit.close()


@cache
def thread_pools() -> ThreadpoolController:
    """Finding them takes some milliseconds."""
    return ThreadpoolController()
