"""The two layouts of the CaRS libraries: explicit matrices, and positions with rates."""

import numpy as np

from qcars.euclidean import Rates
from qcars.formats import sections
from qcars.formats.coordinate_notices import announce_rounding, rounding_error
from qcars.formats.distances import Metric, euclidean
from qcars.formats.document import (
    BONUSES,
    COORDINATES,
    COSTS,
    DEPOTS,
    DISPLAY,
    FEES,
    LAT_LON,
    MUST,
    SCORES,
    Document,
)
from qcars.formats.section_numbers import SectionNumbers
from qcars.instance import Instance
from qcars.instance_checks import checked_lat_lon
from qcars.limits import require_size
from qcars.numeric import Floats

# On a map that is less wide than this, there are only a few different rounded distances.
_TINY_MAP = 5
_FORMAT_OF_TYPE = {"EXPLICIT": "FULL_MATRIX", "EUC_2D": "VECTOR"}


def read(document: Document) -> Instance:
    instance = _prices_and_bonuses(document)
    if LAT_LON in document.sections:
        places, _ = sections.positions(SectionNumbers.of(document, LAT_LON), instance.n_cities)
        with document.errors_at(document.sections[LAT_LON].start - 1):
            instance.lat_lon = checked_lat_lon(places, instance.n_cities)
    if MUST in document.sections:
        numbers = SectionNumbers.of(document, MUST)
        is_city = np.isin(numbers.values, range(instance.n_cities))
        if not is_city.all():
            cause = f"{MUST} lists cities by their numbers, counted from 0"
            raise numbers.fault(int(is_city.argmin()), cause)
        return instance.with_must(numbers.values.astype(int).tolist())
    return instance


def _prices_and_bonuses(document: Document) -> Instance:
    cities = document.count("DIMENSION")
    cars = document.count("CARS_NUMBER")
    for key, size in (("DIMENSION", (cities, 1)), ("CARS_NUMBER", (cities, cars))):
        with document.errors_at(document.header[key].position):
            require_size(*size)
    explicit = _is_explicit(document)
    document.refuse_sections([SCORES, DEPOTS], "a file with cars")
    coordinates, bonus = _cities(document, cities, explicit)
    cost = sections.per_car(SectionNumbers.of(document, COSTS), cars, cities, explicit)
    fee = sections.per_car(SectionNumbers.of(document, FEES), cars, cities, explicit)
    is_pcar = document.source.lower().endswith(".pcar")
    if bonus is None and explicit and not document.has_eof and is_pcar:
        raise document.fault_at_end(f"a .pcar file with neither {BONUSES} nor EOF: is it cut off?")
    with document.errors_at(document.sections[COSTS].start - 1):
        if explicit or coordinates is None:
            return Instance(cost, fee, bonus, coordinates=coordinates, copy=False)
        instance = Instance.euclidean(coordinates, Rates(cost, fee), bonus)
    _announce_rounding(document, coordinates, cost)
    return instance


def _announce_rounding(document: Document, coordinates: Floats, rates: Floats) -> None:
    """The cities' rates are part of each leg's cost, unless all distances are next to nothing."""
    is_tiny = np.ptp(coordinates, axis=0).max() < _TINY_MAP
    surcharge = 0 if is_tiny else float(rates.min(axis=0).mean())
    error = rounding_error(Metric(2, euclidean, np.floor), coordinates, surcharge)
    announce_rounding(document.source, "EUC_2D", error, "Scale the coordinates up")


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
        coordinates, _ = sections.positions(SectionNumbers.of(document, DISPLAY), cities)
    if COORDINATES in document.sections or not explicit:
        coordinates, bonus = sections.positions(SectionNumbers.of(document, COORDINATES), cities)
    if BONUSES in document.sections:
        numbers = SectionNumbers.of(document, BONUSES)
        listed = sections.bonuses(numbers, cities)
        if bonus is not None and (listed != bonus).any():
            raise numbers.fault(0, f"these bonuses differ from those in {COORDINATES}")
        bonus = listed
    return coordinates, bonus
