"""Numbers as the user wrote them."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def exact(value: float) -> Fraction:
    """The decimal that `value` prints as: 0.1 is one tenth, not its binary neighbour."""
    number = float(value)
    return Fraction(int(number)) if number.is_integer() else Fraction(repr(number))


def plain(value: float | Fraction) -> float:
    """A built-in number, an `int` if whole, so that 556 is never shown as 556.0."""
    number = float(value)
    return int(number) if number.is_integer() else number
