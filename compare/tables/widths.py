"""The widths of a printed page, as a user gives them."""

import re

from qcars import InputError

POINTS_PER_INCH = 72.27
# In inches: a column and a page of a two-column paper.
_NAMED = {"column": 3.4, "page": 7.0}
_INCHES_IN = {"in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / POINTS_PER_INCH}


def inches(width: str) -> float:
    """Of "column", "page", or a length such as "122mm"."""
    length = re.fullmatch(r"(\d+\.?\d*) ?(in|cm|mm|pt)", width.lower())
    found = float(length[1]) * _INCHES_IN[length[2]] if length else _NAMED.get(width.lower(), 0)
    if not 2.75 <= found <= 12:
        raise InputError(
            f"a width is column, page, or a length from 70mm to 300mm, not {width!r:.40}"
        )
    return found
