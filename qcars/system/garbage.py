"""Pauses Python's search for cycles, which is slow while many objects are being made."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_garbage_collection(*, then_collect: bool = False) -> Iterator[None]:
    """A collector that the caller has turned off stays off, and does not run."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
            if then_collect:
                gc.collect()
