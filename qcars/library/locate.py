"""Finds instance files on this machine."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qcars.files import DATA, cache_folder
from qcars.formats.reader import SUFFIXES
from qcars.library.catalogue import Entry, catalogue


def library_folder() -> Path:
    """Where verified library files are kept."""
    return cache_folder() / "library"


def imports_folder() -> Path:
    """Where the user's own imported files are kept."""
    return cache_folder() / "imported"


def instance_files(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
    return []


def is_genuine(entry: Entry, data: bytes) -> bool:
    """Whether `data` is the catalogue's file, allowing for changed line ends, as git makes."""
    unix = data.replace(b"\r\n", b"\n")
    forms = (data, unix, unix.replace(b"\n", b"\r\n"))
    return any(hashlib.sha256(form).hexdigest() == entry.sha256 for form in forms)


class Shelf:
    """The files at hand: those in QCARS_INSTANCES, which come first, and those in the cache."""

    def __init__(self) -> None:
        folders = filter(None, os.environ.get("QCARS_INSTANCES", "").split(os.pathsep))
        self._own: dict[str, Path] = {}
        for folder in folders:
            for path in instance_files(Path(folder).expanduser()):
                self._own.setdefault(path.name.lower(), path)
        for path in instance_files(imports_folder()):
            self._own.setdefault(f"imported/{path.name.lower()}", path)
        self._library = library_folder()

    def find(self, entry: Entry) -> Path | None:
        if not entry.is_public:
            return None
        if entry.set == "bundled":
            return DATA / "bundled" / entry.file
        if own := self._own.get(entry.file.lower()):
            return own
        cached = self._library / entry.file
        with suppress(OSError):
            if is_genuine(entry, cached.read_bytes()):
                return cached
        return None

    def uncatalogued(self) -> list[str]:
        """The names of the files that are the user's own."""
        listed = {entry.file.lower() for entry in catalogue()}
        return sorted(path.stem for key, path in self._own.items() if key not in listed)

    def named(self, name: str) -> Iterator[Path]:
        """The user's files that go by `name`, with or without the extension."""
        for prefix in ("", "imported/"):
            for suffix in ("", *SUFFIXES):
                if path := self._own.get(f"{prefix}{name.lower()}{suffix}"):
                    yield path
