"""Conversions between floats and the exact decimals that they stand for, and array types."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


def exact(value: float) -> Fraction:
    """The decimal that `value` prints as: 0.1 is one tenth, not its binary neighbour."""
    number = float(value)
    return Fraction(int(number)) if number.is_integer() else Fraction(repr(number))


def plain(value: float | Fraction) -> float:
    """A built-in number, an `int` if whole, so that 556 is never shown as 556.0."""
    number = float(value)
    return int(number) if number.is_integer() else number


def built_in(value: Any) -> Any:
    """One of NumPy's numbers as Python's own, which JSON can hold. Anything else stays as it is."""
    return value.item() if isinstance(value, np.generic) else value


def rounded_down(value: Fraction) -> float:
    """The float nearest to `value` among those that do not print as more."""
    number = float(value)
    return math.nextafter(number, -math.inf) if exact(number) > value else number


def largest_finite(values: Floats) -> float:
    """The largest of the costs or fees that are not infinite; 0 if there is none."""
    return max(float(part.max(initial=0, where=part < math.inf)) for part in values)
