"""From a path or a name to an instance."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

from qcars.errors import InputError
from qcars.formats.reader import read_instance
from qcars.instance import DEFAULT_QUOTA, Instance
from qcars.library.catalogue import Entry, matches, unknown_name
from qcars.library.download import UnavailableError, download
from qcars.library.locate import Shelf

_log = logging.getLogger("qcars")


def load(name: str | os.PathLike[str], quota: float = DEFAULT_QUOTA) -> Instance:
    """The instance at a path or of a name. A library file is downloaded on first use."""
    return read_instance(resolve(os.fspath(name))).with_quota(quota)


def resolve(name: str) -> Path:
    if os.path.exists(name) and not os.path.isdir(name):  # noqa: PTH110, PTH112 (never raise)
        return Path(name)
    shelf, entries = Shelf(), matches(name)
    public = next((entry for entry in entries if entry.is_public), None)
    if public is None or not entries[0].is_public:
        for path in shelf.named(name):
            if public is None or path.name.lower() != public.file.lower():
                return path
    if public is None:
        if entries:
            raise InputError(f"{entries[0].name} is in the paper, but no file of it is public")
        if os.path.isdir(name):  # noqa: PTH112
            raise InputError(f"{name} is a folder, not an instance file")
        raise unknown_name(name)
    if not entries[0].is_public:
        _log.warning(
            "The paper's %s, with bonuses, is not public. This is CaRSLib's, without bonuses.",
            public.name,
        )
    if found := shelf.find(public):
        return found
    path = download(public)
    _log.warning("Downloaded %s to %s", public.file, path.parent)
    return path


def gather(entries: Iterable[Entry]) -> tuple[list[Path], list[UnavailableError]]:
    """The files that can be had, and an error for each that cannot. A dead server is asked once."""
    shelf = Shelf()
    paths: list[Path] = []
    failures: list[UnavailableError] = []
    downloads = 0
    for entry in entries:
        if found := shelf.find(entry):
            paths.append(found)
        elif failures and failures[-1].unreachable:
            failures.append(failures[-1])
        else:
            try:
                paths.append(download(entry))
            except UnavailableError as error:
                failures.append(error)
                continue
            if not downloads:
                _log.warning("Downloading library files to %s", paths[-1].parent)
            downloads += 1
    return paths, failures
