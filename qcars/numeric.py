"""Conversions between floats and the exact decimals that they stand for, and array types."""

import math
import sys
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
    """The highest float that does not print as more than `value`."""
    number = float(min(value, Fraction(sys.float_info.max)))
    return math.nextafter(number, -math.inf) if exact(number) > value else number


def largest_finite(values: Floats) -> float:
    """The largest of the costs or fees that are not infinite; 0 if there is none."""
    return max(float(part.max(initial=0, where=part < math.inf)) for part in values)


def in_full(value: float | Fraction) -> str:
    """A number with every digit that it has: as a decimal if there is one, or else as a/b."""
    if not isinstance(value, Fraction):
        return str(plain(value))
    # A decimal's denominator has only the factors 2 and 5, and fewer of each than it has bits.
    places = value.denominator.bit_length()
    scaled = value * 10**places
    if scaled.denominator > 1:
        return str(value)
    whole, rest = divmod(scaled.numerator, 10**places)
    return f"{whole}.{rest:0{places}}".rstrip("0") if rest else str(whole)
