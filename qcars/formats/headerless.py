"""CaRS files without a header: cities, cars, each car's costs, then each car's fees."""

import re

from qcars.formats import sections
from qcars.formats.document import Document, Section
from qcars.formats.section_numbers import SectionNumbers, require_clear_commas
from qcars.instance import Instance
from qcars.limits import MAX_CARS, require_size
from qcars.system.terminal import printable

_NUMBER = r"(?:[\d+.,-][\d.,eE+-]*|inf|infinity|nan|∞)"
_FIRST_ROW = re.compile(rf"^[ \t]*(?:{_NUMBER}[ \t]+)*{_NUMBER}[ \t]*$", re.MULTILINE | re.I)
_EOF = re.compile(r"\n[ \t]*EOF\s*\Z", re.IGNORECASE)
_START = re.compile(rf"\s*(\d+)\s+(\d+)[ \t]*\n\s*((?:{_NUMBER}[ \t]*)+)", re.IGNORECASE)


def read(document: Document) -> Instance:
    text = document.text
    first = _FIRST_ROW.search(text)
    if first is None:
        raise document.fault(0, "not an instance: there is no header line like DIMENSION : 13")
    document.comments += filter(None, map(printable, text[: first.start()].split("\n")))
    ending = _EOF.search(text, max(first.end(), len(text) - 1000))
    section = Section("the file", first.start(), ending.start() if ending else len(text))
    document.sections[section.name] = section
    require_clear_commas(document)
    numbers = SectionNumbers(document, section)
    size = numbers.values[:2]
    if len(size) < 2 or not all(value.is_integer() for value in size.tolist()):
        raise numbers.fault(
            0, "a file with no header must start with its numbers of cities and cars"
        )
    cities, cars = map(int, size)
    with document.errors_at(first.start()):
        require_size(cities, cars)
    if len(numbers.values) != (expected := 2 + 2 * cars * cities**2):
        layout = f"with no header: cities, cars, and {2 * cars} matrices of {cities} × {cities}"
        raise numbers.count_fault(expected, layout, {2, cities})
    matrices = numbers.values[2:].reshape(2 * cars, -1)
    matrices[:, :: cities + 1] = 0  # diagonals are ignored, whatever they hold
    sections.require_in_range(numbers, numbers.values, may_be_infinite=True)
    cost, fee = matrices.reshape(2, cars, cities, cities)
    return Instance(cost, fee, copy=False)


def could_start(text: str) -> bool:
    """Whether `text` opens with a size and then a row as long as that size asks for."""
    found = _START.match(re.sub(r"(?m)^[ \t]*#.*", "", text))
    if not found or not 1 <= int(found[2]) <= MAX_CARS:
        return False
    return len(found[3].split()) >= min(int(found[1]), 10)


def has_its_count(text: str) -> bool:
    """Whether it opens with a size, and has just as many words as that size asks for."""
    size = re.match(r"\s*(\d{1,9})\s+(\d{1,9})\s", text)
    return bool(size and len(text.split()) == 2 + 2 * int(size[2]) * int(size[1]) ** 2)
