"""The decorator for compiled kernels, and their cache."""

import hashlib
import logging
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic, overload

from qcars.system.files import cache_folder, locked

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the code on disk.

    Numba's runtime is off: a kernel cannot allocate, and counts no references when it is passed
    a tuple of arrays. A kernel may call kernels of its own folder and of the folder above.
    Only kernels may call one whose name starts with `_`, which spares compiling its wrapper.
    """
    return _compiled(function, forceinline=False)


def inline_kernel(function: Function) -> Function:
    """A kernel so small that passing its arguments would cost more than its work."""
    return _compiled(function, forceinline=True)


@intrinsic
def _count_trailing_zeros(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.uint64), emit


def trailing_zeros(word: Any) -> int:
    """The place of the lowest set bit of a word that is not 0: in a kernel, one instruction."""
    return (int(word) & -int(word)).bit_length() - 1


overload(trailing_zeros, jit_options={"_nrt": False}, strict=False)(
    lambda word: lambda word: _count_trailing_zeros(word)
)


def _compiled(function: Function, forceinline: bool) -> Function:
    folder = _cache_for(Path(function.__code__.co_filename).parent)
    # Numba reads the setting as it decorates; the user's own functions keep theirs.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(
            cache=bool(folder),
            nogil=True,
            error_model="numpy",
            forceinline=forceinline,
            no_cfunc_wrapper=True,
            no_cpython_wrapper=function.__name__.startswith("_"),
            _nrt=False,
        )
        # An inline kernel keeps its constants, with which its loops are unrolled.
        dispatcher = _with_forgiving_cache(compiled(function))
        return cast(Function, dispatcher if forceinline else _without_literals(dispatcher))
    finally:
        numba.config.CACHE_DIR = previous


def _with_forgiving_cache(dispatcher: Any) -> Any:
    """A cache file that is cut off is compiled anew, and one that cannot be saved is skipped."""
    if (stored := getattr(dispatcher, "_cache", None)) is None:
        return dispatcher
    # Before it loads anything, Numba's public method sets up the whole compiler, which takes
    # longer than a small run. Kernels that use none of its runtime can do without.
    load, save = getattr(stored, "_load_overload", stored.load_overload), stored.save_overload

    def load_or_forget(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:
            with suppress(OSError):
                stored.flush()
            return None

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            save(*arguments)

    stored.load_overload, stored.save_overload = load_or_forget, save_if_possible
    return dispatcher


def _without_literals(dispatcher: Any) -> Any:
    """Numba would compile a kernel again for each constant that another kernel passes to it."""
    if resolve := getattr(dispatcher, "get_call_template", None):
        unliteral = numba.types.unliteral
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    return dispatcher


@contextmanager
def compiling(what: str) -> Iterator[None]:
    """Wrap the first call of some kernels: one process compiles at a time, with a notice."""
    root = _cache_root()
    with event.install_listener("numba:compile", _Notice(what)):
        if root is None:
            yield
        else:
            with locked(root / f"{what.replace(' ', '-')}.lock"):
                yield


class _Notice(event.Listener):
    def __init__(self, what: str) -> None:
        self.pending: str | None = what

    def on_start(self, _: object) -> None:
        if self.pending:
            logging.getLogger("qcars").warning("Compiling %s (first use only)...", self.pending)
            self.pending = None

    def on_end(self, _: object) -> None:
        pass


@cache
def _cache_root() -> Path | None:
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
def _cache_for(sources: Path) -> Path | None:
    """A folder named after every source that could be inlined, since Numba watches only one."""
    root = _cache_root()
    if root is None:
        return None
    digest = hashlib.sha256(numba.__version__.encode() + Path(__file__).read_bytes())
    above = sources.parent.glob("*.py") if (sources.parent / "__init__.py").exists() else []
    for path in sorted([*sources.glob("*.py"), *above]):
        digest.update(path.read_bytes())
    return root / digest.hexdigest()[:16]
