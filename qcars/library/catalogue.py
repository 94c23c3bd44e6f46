"""Every instance that has a name."""

import csv
from dataclasses import dataclass
from functools import cache

from qcars.errors import InputError, suggestion
from qcars.system.files import DATA

# A name that two sets share means the earlier set's instance.
SETS = ("bundled", "qcarslib", "carslib", "hard")


@dataclass(frozen=True)
class Entry:
    """A row of the catalogue. An instance of the paper with no public file has no `file`.

    An instance of `hard` is generated: its `sha256` is its content hash, and it has no `url`.
    """

    set: str
    name: str
    file: str
    cities: int
    cars: int
    sha256: str
    url: str

    @property
    def is_public(self) -> bool:
        return bool(self.file)

    @property
    def full_name(self) -> str:
        return f"{self.set}/{self.name}"


def read_table(name: str) -> list[dict[str, str]]:
    with (DATA / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def _entries() -> tuple[Entry, ...]:
    entries = (
        Entry(
            r["set"], r["name"], r["file"], int(r["cities"]), int(r["cars"]), r["sha256"], r["url"]
        )
        for r in read_table("catalogue.csv")
    )
    generated = (
        Entry(
            "hard", r["name"], f"{r['name']}.pcar", int(r["cities"]), int(r["cars"]), r["hash"], ""
        )
        for r in read_table("hard.csv")
    )
    return tuple(
        sorted([*entries, *generated], key=lambda e: (SETS.index(e.set), e.cities, e.name.lower()))
    )


def catalogue(*sets: str) -> list[Entry]:
    """The entries of the given sets, or of all, smallest first within each set."""
    for name in sets:
        if name not in SETS:
            raise InputError(f"there is no set {name!r}: choose from {', '.join(SETS)}")
    return [entry for entry in _entries() if not sets or entry.set in sets]


def matches(name: str) -> list[Entry]:
    """The entries that go by `name`, in any letter case: a name, a file name or `set/name`."""
    wanted = name.strip().lower()
    found = []
    for entry in _entries():
        names = {entry.name.lower(), entry.file.lower(), entry.file.lower().partition(".")[0]}
        if wanted and wanted.removeprefix(f"{entry.set}/") in names - {""}:
            found.append(entry)
    return found


def unknown_name(name: str) -> InputError:
    near = suggestion(name, (entry.name for entry in _entries()))
    return InputError(
        f"{name!r} is neither a file nor the name of an instance."
        + (near or " `qcars-bench instances list` shows the names.")
    )
