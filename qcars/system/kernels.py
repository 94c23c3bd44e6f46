"""The decorators for kernels: the functions that Numba compiles."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, overload

from qcars.system import numba_internals
from qcars.system.kernel_cache import cache_for, kernel_lock

Function = TypeVar("Function", bound=Callable[..., Any])


# Widens a number from an array of narrow integers, so that it mixes with other indices. In a
# kernel, `int` would leave it narrow.
as_index = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the code on disk.

    Numba's runtime is off: a kernel cannot allocate, and counts no references when it is passed
    a tuple of arrays. A kernel may call kernels of its own folder and of the folder above.
    Only kernels may call one whose name starts with `_`, which spares compiling its wrapper.
    """
    dispatcher = _compiled(function, forceinline=False)
    numba_internals.compile_once_for_all_constants(dispatcher)
    return dispatcher


def inline_kernel(function: Function) -> Function:
    """A kernel so small that passing its arguments would cost more than its work.

    It is compiled for each constant argument, so that loops of constant length are unrolled.
    """
    return _compiled(function, forceinline=True)


def _compiled(function: Function, forceinline: bool) -> Function:
    folder, read_only = cache_for(Path(function.__code__.co_filename).parent)
    options = numba_internals.supported(
        forceinline=forceinline,
        no_cfunc_wrapper=True,
        no_cpython_wrapper=function.__name__.startswith("_"),
        _nrt=False,
    )
    with _cache_setting(folder):
        decorate = numba.njit(cache=bool(folder), nogil=True, error_model="numpy", **options)
        dispatcher = decorate(function)
    numba_internals.tolerate_cache_faults(dispatcher)
    if read_only:
        with _cache_setting(read_only):
            numba_internals.load_from_read_only_cache(dispatcher)
    if folder:
        name = f"{function.__module__}.{function.__name__}"
        numba_internals.compile_within(dispatcher, partial(kernel_lock, folder, name))
    return cast(Function, dispatcher)


@contextmanager
def _cache_setting(folder: Path | None) -> Iterator[None]:
    """Numba reads the setting as it decorates. The user's own functions keep theirs."""
    previous = getattr(numba.config, "CACHE_DIR", "")
    numba.config.CACHE_DIR = str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


def trailing_zeros(word: Any) -> int:
    """The place of the lowest set bit of a word that is not 0: in a kernel, one instruction."""
    return (int(word) & -int(word)).bit_length() - 1


@intrinsic
def _count_trailing_zeros(_: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.uint64), emit


overload(trailing_zeros, jit_options=numba_internals.supported(_nrt=False), strict=False)(
    lambda word: lambda word: _count_trailing_zeros(word)
)
