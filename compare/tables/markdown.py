"""Tables as Markdown."""

import html
import re

from compare.tables.table import Bold, Heading, Table
from qcars.system.terminal import printable


def render(tables: list[Table]) -> str:
    return "\n\n".join(map(_table, tables)) + "\n"


def escaped(text: str) -> str:
    # An address would become a link of its own accord.
    marked = re.sub(r"[\\`*_\[\]|~$@]|:(?=//)|(?<=www)\.", r"\\\g<0>", printable(text))
    return html.escape(marked, quote=False)


def _table(table: Table) -> str:
    rows = [
        [escaped(f"{column.group} {column.title}") for column in table.columns],
        [":--" if column.is_text else "--:" for column in table.columns],
    ]
    for row in table.rows:
        cells = [Bold(row)] + [""] * (len(table.columns) - 1) if isinstance(row, Heading) else row
        rows.append([f"**{escaped(c)}**" if isinstance(c, Bold) else escaped(c) for c in cells])
    body = "\n".join(f"| {' | '.join(cells)} |" for cells in rows)
    return "\n\n".join(
        filter(
            None,
            [
                f"### {escaped(table.title)}",
                escaped(table.caption),
                body,
                escaped(" ".join(table.notes)),
            ],
        )
    )
