"""From a section's numbers to arrays ordered by car or by city."""

import numpy as np

from qcars.formats.section_numbers import SectionNumbers
from qcars.instance_checks import in_range, value_fault
from qcars.numeric import Floats, Ints


def per_car(numbers: SectionNumbers, cars: int, cities: int, matrix: bool) -> Floats:
    """For each car, its index and then a matrix or a vector."""
    size = cities**2 if matrix else cities
    if len(numbers.values) != cars * (size + 1):
        shape = f"{cities} × {cities}" if matrix else str(cities)
        layout = f"for each of {cars} cars, its index and {shape} values"
        raise numbers.count_fault(cars * (size + 1), layout, {1, cities})
    blocks = numbers.values.reshape(cars, size + 1)
    order = _order(numbers, blocks, "car")
    if matrix:
        blocks[:, 1 :: cities + 1] = 0  # diagonals are ignored, whatever they hold
    require_in_range(numbers, numbers.values, may_be_infinite=matrix)
    values = blocks[order, 1:]
    return values.reshape(cars, cities, cities) if matrix else values


def points(numbers: SectionNumbers, cities: int, dimensions: int) -> Floats:
    """Rows of an index and a fixed count of numbers."""
    if len(numbers.values) != (dimensions + 1) * cities:
        layout = f"{cities} rows of {dimensions + 1}, each starting with its index"
        raise numbers.count_fault((dimensions + 1) * cities, layout, {dimensions + 1})
    rows = numbers.values.reshape(cities, -1)
    require_in_range(numbers, np.abs(numbers.values))
    return rows[_order(numbers, rows, "city"), 1:]


def positions(numbers: SectionNumbers, cities: int) -> tuple[Floats, Floats | None]:
    """Rows of `index x y`, with or without a bonus after them."""
    count = len(numbers.values)
    width = numbers.first_row_length()
    if count == 4 * cities and width == 3 and _counts_cities(numbers.values[::4]):
        width = 4  # each bonus is wrapped onto a line of its own
    elif width not in (3, 4):
        width = 4 if count > 3.5 * cities else 3
    if count != width * cities:
        layout = f"{cities} rows of index, x, y{' and bonus' if width == 4 else ''}"
        raise numbers.count_fault(width * cities, layout, {width})
    rows = numbers.values.reshape(cities, width)
    order = _order(numbers, rows, "city")
    unsigned = rows.copy()
    unsigned[:, 1:3] = np.abs(rows[:, 1:3])
    require_in_range(numbers, unsigned.ravel())
    return rows[order, 1:3], rows[order, 3] if width == 4 else None


def bonuses(numbers: SectionNumbers, cities: int) -> Floats:
    """One bonus a city, or rows of `index bonus`."""
    if len(numbers.values) == 2 * cities and numbers.first_row_length() == 2:
        return scores(numbers, cities)
    require_in_range(numbers, numbers.values)
    if len(numbers.values) != cities:
        raise numbers.count_fault(cities, "one bonus a city", {1, cities})
    return numbers.values


def scores(numbers: SectionNumbers, cities: int) -> Floats:
    """Rows of `index bonus`."""
    require_in_range(numbers, numbers.values)
    return points(numbers, cities, 1)[:, 0]


def _counts_cities(indices: Floats) -> bool:
    return bool((np.diff(indices) == 1).all())


def _order(numbers: SectionNumbers, rows: Floats, kind: str) -> Ints:
    """The order that sorts rows by their leading index, which counts from 0 or from 1."""
    indices = rows[:, 0].tolist()
    seen = set()
    first = 0 if 0 in indices else 1
    last = first + len(rows) - 1
    for row, index in enumerate(indices):
        if index in seen:
            cause = f"{kind} {index:g} is repeated in {numbers.section.name}"
        elif not (first <= index <= last and index % 1 == 0):
            cause = f"expected a {kind}'s index from {first} to {last}, found {index:g}"
        else:
            seen.add(index)
            continue
        raise numbers.fault(row * rows.shape[1], cause)
    return np.argsort(rows[:, 0])


def require_in_range(
    numbers: SectionNumbers, values: Floats, may_be_infinite: bool = False
) -> None:
    valid = in_range(values, may_be_infinite)
    if not valid.all():
        index = int(valid.argmin())
        raise numbers.fault(
            index,
            f"a value in {numbers.section.name} {value_fault(values[index], may_be_infinite)}",
        )
