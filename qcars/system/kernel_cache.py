"""Where compiled kernels are kept between runs."""

import hashlib
import os
import tempfile
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path

import numba
from numba.core import event

from qcars.system import numba_internals
from qcars.system.files import cache_folder, locked

# The kind of Numba event that says that another process has long held a kernel's lock.
WAITING = "qcars:waiting"


@cache
def cache_root() -> Path | None:
    """The user's cache folder or, if that cannot be written, a private temporary one."""
    private = Path(tempfile.gettempdir()) / f"qcars-bench-{os.getuid()}"
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for folder in ((Path(chosen) if chosen else cache_folder()) / "kernels", private):
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            # The cache is code, so one that another user put in the shared folder is not loaded.
            if folder != private or folder.lstat().st_uid == os.getuid():
                return folder
    return None


@cache
def cache_for(sources: Path) -> Path | None:
    """The cache of the kernels in the folder `sources`.

    Numba notices a change only in a kernel's own file, not in the kernels that it calls. So the
    folder is named by a hash of every source that could be compiled into one of these.
    """
    root = cache_root()
    if root is None:
        return None
    digest = hashlib.sha256(f"{numba.__version__} {numba_internals.supports('_nrt')}".encode())
    above = sources.parent.glob("*.py") if (sources.parent / "__init__.py").exists() else []
    for path in [Path(__file__).with_name("kernels.py"), *sorted([*sources.glob("*.py"), *above])]:
        digest.update(path.read_bytes())
    return root / digest.hexdigest()[:16]


def kernel_lock(folder: Path, name: str) -> AbstractContextManager[bool]:
    return locked(folder / f"{name}.lock", on_long_wait=lambda: event.start_event(WAITING))
