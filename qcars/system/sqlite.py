"""Opens SQLite files on any file system, also one that has no locks or is read-only."""

import os
import sqlite3
import tempfile
from contextlib import suppress
from pathlib import Path

from qcars.system.files import NO_LOCKS

_NETWORK_SYSTEMS = (
    "nfs",
    "lustre",
    "gpfs",
    "beegfs",
    "ceph",
    "cifs",
    "smb",
    "panfs",
    "fuse",
    "9p",
    "afs",
)


def connect(path: Path, seconds: float) -> sqlite3.Connection:
    """Open a database, whose statements then wait up to `seconds` for another program's lock."""
    path, option = path.resolve(), ""
    if not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists():
        option = "?immutable=1"
    elif not _has_locks(path.parent):
        option = "?vfs=unix-none"
    database = sqlite3.connect(path.as_uri() + option, timeout=seconds, uri=True)
    if "vfs" in option:
        # Only in this mode can a write-ahead log be used without locks.
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
    return database


def supports_wal(path: Path) -> bool:
    """Whether SQLite's write-ahead log is safe here. Two machines cannot share its index."""
    kind = ""
    with suppress(OSError):
        mounts = [line.split()[1:3] for line in Path("/proc/mounts").read_text().splitlines()]
        above = [
            (len(place), kind) for place, kind in mounts if path.resolve().is_relative_to(place)
        ]
        kind = max(above, default=(0, ""))[1]
    return not kind.startswith(_NETWORK_SYSTEMS) and _has_locks(path.resolve().parent)


def _has_locks(folder: Path) -> bool:
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in NO_LOCKS
    return True
