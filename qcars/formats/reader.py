"""Reads an instance in either layout."""

import os
from pathlib import Path

from qcars.errors import InputError
from qcars.euclidean import Rates
from qcars.formats import sections
from qcars.formats.document import BONUSES, COORDINATES, COSTS, DISPLAY, FEES, Document, split
from qcars.formats.section_numbers import SectionNumbers, require_clear_commas
from qcars.formats.text import normalise, printable, read_text
from qcars.instance import Instance
from qcars.limits import require_size
from qcars.numeric import Floats

SUFFIXES = (".pcar", ".car")
_FORMAT_OF_TYPE = {"EXPLICIT": "FULL_MATRIX", "EUC_2D": "VECTOR"}


def read_instance(path: str | os.PathLike[str]) -> Instance:
    """Read a file, or raise InputError with the line and the cause."""
    return parse_instance(read_text(Path(path)), str(path))


def parse_instance(text: str, source: str = "text") -> Instance:
    """Read the text of an instance. `source` names it in messages."""
    document = split(normalise(text), source)
    del text  # a large file is not kept twice
    cities, cars = _size(document)
    explicit = _is_explicit(document)
    require_clear_commas(document)
    coordinates, bonus = _cities(document, cities, explicit)
    cost = sections.per_car(_numbers(document, COSTS), cars, cities, explicit)
    fee = sections.per_car(_numbers(document, FEES), cars, cities, explicit)
    if bonus is None and explicit and not document.has_eof and source.lower().endswith(".pcar"):
        raise document.fault_at_end(f"a .pcar file with neither {BONUSES} nor EOF: is it cut off?")

    named = document.header.get("NAME")
    name = (named and named.value) or printable(Path(source).stem)
    comments = tuple(document.comments)
    try:
        if explicit or coordinates is None:
            return Instance(
                cost, fee, bonus, name=name, comments=comments, coordinates=coordinates, copy=False
            )
        return Instance.euclidean(
            coordinates, Rates(cost, fee), bonus, name=name, comments=comments
        )
    except InputError as error:
        raise document.fault(document.sections[COSTS].start - 1, str(error)) from None


def _size(document: Document) -> tuple[int, int]:
    kind = document.header.get("TYPE")
    if kind and kind.value.upper() not in ("CARS", "QCARS", "PCARS"):
        tsplib = kind.value.upper().split(" ")[0] in ("TSP", "ATSP", "CVRP", "SOP", "HCP", "TOUR")
        what = "a plain TSPLIB file, with no cars" if tsplib else "another problem"
        raise document.fault(kind.position, f"TYPE is {kind.value:.30}, not CaRS: this is {what}")
    cities, cars = _count(document, "DIMENSION"), _count(document, "CARS_NUMBER")
    for key, size in (("DIMENSION", (cities, 1)), ("CARS_NUMBER", (cities, cars))):
        try:
            require_size(*size)
        except InputError as error:
            raise document.fault(document.header[key].position, str(error)) from None
    return cities, cars


def _count(document: Document, key: str) -> int:
    if key not in document.header:
        if not document.sections:
            raise document.fault_at_end(f"there is no {key}. Is the file cut off?")
        hint = ": is this a plain TSPLIB file?" if key == "CARS_NUMBER" else ""
        first = min(section.start for section in document.sections.values())
        raise document.fault(first - 1, f"the header has no {key}{hint}")
    value, position = document.header[key]
    try:
        if float(value).is_integer():
            return int(float(value))
    except ValueError:
        pass
    raise document.fault(position, f"{key} must be a whole number, not {value[:30]!r}")


def _is_explicit(document: Document) -> bool:
    kind, form = (document.header.get(f"EDGE_WEIGHT_{key}") for key in ("TYPE", "FORMAT"))
    stated = kind or form
    if stated is None:
        raise document.fault(0, "the header has no EDGE_WEIGHT_TYPE")
    for known_kind, known_form in _FORMAT_OF_TYPE.items():
        pairs = ((kind, known_kind), (form, known_form))
        if all(given is None or given.value.upper() == known for given, known in pairs):
            return known_kind == "EXPLICIT"
    found = " with ".join(repr(given.value[:30]) for given in (kind, form) if given)
    raise document.fault(
        stated.position,
        f"the layout must be EXPLICIT with FULL_MATRIX or EUC_2D with VECTOR, not {found}",
    )


def _cities(document: Document, cities: int, explicit: bool) -> tuple[Floats | None, Floats | None]:
    coordinates = bonus = None
    if DISPLAY in document.sections:
        coordinates, _ = sections.positions(_numbers(document, DISPLAY), cities)
    if COORDINATES in document.sections or not explicit:
        coordinates, bonus = sections.positions(_numbers(document, COORDINATES), cities)
    if BONUSES in document.sections:
        numbers = _numbers(document, BONUSES)
        listed = sections.bonuses(numbers, cities)
        if bonus is not None and (listed != bonus).any():
            raise numbers.fault(0, f"these bonuses differ from those in {COORDINATES}")
        bonus = listed
    return coordinates, bonus


def _numbers(document: Document, name: str) -> SectionNumbers:
    if name not in document.sections:
        hint = "" if document.has_eof else " Is the file cut off?"
        raise document.fault_at_end(f"there is no {name}.{hint}")
    return SectionNumbers(document, document.sections[name])
