"""The matrix of road distances, from a routing service, a spreadsheet or Python."""

import json
import logging
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from qcars.arrays import as_floats, is_pandas
from qcars.errors import InputError
from qcars.formats.matrix import Matrix, matrix_table, read_matrix
from qcars.formats.table import Row, Table, is_workbook, name_key, workbook_table
from qcars.formats.text import read_text
from qcars.numeric import Floats
from qcars.trip.cities import Cities

KILOMETRES_IN = {"km": 1.0, "m": 0.001, "mi": 1.609344}
# The ratio of a typical road to the great circle above which the roads are probably in metres.
_PLAUSIBLE_DETOUR = 100


def read_distances(source: Any, cities: Cities, unit: str) -> Floats:
    """In kilometres and in the order of the cities' table, and infinite where there is no road."""
    if unit not in KILOMETRES_IN:
        raise InputError(f"the unit of distance is {' or '.join(KILOMETRES_IN)}, not {unit!r}")
    table = _table(source)
    matrix = read_matrix(table, nan_is_no_road=True)
    order = _places_of_cities(table, matrix, cities)
    distances = matrix.values[np.ix_(order, order)] * KILOMETRES_IN[unit]
    if cities.is_geographic:
        _announce_metres(table, distances, cities.straight_distances())
    return distances


def _table(source: Any) -> Table:
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if is_workbook(path):
            return workbook_table(path, str(path), "distances")
        text = read_text(path)
        if text.lstrip().startswith(("{", "[")):
            return _table_of_values(_from_json(text, path), str(path))
        return matrix_table(text, str(path))
    if isinstance(source, list | tuple) and source and isinstance(source[0], dict):
        titles = list(dict.fromkeys(key for row in source for key in row))
        rows = [titles, *([row.get(title) for title in titles] for row in source)]
        return Table("the distances", [Row(k, cells) for k, cells in enumerate(rows)])
    return _table_of_frame(source) if is_pandas(source, "DataFrame") else _table_of_values(source)


def _from_json(text: str, path: Path) -> Any:
    """A list of rows, or an object that has one as `distances`, as OSRM's table service gives."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    if isinstance(document, dict) and "distances" not in document:
        raise InputError(f"{path}: there is no key `distances`")
    return document["distances"] if isinstance(document, dict) else document


def _table_of_values(values: Any, source: str = "the distances") -> Table:
    array = as_floats(source, values, masked=math.inf)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"{source} must be a square matrix, not of shape {array.shape}")
    return Table(source, [Row(k, cells) for k, cells in enumerate(array.tolist(), 1)])


def _table_of_frame(frame: Any) -> Table:
    if frame.shape[1] == len(frame) + 1:  # the names are a column, as `read_csv` leaves them
        frame = frame.set_index(frame.columns[0])
    rows = _table_of_values(frame).rows
    labels, titles = (list(map(str, axis)) for axis in (frame.index, frame.columns))
    # An axis that is only numbered is in the order of the other.
    counting = list(map(str, range(len(frame))))
    if set(labels) != set(titles):
        labels, titles = (titles, titles) if labels == counting else (labels, titles)
    labelled = [Row(r.number, [label, *r.cells]) for label, r in zip(labels, rows, strict=True)]
    return Table("the distances", [Row(0, ["from", *titles]), *labelled])


def _places_of_cities(table: Table, matrix: Matrix, cities: Cities) -> list[int]:
    """Where each city is in the matrix: by name if it has names, and otherwise in order."""
    count = len(cities.names)
    size = len(matrix.values)
    labels = matrix.names or []
    are_ordinals = labels == [str(k + 1) for k in range(size)]
    if not labels or (are_ordinals and name_key(labels[0]) not in cities.records.row_of_name):
        if size != count:
            raise table.fault(None, f"the matrix is {size} × {size}, but there are {count} cities")
        return list(range(count))
    place_of = {}
    for place, (row, label) in enumerate(zip(matrix.rows, labels, strict=True)):
        try:
            place_of[cities.number_of(label)] = place
        except InputError as error:
            raise table.fault(row, str(error)) from None
    for city, name in enumerate(cities.names):
        if city not in place_of:
            raise table.fault(None, f"the matrix lacks the city {name!r:.40}")
    return [place_of[city] for city in range(count)]


def _announce_metres(table: Table, distances: Floats, straight: Floats) -> None:
    comparable = np.isfinite(distances) & (straight > 0)
    if comparable.any():
        detour = np.median(distances[comparable] / straight[comparable])
        if detour > _PLAUSIBLE_DETOUR:
            logging.getLogger("qcars").warning(
                "%s: the roads are about %.0f times as long as the great circles. If these are "
                "metres, give --distance-unit m.",
                table.source,
                detour,
            )
