"""A table with named columns, from a file, a DataFrame or a list of dictionaries."""

import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from qcars.arrays import is_pandas
from qcars.errors import InputError, suggestion
from qcars.formats.notation import Notation
from qcars.formats.table import (
    Row,
    Table,
    clean,
    is_empty,
    is_workbook,
    name_key,
    text_of,
    text_table,
    workbook_table,
)
from qcars.formats.text import read_text

# A path, a pandas DataFrame, or a list of dictionaries.
TableSource = str | os.PathLike[str] | Iterable[Mapping[str, Any]] | Any


class Records:
    """The rows below the header. Every row has a name, which no other has.

    Args:
        what: What the rows are, in the plural. It names a workbook's sheet, and data from Python.
        columns: Those that may occur.
        aliases: Other titles for some of them.
    """

    def __init__(
        self, source: TableSource, what: str, columns: Sequence[str], aliases: Mapping[str, str]
    ) -> None:
        self._columns = columns
        self._aliases = aliases
        self.table = table = self._read(source, what)
        if not table.rows:
            raise table.fault(None, f"there are no {what}")
        self.header = max(table.rows[:30], key=self._count_known)
        self._place_of = self._places()
        self.rows = [row for row in table.rows if row.number > self.header.number]
        self.rows = [row for row in self.rows if row.cells != self.header.cells]
        self.require("name")
        self._leave_out_totals()
        self._require_nothing_outside_columns()
        numeric = [column for column in self._place_of if column not in ("name", "offices")]
        cells = (self.cell(row, column) for row in self.rows for column in numeric)
        self._notation = Notation(cells, table.separator)
        self.names = self._names()
        self.row_of_name = {name_key(name): number for number, name in enumerate(self.names)}
        if not self.names:
            raise table.fault(self.header, f"there are no {what} below the header")

    def has(self, column: str) -> bool:
        return column in self._place_of

    def require(self, column: str) -> None:
        if not self.has(column):
            raise self.table.fault(self.header, f"there is no column {column!r}")

    def cell(self, row: Row, column: str) -> Any:
        """None if it is empty, or there is no such column."""
        place = self._place_of.get(column, len(row.cells))
        return (
            row.cells[place] if place < len(row.cells) and not is_empty(row.cells[place]) else None
        )

    def numbers(
        self, column: str, low: float, high: float, empty: float | None = None
    ) -> list[float]:
        """One for each row, from `low` to `high`. An empty cell is `empty`, if that is given."""
        return [self._number(row, column, low, high, empty) for row in self.rows]

    def _number(self, row: Row, column: str, low: float, high: float, empty: float | None) -> float:
        if (cell := self.cell(row, column)) is None:
            if empty is None:
                raise self.table.fault(row, "the value is missing", column)
            return empty
        try:
            value = self._notation.number(_with_sign_for_compass(cell, column), high < 1000)
        except ValueError as error:
            raise self.table.fault(row, f"{text_of(cell)!r:.40} {error}", column) from None
        if not low <= value <= high:
            raise self.table.fault(row, f"{value:g} is not from {low:g} to {high:g}", column)
        return value

    def _read(self, source: TableSource, what: str) -> Table:
        if isinstance(source, str | os.PathLike):
            path = Path(source)
            if is_workbook(path):
                return workbook_table(path, str(path), what)
            return text_table(
                read_text(path, has_names=True),
                str(path),
                lambda rows: max(map(self._count_known, rows), default=0),
            )
        titles, rows = (
            _of_frame(source) if is_pandas(source, "DataFrame") else _of_dicts(source, what)
        )
        numbered = [
            Row(k, list(map(_from_python, cells))) for k, cells in enumerate([titles, *rows])
        ]
        return Table(f"the {what}", [row for row in numbered if row.filled])

    def _column_for(self, title: Any) -> str:
        key = re.sub(r"[\s_-]+", "_", text_of(title).lower().strip("# "))
        return self._aliases.get(key, key)

    def _count_known(self, row: Row) -> int:
        return len({self._column_for(cell) for cell in row.cells} & set(self._columns))

    def _places(self) -> dict[str, int]:
        places: dict[str, int] = {}
        for place, title in enumerate(self.header.cells):
            column = self._column_for(title)
            # pandas calls a column without a title "Unnamed: 0".
            if not column or column.startswith("unnamed:"):
                continue
            if column not in self._columns:
                hint = suggestion(column, [*self._columns, *self._aliases])
                hint = hint or f" The columns are {', '.join(self._columns)}."
                cause = f"there is no column {text_of(title)!r:.40}.{hint}"
                raise self.table.fault(self.header, cause, place + 1)
            if column in places:
                raise self.table.fault(self.header, f"the column {column} is repeated", place + 1)
            places[column] = place
        return places

    def _leave_out_totals(self) -> None:
        name = text_of(self.cell(self.rows[-1], "name")) if self.rows else ""
        if re.fullmatch(r"(grand )?(totals?|sum):?", name, re.IGNORECASE):
            notice = self.table.fault(self.rows.pop(), f"{name!r} is taken for a sum and left out.")
            logging.getLogger("qcars").warning("%s", notice)

    def _require_nothing_outside_columns(self) -> None:
        """Refuse a value that stands under no title, unless it is a row number on the left.

        Such a value may be the second half of a number with a decimal comma.
        """
        places = set(self._place_of.values())
        for row in self.rows:
            for place, cell in enumerate(row.cells):
                is_row_number = place < min(places) and text_of(cell).isdigit()
                if place not in places and not is_empty(cell) and not is_row_number:
                    cause = f"{text_of(cell)!r:.40} is under no title."
                    if self.table.separator in (",", " "):
                        cause += f" Put quotes around a value with {self.table.separator!r} in it."
                    raise self.table.fault(row, cause, place + 1)

    def _names(self) -> list[str]:
        names: dict[str, str] = {}
        for row in self.rows:
            name = text_of(self.cell(row, "name"))
            if not name or name_key(name) in names:
                cause = f"{name!r:.40} is repeated" if name else "the name is missing"
                raise self.table.fault(row, cause, "name")
            names[name_key(name)] = name
        return list(names.values())


def _of_frame(frame: Any) -> tuple[list[Any], list[list[Any]]]:
    """An index of texts holds the names, unless a column does."""
    titles = list(frame.columns)
    # Column by column, since a row would turn a float32 or an integer into a float64.
    columns = [list(frame.iloc[:, k].array) for k in range(len(titles))]
    has_names = any(str(title).strip().lower() == "name" for title in titles)
    if not has_names and (frame.index.name or all(isinstance(v, str) for v in frame.index)):
        titles = ["name", *titles]
        columns = [list(frame.index), *columns]
    return titles, list(map(list, zip(*columns, strict=True)))


def _of_dicts(source: Any, what: str) -> tuple[list[Any], list[list[Any]]]:
    rows = list(source) if isinstance(source, Iterable) else [source]
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"the {what} must be a path, a DataFrame or a list of dictionaries")
    titles = list(dict.fromkeys(key for row in rows for key in row))
    return titles, [[row.get(title) for title in titles] for row in rows]


def _from_python(value: Any) -> Any:
    """NaN and pandas's NA are empty cells."""
    return None if not isinstance(value, str) and str(value) in ("nan", "<NA>") else clean(value)


def _with_sign_for_compass(cell: Any, column: str) -> Any:
    """Such as "9.14° W" for a longitude of −9.14."""
    letters = {"lat": "NS", "lon": "EW"}.get(column)
    found = letters and isinstance(cell, str) and re.fullmatch(rf"(\d.*?)\s*([{letters}])", cell)
    return ("-" if found[2] in "SW" else "") + found[1] if found else cell
