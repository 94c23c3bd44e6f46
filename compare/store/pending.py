"""Runs that wait beside a store, because another program had it locked when they ended.

Each batch is a small store of its own, written once. Whoever next opens the store takes them in.
"""

import glob
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from compare.store.store import Store
from qcars import InputError
from qcars.system.files import replacing


def set_aside(path: Path, fill: Callable[[Store], None]) -> None:
    batch = path.with_name(f"{path.name}-waiting-{time.time_ns()}")
    with replacing(batch) as temporary, Store(temporary, create=True) as store:
        fill(store)


def waiting_beside(path: Path) -> list[Path]:
    return sorted(path.parent.glob(f"{glob.escape(path.name)}-waiting-*[0-9]"))


def take_in(store: Store) -> None:
    """Raises InputError if the store cannot be written yet."""
    for batch in waiting_beside(store.path):
        with Store(batch) as other:
            store.absorb(other)
        batch.unlink(missing_ok=True)


def open_whole(path: Path) -> Store:
    """For reading. If the waiting runs cannot go into the store yet, it is a copy that has them."""
    store = Store(path)
    store.hurry()
    with suppress(InputError, OSError):
        take_in(store)
    if batches := waiting_beside(path):
        store.detach()
        for batch in batches:
            with Store(batch) as other:
                store.absorb(other)
    return store
