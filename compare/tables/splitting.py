"""Divides a table into pieces that fit a printed page, by an estimate of their size at 8 pt."""

import math
import re
from dataclasses import replace

from compare.tables.table import Column, Heading, Row, Table
from qcars.system.terminal import printable

# In points: the text of the narrowest usual page, which is that of Springer's LNCS.
PAGE_WIDTH = 345.0
_COLUMN_GAP = 6
# What such a page holds beside a caption, and what a line of notes holds.
_LINES_PER_PAGE = 50
_NOTE_CHARACTERS = 85
# The lengths above which a text is broken into lines.
TITLE_CHARACTERS = 12
GROUP_CHARACTERS = 24
CELL_CHARACTERS = 30
HEADING_CHARACTERS = 76


def pieces(table: Table, page_width: float) -> list[Table]:
    """A wide table is divided between columns, and a long one between rows."""
    return [page for part in _narrow_parts(table, page_width) for page in _pages(part)]


def lines_of(text: str, most: int) -> list[str]:
    """Broken at a space or at punctuation if possible."""
    up_to = f".{{1,{most - 1}}}"
    # A number is cut only if nothing else helps, since its first half would pass for all of it.
    pattern = rf".{{1,{most}}}$|{up_to}(?:[ ,:/\[]|(?<=[A-Za-z]{{2}})-)|{up_to}[=_]|.{{{most}}}"
    return [line.strip() for line in re.findall(pattern, printable(text))] or [""]


def _width(text: str, most: int) -> float:
    """In Computer Modern, which is wider than Times. Bold digits are the widest."""

    def of(char: str) -> float:
        if not char.isascii():
            return 40  # it may have to be written as its code
        if char in " .,:;()[]'-iljtf":
            return 3
        return 7 if char.isupper() or char in "mw%<>=" else 4.5

    return max(sum(map(of, line)) for line in lines_of(text, most))


def _narrow_parts(table: Table, page_width: float) -> list[Table]:
    """Each has the first column. Columns under one heading stay together."""
    rows = [row for row in table.rows if not isinstance(row, Heading)]
    widths = [
        _COLUMN_GAP
        + max(
            [
                _width(column.title, TITLE_CHARACTERS),
                *(_width(row[k], CELL_CHARACTERS) for row in rows),
            ]
        )
        for k, column in enumerate(table.columns)
    ]
    parts: list[list[int]] = [[0]]
    used = widths[0]
    for block in _blocks(table.columns):
        heading = _width(table.columns[block[0]].group, GROUP_CHARACTERS) + _COLUMN_GAP
        width = max(heading, sum(widths[k] for k in block))
        if used + width > page_width and len(parts[-1]) > 1:
            parts.append([0])
            used = widths[0]
        parts[-1] += block
        used += width
    return [
        replace(
            table,
            columns=[table.columns[k] for k in part],
            rows=[
                row if isinstance(row, Heading) else [row[k] for k in part] for row in table.rows
            ],
            # The later parts refer to the first for these.
            notes=table.notes if part is parts[0] else (),
            caption=table.caption if part is parts[0] else "",
        )
        for part in parts
    ]


def _blocks(columns: list[Column]) -> list[list[int]]:
    blocks: list[list[int]] = []
    for k, column in enumerate(columns[1:], 1):
        if blocks and column.group and column.group == columns[k - 1].group:
            blocks[-1].append(k)
        else:
            blocks.append([k])
    return blocks


def _pages(table: Table) -> list[Table]:
    """A heading stays with its rows, or is repeated above those on the next page."""
    header = max(len(lines_of(column.title, TITLE_CHARACTERS)) for column in table.columns)
    header += max(len(lines_of(column.group, GROUP_CHARACTERS)) for column in table.columns)
    notes = len(" ".join([table.caption, *table.notes])) // _NOTE_CHARACTERS + 1
    lines = notes + sum(map(_height, table.rows))
    most = _LINES_PER_PAGE - header - 1
    # Pages of about the same length leave no last one with a row or two.
    per_page = min(most, math.ceil(lines / math.ceil(lines / most)) + 2)
    pages: list[list[Row]] = [[]]
    room = per_page - notes
    for section in _sections(table):
        needed = sum(map(_height, section))
        for k, row in enumerate(section):
            stays_whole = k == 0 and needed <= most // 2
            if (needed if stays_whole else _height(row)) > room and pages[-1]:
                repeated = [section[0]] if k and isinstance(section[0], Heading) else []
                pages.append(list(repeated))
                room = most - sum(map(_height, repeated))
            pages[-1].append(row)
            room -= _height(row)
    later = (replace(table, rows=rows, notes=(), caption="") for rows in pages[1:])
    return [replace(table, rows=pages[0]), *later]


def _sections(table: Table) -> list[list[Row]]:
    sections: list[list[Row]] = [[]]
    for row in table.rows:
        if isinstance(row, Heading):
            sections.append([])
        sections[-1].append(row)
    return sections


def _height(row: Row) -> int:
    if isinstance(row, Heading):
        return len(lines_of(row, HEADING_CHARACTERS))
    lines = max(len(lines_of(cell, CELL_CHARACTERS)) for cell in row)
    return lines if lines == 1 else lines + 1  # with the space that sets it off
