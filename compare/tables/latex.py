"""Tables and figures as LaTeX. A file compiles alone, and can be input into a paper.

Nothing is ever scaled. TeX measures each table or figure, and lets it span both columns if it must.
"""

import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from compare.tables import splitting
from compare.tables.table import Bold, Heading, Row, Table
from qcars.system.terminal import printable

# LaTeX fails once 52 floats are waiting for a place.
_FLOATS_BETWEEN_PAGE_BREAKS = 24
_OPENING = r"""% Compile this file, or \input it in a document that uses the package PACKAGE.
\makeatletter
\ifx\@nodocument\relax\def\qcarsEnd{}\else
\documentclass{article}\usepackage{PACKAGE}\usepackage[margin=15mm]{geometry}
\def\qcarsEnd{\end{document}}\begin{document}
\fi
\ifdefined\qcarsBox\else\newsavebox\qcarsBox\fi
\def\qcarsFont{\fontsize{8}{9.5}\selectfont\setlength{\tabcolsep}{3pt}}
% A float of kind #1: #2 above, the content #3, and #4 below. Wide content spans both columns.
\long\def\qcarsFloat#1#2#3#4{\sbox\qcarsBox{\qcarsFont#3}%
\ifdim\wd\qcarsBox>\textwidth\@latex@warning{This #1 is wider than the text, \the\textwidth}\fi
\edef\qcarsNoteWidth{\the\ifdim\wd\qcarsBox>\columnwidth\wd\qcarsBox\else\columnwidth\fi}%
\ifdim\wd\qcarsBox>\columnwidth\begin{#1*}[!tp]\centering#2\usebox\qcarsBox#4\end{#1*}%
\else\begin{#1}[!htbp]\centering#2\usebox\qcarsBox#4\end{#1}\fi}
\long\def\qcarsNotes#1{\par\smallskip
\parbox{\qcarsNoteWidth}{\qcarsFont\sloppy#1}}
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


class FigureFile(NamedTuple):
    path: Path
    key: str
    caption: str


def render(tables: list[Table], page_width: float = splitting.PAGE_WIDTH) -> str:
    """`page_width` is in points."""
    floats = []
    uses = Counter[str]()
    for table in tables:
        pieces = splitting.pieces(table, page_width)
        key = table.key or re.sub(r"[^a-z0-9]+", "-", table.title.lower().split(":")[0])
        labels = []
        for number, piece in enumerate(pieces, 1):
            uses[key] += 1
            labels.append(f"tab:{key}" + (f"-{uses[key]}" if uses[key] > 1 else ""))
            title = table.title + (f" (part {number} of {len(pieces)})" if len(pieces) > 1 else "")
            notes = _breakable(" ".join(filter(None, [piece.caption, *piece.notes])))
            if number > 1 and (table.caption or table.notes):
                notes = rf"The notes of Table~\ref{{{labels[0]}}} apply."
            floats.append(_table(piece, title, labels[-1], notes))
    return _file("booktabs", floats)


def render_figures(figures: list[FigureFile]) -> str:
    floats = [
        "\n".join(
            [
                r"\qcarsFloat{figure}{}",
                rf"{{\includegraphics{{{_findable(path)}}}}}",
                rf"{{\caption{{{_breakable(caption)}}}\label{{fig:{key}}}}}",
            ]
        )
        for path, key, caption in figures
    ]
    return _file("graphicx", floats)


def _findable(path: Path) -> str:
    """TeX cannot read some characters in a path. The bare name then serves within its folder."""
    return path.name if re.search(r"[%#{}\\]", str(path)) else path.as_posix()


def _file(package: str, floats: list[str]) -> str:
    parts = [_OPENING.replace("PACKAGE", package)]
    for number, text in enumerate(floats, 1):
        parts.append(text if number % _FLOATS_BETWEEN_PAGE_BREAKS else f"{text}\n\\clearpage")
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


def _table(table: Table, title: str, label: str, notes: str) -> str:
    alignment = "".join("l" if column.is_text else "r" for column in table.columns)
    lines = [
        r"\qcarsFloat{table}",
        rf"{{\caption{{{_breakable(title)}}}\label{{{label}}}\smallskip}}",
        rf"{{\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
    ]
    if spans := table.groups():
        groups = [
            rf"\multicolumn{{{b - a}}}{{c}}{{{_stacked(group, 'c', splitting.GROUP_CHARACTERS)}}}"
            for group, a, b in spans
        ]
        lines.append(_row(groups))
        lines.append("".join(rf"\cmidrule(lr){{{a + 1}-{b}}}" for g, a, b in spans if g))
    titles = [
        _stacked(column.title, side, splitting.TITLE_CHARACTERS)
        for column, side in zip(table.columns, alignment, strict=True)
    ]
    lines += [_row(titles), r"\midrule"]
    for row in table.rows:
        line = _row(_cells(row, len(alignment)))
        lines.append(line + r"\addlinespace" if "shortstack" in line else line)
    lines += [r"\bottomrule", r"\end{tabular}}", rf"{{\qcarsNotes{{{notes}}}}}" if notes else "{}"]
    return "\n".join(lines)


def _cells(row: Row, columns: int) -> list[str]:
    if isinstance(row, Heading):
        text = _stacked(row, "l", splitting.HEADING_CHARACTERS)
        return [rf"\multicolumn{{{columns}}}{{l}}{{\textit{{{text}}}}}"]
    return [
        rf"\textbf{{{escaped(cell)}}}"
        if isinstance(cell, Bold)
        else _stacked(cell, "l", splitting.CELL_CHARACTERS)
        for cell in row
    ]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _breakable(text: str) -> str:
    """A line may also end after a comma within a method's parameters, but not before a %."""
    breakable = re.sub(r",(?=[A-Za-z])", r",\\allowbreak ", escaped(text))
    return re.sub(r"(?<=\d) (?=\\%)", "~", breakable)


def _stacked(text: str, alignment: str, most: int) -> str:
    lines = splitting.lines_of(text, most)
    if len(lines) < 2:
        return escaped(text)
    return rf"\shortstack[{alignment}]{{" + r"\\".join(map(escaped, lines)) + "}"
