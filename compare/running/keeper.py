"""Puts each finished run into a store, and goes on if the store fails."""

import logging
import os
import time
from pathlib import Path

from compare.experiment import Cell
from compare.running.worker import Outcome
from compare.store.store import Session, Store
from qcars import InputError, Instance
from qcars.files import cache_folder, make_folder

_log = logging.getLogger("qcars")
# An experiment without a store gets one in the cache once it has lasted this long.
_LONG_SECONDS = 2.0
_RETRY_SECONDS = 5.0


class Keeper:
    """`error` says why `unsaved` runs are not in the store."""

    def __init__(self, session: Session, cells: list[Cell], instances: list[Instance]) -> None:
        self.store: Store | None = None
        self.unsaved: list[Outcome] = []
        self.error: str | None = None
        self._plan = session, cells, instances
        self._due = time.monotonic() + _LONG_SECONDS

    def open(self, path: Path) -> Store:
        store = Store(path, create=True)
        try:
            store.add_plan(*self._plan)
        except InputError:
            store.close()
            raise
        self.store, self._due = store, 0.0
        return store

    def keep(self, outcomes: list[Outcome], *, now: bool = False) -> None:
        self.unsaved += outcomes
        if not now and time.monotonic() < self._due:
            return
        try:
            store = self.store or self._open_in_cache()
            store.add_runs(
                self._plan[0], ((o.task.cell.key, o.result, o.environment) for o in self.unsaved)
            )
            self.unsaved, self.error = [], None
        except InputError as error:
            if not self.error:
                _log.warning("%s. The runs go on, and saving will be tried again.", error)
            self.error, self._due = str(error), time.monotonic() + _RETRY_SECONDS

    def _open_in_cache(self) -> Store:
        path = cache_folder() / "runs" / f"{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}.sqlite"
        make_folder(path.parent)
        store = self.open(path)
        _log.warning("Saving the runs to %s (resume with --store).", path)
        return store
