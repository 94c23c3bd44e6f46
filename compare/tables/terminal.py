"""Tables as aligned text. Nothing is ever cut: a name that does not fit gets a line of its own."""

import textwrap

from rich.cells import cell_len

from compare.tables.table import Heading, Table
from qcars.system.terminal import printable

WIDTH = 80
_SPACE = "  "


def render(tables: list[Table]) -> str:
    return "\n\n".join("\n".join(line.rstrip() for line in _lines(t)) for t in tables) + "\n"


def wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text),
        WIDTH,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _lines(table: Table) -> list[str]:
    titles = [column.title for column in table.columns]
    rows = [row if isinstance(row, Heading) else list(map(printable, row)) for row in table.rows]
    full = [titles, *(row for row in rows if not isinstance(row, Heading))]
    widths = [max(map(cell_len, cells)) for cells in zip(*full, strict=True)]
    for group, first, end in table.groups():
        widths[first] += max(0, cell_len(group) - _span(widths[first:end]))
    widths[0] = min(widths[0], max(len(titles[0]), WIDTH - _span(widths) + widths[0]))

    def line(cells: list[str]) -> str:
        parts = []
        for cell, width, column in zip(cells, widths, table.columns, strict=True):
            padding = " " * (width - cell_len(cell))
            parts.append(cell + padding if column.is_text else padding + cell)
        return _SPACE.join(parts)

    lines = wrapped(table.title)
    if spans := table.groups():
        lines.append(_SPACE.join(_group(group, _span(widths[a:b])) for group, a, b in spans))
    lines += [line(titles), "-" * min(_span(widths), WIDTH)]
    for index, row in enumerate(rows):
        if isinstance(row, Heading):
            if index > 0:
                lines.append("")
            lines += wrapped(row, _SPACE)
        elif cell_len(row[0]) > widths[0]:
            lines += [row[0], line(["", *row[1:]])]
        else:
            lines.append(line(row))
    if table.notes:
        lines += ["", *wrapped(" ".join(table.notes))]
    return lines


def _span(widths: list[int]) -> int:
    return sum(widths) + len(_SPACE) * (len(widths) - 1)


def _group(name: str, width: int) -> str:
    return f" {name} ".center(width, "-") if name and len(name) + 4 <= width else name.center(width)
