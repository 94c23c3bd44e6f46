"""Pending runs: those saved beside a store, because another program had it locked when they ended.

Each batch is a small store of its own, written once. Whoever next opens the store merges them in.
"""

import glob
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from compare.store.store import Store
from qcars import InputError
from qcars.system.files import replacing


def save_pending(path: Path, fill: Callable[[Store], None]) -> None:
    batch = path.with_name(f"{path.name}-waiting-{time.time_ns()}")
    with replacing(batch) as temporary, Store(temporary, create=True) as store:
        fill(store)


def pending_files(path: Path) -> list[Path]:
    return sorted(path.parent.glob(f"{glob.escape(path.name)}-waiting-*[0-9]"))


def merge_pending(store: Store) -> None:
    """Raises InputError if the store cannot be written yet."""
    for batch in pending_files(store.path):
        with Store(batch) as other:
            store.merge_from(other)
        batch.unlink(missing_ok=True)


def open_with_pending(path: Path) -> Store:
    """For reading. If the pending runs cannot go into the store yet, it is a copy that has them."""
    store = Store(path)
    store.stop_waiting_for_locks()
    if not store.is_copy:
        with suppress(InputError, OSError):
            merge_pending(store)
    if batches := pending_files(path):
        store.switch_to_memory_copy()
        for batch in batches:
            with Store(batch) as other:
                store.merge_from(other)
    return store
