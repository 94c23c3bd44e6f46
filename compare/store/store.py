"""Reads and writes a store. It is always one file, whole after each commit."""

import gc
import json
import shlex
import sqlite3
import sys
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import astuple, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple, Self

from compare.experiment import Cell, digest
from compare.store.schema import APPLICATION_ID, CREATE, FORMAT_VERSION, TABLES
from qcars import InputError, Instance, Result, format_instance, parse_instance
from qcars.files import require_writable
from qcars.formats.text import printable

_BUSY_SECONDS = 30


class Session(NamedTuple):
    """One call of `compare`."""

    id: str
    started: str
    command: str
    seed: int

    @classmethod
    def now(cls, seed: int) -> "Session":
        command = printable(shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]]))
        return cls(uuid.uuid4().hex[:16], datetime.now(UTC).isoformat(), command, seed)


class Attempt(NamedTuple):
    cell: str
    environment: str
    result: Result


class Store:
    """Every failure is an InputError. Opening checks the file, and changes nothing in it."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        if create:
            require_writable(path)
        elif not path.is_file():
            raise InputError(f"cannot read the store {path}: there is no such file")
        with self._explaining("open"):
            self._db = sqlite3.connect(path.resolve(), timeout=_BUSY_SECONDS)
            try:
                self._require_sound(create)
            except BaseException:
                self.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def add_plan(self, session: Session, cells: list[Cell], instances: list[Instance]) -> None:
        with self._explaining("write"), self._db:
            held = {content for (content,) in self._db.execute("SELECT hash FROM instances")}
            self._insert("sessions", [session])
            self._insert("cells", [astuple(replace(c, variant=_json(c.variant))) for c in cells])  # type: ignore[arg-type]
            for instance in instances:
                if instance.content_hash not in held:
                    file = zlib.compress(format_instance(instance).encode(errors="replace"), 1)
                    self._insert("instances", [(instance.content_hash, file)])

    def add_runs(
        self, session: Session, runs: Iterable[tuple[str, Result, dict[str, Any]]]
    ) -> None:
        """Each is a cell's key, a result, and the environment that it was made in."""
        with self._explaining("write"), self._db:
            for cell, result, environment in runs:
                record, where = _json(result.to_dict()), digest(environment)
                self._insert("environments", [(where, _json(environment))])
                checksum = zlib.crc32(record.encode())
                self._insert("runs", [(cell, result.seed, session.id, where, record, checksum)])

    def absorb(self, other: "Store") -> int:
        """Add what `other` has and this lacks. Returns the number of runs added."""
        with self._explaining("write"), self._db:
            for table in TABLES:
                before = self._db.total_changes
                self._insert(table, other._rows(f"SELECT * FROM {table} ORDER BY rowid"))
            return self._db.total_changes - before

    def attempts(self, cells: set[str] | None = None) -> list[Attempt]:
        """Every run of these cells, or of all, in the order of storing."""
        rows = self._rows("SELECT cell, environment, record FROM runs ORDER BY rowid")
        with self._explaining("read"), _without_collection():
            return [
                Attempt(cell, where, Result.from_dict(json.loads(record)))
                for cell, where, record in rows
                if cells is None or cell in cells
            ]

    def runs(self, cells: set[str] | None = None) -> dict[tuple[str, int], Result]:
        """By cell and seed."""
        return {place: attempt.result for place, attempt in standing(self.attempts(cells)).items()}

    def cells(self) -> list[Cell]:
        with self._explaining("read"):
            cells = [Cell(*row) for row in self._rows("SELECT * FROM cells ORDER BY rowid")]
            return [
                replace(c, variant=json.loads(str(c.variant)), is_exact=bool(c.is_exact))
                for c in cells
            ]

    def instance(self, content_hash: str) -> Instance:
        with self._explaining("read"):
            [(file,)] = self._rows("SELECT file FROM instances WHERE hash = ?", content_hash)
            return parse_instance(zlib.decompress(file).decode())

    def sessions(self) -> list[Session]:
        return [Session(*row) for row in self._rows("SELECT * FROM sessions ORDER BY started")]

    def environments(self) -> dict[str, dict[str, Any]]:
        with self._explaining("read"):
            return {key: json.loads(text) for key, text in self._rows("SELECT * FROM environments")}

    def _require_sound(self, create: bool) -> None:
        # SQLite takes a file of one byte for an empty one.
        if create and self.path.stat().st_size == 0:
            self._db.executescript(CREATE)
        [(application, version)] = self._rows(
            "SELECT * FROM pragma_application_id, pragma_user_version"
        )
        if application != APPLICATION_ID:
            raise InputError(f"{self.path} is not a results store of qcars-bench")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} is from a newer release: its format version is {version}, and this "
                f"release reads up to {FORMAT_VERSION}. Upgrade qcars-bench."
            )
        if (verdict := self._rows("PRAGMA integrity_check(1)")[0][0]) != "ok":
            raise ValueError(printable(verdict))
        for record, checksum in self._db.execute("SELECT CAST(record AS BLOB), checksum FROM runs"):
            if zlib.crc32(record) != checksum:
                raise ValueError("a run does not match its checksum")
        self._db.execute("PRAGMA synchronous = NORMAL")

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._explaining("read"):
            return self._db.execute(query, values).fetchall()

    def _insert(self, table: str, rows: list[Any]) -> None:
        if rows:
            marks = ", ".join("?" * len(rows[0]))
            self._db.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", rows)

    @contextmanager
    def _explaining(self, action: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot {action} the store {self.path}: {error}") from None
        except (sqlite3.Error, ValueError, KeyError, TypeError, zlib.error) as error:
            raise InputError(
                f"{self.path} is damaged or is not a results store ({error}). It is left as it is."
            ) from None


def standing(attempts: list[Attempt]) -> dict[tuple[str, int], Attempt]:
    """For each cell and seed, the first attempt that found a tour, or else the last."""
    kept: dict[tuple[str, int], Attempt] = {}
    for attempt in attempts:
        place = attempt.cell, attempt.result.seed
        if place not in kept or kept[place].result.cost is None:
            kept[place] = attempt
    return kept


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), default=str)


@contextmanager
def _without_collection() -> Iterator[None]:
    """The collector would scan the growing list of records again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
