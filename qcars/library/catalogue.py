"""Every instance that has a name."""

import csv
from dataclasses import dataclass
from functools import cache

from qcars.errors import InputError, suggestion
from qcars.system.files import DATA

# A name that two sets share means the earlier set's instance.
SETS = ("bundled", "qcarslib", "carslib", "hard", "handover")
# These are made on demand. Each has two halves: one to tune on, and one to report on.
GENERATED_SETS = ("hard", "handover")
SET_NAMES = (*SETS, *(f"{name}-{half}" for name in GENERATED_SETS for half in ("tune", "test")))


@dataclass(frozen=True)
class Entry:
    """A row of the catalogue of named instances.

    Attributes:
        set: One of `SETS`.
        name: Unique within its set.
        file: The file's name; empty for an instance of the paper that is not public.
        cities: How many it has, and likewise `cars`.
        sha256: The file's checksum; for a set that is generated, the content hash.
        url: Where the file is downloaded from; empty for our own sets.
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
        """Whether the instance can be had."""
        return bool(self.file)

    @property
    def is_generated(self) -> bool:
        """Whether it is made on demand, and has no file."""
        return self.set in GENERATED_SETS

    @property
    def full_name(self) -> str:
        """`set/name`, which `load` takes where two sets share a name."""
        return f"{self.set}/{self.name}"


def read_table(name: str) -> list[dict[str, str]]:
    with (DATA / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def recipes() -> dict[str, dict[str, str]]:
    """The generator's arguments for each generated instance, by name, with its `set` and `half`."""
    return {
        row["name"]: row | {"set": name}
        for name in GENERATED_SETS
        for row in read_table(f"{name}.csv")
    }


@cache
def _entries() -> tuple[Entry, ...]:
    entries = (
        Entry(
            r["set"], r["name"], r["file"], int(r["cities"]), int(r["cars"]), r["sha256"], r["url"]
        )
        for r in read_table("catalogue.csv")
    )
    generated = (
        Entry(r["set"], name, f"{name}.pcar", int(r["cities"]), int(r["cars"]), r["hash"], "")
        for name, r in recipes().items()
    )
    return tuple(
        sorted([*entries, *generated], key=lambda e: (SETS.index(e.set), e.cities, e.name.lower()))
    )


def catalogue(*sets: str) -> list[Entry]:
    """List the named instances.

    Args:
        sets: Names from `SETS`, or of a half: `handover-tune`, `handover-test`, `hard-tune` or
            `hard-test`. With none, all sets are listed.

    Returns:
        The entries, set by set, and smallest first within each.

    Raises:
        InputError: A set does not exist.
    """
    for name in sets:
        if name not in SET_NAMES:
            raise InputError(f"there is no set {name!r}: choose from {', '.join(SET_NAMES)}")
    halves = {name for name, row in recipes().items() if f"{row['set']}-{row['half']}" in sets}
    return [
        entry
        for entry in _entries()
        if not sets or entry.set in sets or (entry.is_generated and entry.name in halves)
    ]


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
