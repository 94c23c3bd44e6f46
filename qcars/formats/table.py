"""A table as people save it: text with any separator, or an Excel workbook."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from qcars.errors import InputError
from qcars.formats.text import normalise, without_fence
from qcars.limits import MAX_FILE_BYTES

# In the order of preference. A space stands for any run of spaces.
_SEPARATORS = "\t;|, "
# The lines that are looked at to choose the separator.
_SAMPLE_LINES = 30
# Excel's own way to name the separator, in a first line.
_STATED_SEPARATOR = re.compile(r'\A\s*"?sep=(.)"?[ \t]*$', re.IGNORECASE | re.MULTILINE)
# The line under a header in Markdown.
_RULE = re.compile(r"[\s|:+=-]*---[\s|:+=-]*")


class Row(NamedTuple):
    """`number` counts from 1. A cell is stripped text or, from a workbook or Python, any value."""

    number: int
    cells: list[Any]

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if not is_empty(cell)]


@dataclass(frozen=True)
class Table:
    """Its rows include any title and header, and none of them is empty.

    Attributes:
        separator: What separated its cells, if it was text.
    """

    source: str
    rows: list[Row]
    separator: str | None = None

    def fault(self, row: Row | None, cause: str, column: object = None) -> InputError:
        place = [self.source]
        if row and row.number:
            place.append(f"{'line' if self.separator else 'row'} {row.number}")
        if column is not None:
            place.append(f"column {column!s:.40}")
        return InputError(f"{', '.join(place)}: {cause}")


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell)


def text_table(text: str, source: str, merit: Callable[[list[Row]], float]) -> Table:
    """Split the text with the separator under which its first rows have the highest `merit`."""
    text = without_fence(text)
    if stated := _STATED_SEPARATOR.search(text):
        separator = stated[1]
        text = "\n" * stated[0].count("\n") + text[stated.end() :]
    else:
        sample = "\n".join(line[0] for line in islice(re.finditer(r".*\S.*", text), _SAMPLE_LINES))
        merits = dict.fromkeys(_SEPARATORS, 0.0)
        for choice in merits:
            with suppress(InputError):
                merits[choice] = merit(_split(sample, choice, source))
        separator = max(merits, key=merits.__getitem__)
    return Table(source, _split(text, separator, source), separator)


def _split(text: str, separator: str, source: str) -> list[Row]:
    lines = [_prepared(line, separator) for line in io.StringIO(text)]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            row = Row(reader.line_num, [cell.strip() for cell in cells])
            if any(row.cells):
                rows.append(row)
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}") from None
    return rows


def _prepared(line: str, separator: str) -> str:
    """Without comments, and without the frame of a Markdown table."""
    stripped = line.strip()
    if stripped.startswith(("# ", "//")) or _RULE.fullmatch(stripped):
        return "\n"
    if separator == "|" and stripped.startswith("|") and stripped.endswith("|"):
        return stripped[1:-1] + "\n"
    return stripped.replace("\t", " ") + "\n" if separator == " " else line


def is_workbook(path: Path) -> bool:
    """By its content. A pipe is none, since looking would use it up."""
    with suppress(OSError, zipfile.BadZipFile):
        if path.is_file():
            with zipfile.ZipFile(path) as archive:
                return "xl/workbook.xml" in archive.namelist()
    return False


def workbook_table(path: Path, source: str, sheet: str = "") -> Table:
    """The sheet of this name, in any letter case, or else the only one that is not empty."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"{source} unpacks past the limit of {MAX_FILE_BYTES >> 30} GiB")
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                named = [page for page in book.worksheets if page.title.strip().lower() == sheet]
                sheets = {page.title: _rows_of_sheet(page) for page in named or book.worksheets}
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot read the workbook {source}: {error!s:.200}") from None
    filled = [title for title, rows in sheets.items() if rows]
    if len(filled) > 1:
        advice = f"name the one to read {sheet!r}" if sheet else "save the matrix in one of its own"
        raise InputError(f"{source} has the sheets {', '.join(filled):.100}: {advice}")
    return Table(source, sheets[filled[0]] if filled else [])


def _rows_of_sheet(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size
    numbered = enumerate(sheet.iter_rows(values_only=True), 1)
    rows = [Row(number, [clean(cell) for cell in cells]) for number, cells in numbered]
    rows = [row for row in rows if row.filled]
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(number, cells + [None] * (width - len(cells))) for number, cells in rows]


def clean(cell: Any) -> Any:
    return normalise(cell).strip() if isinstance(cell, str) else cell


def text_of(cell: Any) -> str:
    """A name that a spreadsheet holds as the number 12 is "12", not "12.0"."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else " ".join(str(cell).split())


def name_key(name: str) -> str:
    """Names match whatever their letter case, and however their accents are encoded."""
    return unicodedata.normalize("NFKC", name).casefold()
