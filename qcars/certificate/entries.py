"""Nothing in a certificate is trusted, not even that a number is one."""

import re
from fractions import Fraction
from typing import Any


class Flaw(Exception):
    """A step of a certificate that does not hold."""


def require(condition: Any, flaw: str) -> None:
    if not condition:
        raise Flaw(flaw)


def integer(value: Any) -> int:
    require(type(value) is int, f"{value!r:.30} is not an integer")
    return value


def index(value: Any, count: int, what: str) -> int:
    require(0 <= integer(value) < count, f"there is no {what} {value!r:.30}")
    return value


def fraction(text: Any) -> Fraction:
    """Such as "12" or "1/100", and so never negative."""
    is_fraction = isinstance(text, str) and re.fullmatch(r"[0-9]{1,999}(/[1-9][0-9]{0,999})?", text)
    require(is_fraction, f"{text!r:.30} is not a fraction")
    return Fraction(text)
