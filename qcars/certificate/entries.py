"""Nothing in a certificate is trusted, not even that a number is one. These check each entry."""

import re
from fractions import Fraction
from typing import Any

# The most digits of a multiplier, and of either part of its unit in steps. Ours have under 40.
MAX_DIGITS = 100
# The most digits of a bound in steps.
MAX_BOUND_DIGITS = 500


class Flaw(Exception):
    """A step of a certificate that does not hold."""


class PastLimit(Exception):
    """A step that may hold, but that would take more work than its size justifies."""


def require(condition: Any, flaw: str) -> None:
    if not condition:
        raise Flaw(flaw)


def integer(value: Any) -> int:
    require(type(value) is int, f"{value!r:.30} is not an integer")
    return within_digits(value)


def within_digits(value: int, digits: int = MAX_DIGITS) -> int:
    if abs(value) >= 10**digits:
        raise PastLimit(f"a number is past the limit of {digits} digits")
    return value


def index(value: Any, count: int, what: str) -> int:
    require(0 <= integer(value) < count, f"there is no {what} {value!r:.30}")
    return value


def boolean(value: Any) -> bool:
    require(type(value) is bool, f"{value!r:.30} is not true or false")
    return value


def array(value: Any, length: int | None = None) -> list[Any]:
    require(type(value) is list, f"{value!r:.30} is not a list")
    require(length in (None, len(value)), f"{value!r:.30} is not a list of {length}")
    return value


def fraction(text: Any) -> Fraction:
    """Such as "12" or "1/100", and so never negative."""
    is_fraction = isinstance(text, str) and re.fullmatch(r"[0-9]{1,999}(/[1-9][0-9]{0,998})?", text)
    require(is_fraction, f"{text!r:.30} is not a fraction")
    return Fraction(text)
