"""What an instance asks of its names and arrays."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcars.arrays import as_floats
from qcars.errors import InputError
from qcars.limits import MAX_VALUE, require_size
from qcars.numeric import Bools, Floats


def checked_names(what: str, names: Iterable[Any] | None, count: int | None) -> Any:
    """A tuple of `count` different texts, or None."""
    if names is None:
        return None
    if isinstance(names, str):
        raise InputError(f"the {what} names must be a list, not one text")
    texts = tuple(map(str, names))
    if count not in (None, len(texts)):
        raise InputError(f"there are {len(texts)} {what} names, where {count} are needed")
    for text, times in Counter(texts).items():
        if not text.strip():
            raise InputError(f"a {what} name is empty")
        if times > 1:
            raise InputError(f"the {what} name {text!r:.40} is repeated")
    return texts


def name_key(name: str) -> str:
    """Names match whatever their letter case and spacing, and however their accents are encoded."""
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def checked_lat_lon(values: ArrayLike, cities: int) -> Floats:
    array = checked_array("lat_lon", values, (cities, 2))
    if not (np.abs(array) <= (90, 360)).all():
        raise InputError(
            "lat_lon needs a latitude from -90 to 90, and then a longitude, in degrees"
        )
    return array


def checked_matrices(what: str, array: Floats) -> Floats:
    if array.ndim != 3 or array.shape[1] != array.shape[2]:
        raise InputError(f"{what} must have shape (cars, cities, cities), not {array.shape}")
    require_size(array.shape[1], array.shape[0])
    for matrix in array:
        np.fill_diagonal(matrix, 0)
    require_valid(what, array, may_be_infinite=True)
    array.flags.writeable = False
    return array


def checked_array(what: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = as_floats(what, values)
    if array.shape != shape:
        raise InputError(f"{what} must have shape {shape}, not {array.shape}")
    array.flags.writeable = False
    return array


def require_valid(what: str, array: Floats, may_be_infinite: bool) -> None:
    if array.min() >= 0 and array.max() <= MAX_VALUE:
        return
    valid = in_range(array, may_be_infinite)
    if not valid.all():
        place = np.argwhere(~valid)[0].tolist()
        raise InputError(f"{what}{place} {value_fault(array[tuple(place)], may_be_infinite)}")


def in_range(values: Floats, may_be_infinite: bool) -> Bools:
    return (values >= 0) & ((values <= MAX_VALUE) | (may_be_infinite & (values == math.inf)))


def value_fault(value: float, may_be_infinite: bool) -> str:
    """Why `value` cannot be a cost, fee or bonus."""
    if math.isnan(value):
        hint = "; write inf for a road or return that is not allowed" if may_be_infinite else ""
        return f"is missing (NaN){hint}"
    if value < 0:
        return f"is negative ({value:g})"
    hint = "; write inf for what is not allowed" if may_be_infinite else ""
    return f"is {value:g}, past the limit of {MAX_VALUE:g}{hint}"
