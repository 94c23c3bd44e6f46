"""Tables as LaTeX, with booktabs. The file compiles alone, and can be input into a paper."""

import unicodedata

from compare.tables.table import Bold, Heading, Row, Table
from qcars.formats.text import printable

# A float cannot run over a page.
_ROWS_PER_TABLE = 45
_OPENING = r"""% Compile this file, or \input it in a document that uses the package booktabs.
\makeatletter
\ifx\@nodocument\relax\def\qcarsEnd{}\else
\documentclass{article}\usepackage{booktabs}\usepackage[margin=15mm]{geometry}
\def\qcarsEnd{\end{document}}\begin{document}
\fi
\makeatother"""
_SPECIAL = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    # After a line break, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u0327"


def render(tables: list[Table]) -> str:
    parts = [_OPENING]
    for table in tables:
        pages = _pages(table)
        for number, rows in enumerate(pages, 1):
            title = table.title + (f" ({number} of {len(pages)})" if len(pages) > 1 else "")
            # LaTeX can hold back only so many floats.
            parts.append(
                _float(table, title, rows) + ("\n\\clearpage" if len(parts) % 12 == 0 else "")
            )
    return "\n\n".join([*parts, r"\qcarsEnd"]) + "\n"


def escaped(text: str) -> str:
    return "".join(map(_character, printable(text)))


def _character(char: str) -> str:
    if char.isascii():
        return _SPECIAL.get(char, char)
    letter, *marks = list(unicodedata.normalize("NFD", char))
    is_known = ord(char) < 256 and letter.isascii() and all(mark in _ACCENTS for mark in marks)
    # pdflatex stops at a character that its fonts lack.
    return char if is_known else f"(U+{ord(char):04X})"


def _pages(table: Table) -> list[list[Row]]:
    has_headings = any(isinstance(row, Heading) for row in table.rows)
    pages: list[list[Row]] = [[]]
    for row in table.rows:
        if len(pages[-1]) >= _ROWS_PER_TABLE and isinstance(row, Heading) == has_headings:
            pages.append([])
        pages[-1].append(row)
    return pages


def _float(table: Table, title: str, rows: list[Row]) -> str:
    alignment = "".join("l" if column.is_text else "r" for column in table.columns)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{escaped(title)}}}\smallskip",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
    ]
    if spans := table.groups():
        lines.append(_row([rf"\multicolumn{{{b - a}}}{{c}}{{{escaped(g)}}}" for g, a, b in spans]))
        lines.append("".join(rf"\cmidrule(lr){{{a + 1}-{b}}}" for g, a, b in spans if g))
    lines += [_row([escaped(c.title) for c in table.columns]), r"\midrule"]
    for row in rows:
        if isinstance(row, Heading):
            lines.append(
                _row([rf"\multicolumn{{{len(alignment)}}}{{l}}{{\textit{{{escaped(row)}}}}}"])
            )
        else:
            lines.append(
                _row(
                    [
                        rf"\textbf{{{escaped(c)}}}" if isinstance(c, Bold) else escaped(c)
                        for c in row
                    ]
                )
            )
    lines += [r"\bottomrule", r"\end{tabular}"]
    if table.notes:
        lines.append(rf"\par\smallskip {escaped(' '.join(table.notes))}")
    return "\n".join([*lines, r"\end{table}"])


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
