"""Tables as LaTeX, with booktabs. The file compiles alone, and can be input into a paper."""

import re
import unicodedata
from collections import Counter

from compare.tables.table import Bold, Heading, Row, Table
from qcars.system.terminal import printable

# A float cannot run over a page.
_ROWS_PER_TABLE = 45
# The length above which a name is broken into lines.
_LINE_CHARACTERS = 24
_OPENING = r"""% Compile this file, or \input it in a document that uses the package booktabs.
% With the package graphicx, a table that is wider than the text is scaled to fit.
\makeatletter
\ifx\@nodocument\relax\def\qcarsEnd{}\else
\documentclass{article}\usepackage{booktabs,graphicx}\usepackage[margin=15mm]{geometry}
\def\qcarsEnd{\end{document}}\begin{document}
\fi
\long\def\qcarsFit#1{\sbox0{#1}\@tempswafalse
\ifdefined\resizebox\ifdim\wd0>\linewidth\@tempswatrue\fi\fi
\if@tempswa\resizebox{\linewidth}{!}{#1}\else\usebox0\fi}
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
    uses = Counter[str]()
    for table in tables:
        pages = _pages(table)
        for number, rows in enumerate(pages, 1):
            title = table.title + (f" ({number} of {len(pages)})" if len(pages) > 1 else "")
            key = table.key or re.sub(r"[^a-z0-9]+", "-", table.title.lower().split(":")[0])
            uses[key] += 1
            label = f"tab:{key}" + (f"-{uses[key]}" if uses[key] > 1 else "")
            # LaTeX fails once too many floats are waiting for a place.
            parts.append(
                _float(table, title, label, rows)
                + ("\n\\clearpage" if len(parts) % 12 == 0 else "")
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


def _float(table: Table, title: str, label: str, rows: list[Row]) -> str:
    caption = f"{title}. {table.caption}" if table.caption else title
    alignment = "".join("l" if column.is_text else "r" for column in table.columns)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{_breakable(caption)}}}\label{{{label}}}\smallskip",
        r"\qcarsFit{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
    ]
    if spans := table.groups():
        lines.append(
            _row([rf"\multicolumn{{{b - a}}}{{c}}{{{_stacked(g, 'c')}}}" for g, a, b in spans])
        )
        lines.append("".join(rf"\cmidrule(lr){{{a + 1}-{b}}}" for g, a, b in spans if g))
    lines += [_row([escaped(c.title) for c in table.columns]), r"\midrule"]
    for row in rows:
        if isinstance(row, Heading):
            text = _stacked(row, "l", 4)
            lines.append(_row([rf"\multicolumn{{{len(alignment)}}}{{l}}{{\textit{{{text}}}}}"]))
        else:
            lines.append(
                _row(
                    [
                        rf"\textbf{{{escaped(c)}}}" if isinstance(c, Bold) else _stacked(c, "l", 2)
                        for c in row
                    ]
                )
            )
    lines += [r"\bottomrule", r"\end{tabular}%", "}"]
    if table.notes:
        lines.append(rf"\par\smallskip {escaped(' '.join(table.notes))}")
    return "\n".join([*lines, r"\end{table}"])


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _breakable(text: str) -> str:
    """A line may also end after a comma within a method's parameters."""
    return re.sub(r",(?=[A-Za-z])", r",\\allowbreak ", escaped(text))


def _stacked(text: str, alignment: str, widths: int = 1) -> str:
    """In lines of a multiple of the usual width, broken at a space or punctuation if possible."""
    most = widths * _LINE_CHARACTERS
    lines = re.findall(rf".{{1,{most}}}$|.{{1,{most - 1}}}[ ,:/\[]|.{{{most}}}", printable(text))
    if len(lines) < 2:
        return escaped(text)
    return rf"\shortstack[{alignment}]{{" + r"\\".join(map(escaped, lines)) + "}"
