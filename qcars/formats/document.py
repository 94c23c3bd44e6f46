"""Splits an instance file into header fields and sections, each with its place."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from qcars.errors import InputError, suggestion
from qcars.formats.text import printable

COORDINATES = "NODE_COORD_SECTION"
DISPLAY = "DISPLAY_DATA_SECTION"
COSTS = "EDGE_WEIGHT_SECTION"
FEES = "RETURN_RATE_SECTION"
BONUSES = "BONUS_SATISFACTION_SECTION"
_SECTIONS = (COORDINATES, DISPLAY, COSTS, FEES, BONUSES)
_KEYS = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "CARS_NUMBER"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
)
_COMMENT_LINE = re.compile(r"^[ \t]*#.*", re.MULTILINE)
_WORD_LINE = re.compile(
    r"\n[ \t\f\v]*(?![\s\d+.,-]|\Z|(?:nan|inf|infinity)\b)(\w*)[ \t]*([:=]?)", re.IGNORECASE
)


class Field(NamedTuple):
    value: str
    position: int


class Section(NamedTuple):
    """The numbers of a section are `text[start:end]`."""

    name: str
    start: int
    end: int


@dataclass
class Document:
    text: str
    source: str
    header: dict[str, Field] = field(default_factory=dict)
    sections: dict[str, Section] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    has_eof: bool = False

    def line(self, position: int) -> int:
        # The text starts with a line end of ours.
        return max(1, self.text.count("\n", 0, position + 1))

    def fault(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.line(position)}: {cause}")

    def fault_at_end(self, cause: str) -> InputError:
        return self.fault(len(self.text.rstrip()) - 1, cause)

    def rest_of_line(self, position: int) -> tuple[str, int]:
        end = self.text.index("\n", position)
        return printable(self.text[position : min(end, position + 10_000)]), end


def split(text: str, source: str) -> Document:
    """Every line becomes a field, a comment or part of a section, or is refused."""
    if "#" in text:
        text = _COMMENT_LINE.sub("", text)
    document = Document(f"\n{text}\n", source)
    if not text or text.isspace():
        raise document.fault(0, "the file is empty")
    lines = list(_WORD_LINE.finditer(document.text))
    first = next((i for i, match in enumerate(lines) if _is_keyword(match)), None)
    if first is None:
        raise document.fault(0, "not a CaRS instance: there is no header line like DIMENSION : 13")
    _read_title(document, lines[first].start())
    ends = [match.start() for match in lines[first + 1 :]] + [len(document.text)]
    for match, end in zip(lines[first:], ends, strict=True):
        key = match[1].upper()
        if key == "EOF":
            _read_footer(document, match.end())
            break
        if key in _SECTIONS:
            _require_new(document, key, match.start(1))
            document.sections[key] = Section(key, match.end(), end)
        elif key in _KEYS:
            _read_field(document, key, match.end(), end)
        else:
            raise _unknown(document, match)
    return document


def _is_keyword(match: re.Match[str]) -> bool:
    """In a title such as "Name of the file", a key is only a word."""
    key = match[1].upper()
    return key in _SECTIONS or (key in _KEYS and (bool(match[2]) or match[1].isupper()))


def _read_title(document: Document, end: int) -> None:
    title = document.text[:end]
    if setting := re.search(r"^[ \t]*([A-Z_]+)[ \t]*:[ \t]*[\d.]+[ \t]*$", title, re.MULTILINE):
        raise document.fault(setting.start(1), _unknown_key(setting[1]))
    document.comments += filter(None, map(printable, title.split("\n")))


def _read_footer(document: Document, start: int) -> None:
    document.has_eof = True
    footer = document.text[start:]
    data = rf"^[ \t]*(?:[\d.+-][\d.+\- \t]*$|{'|'.join(_SECTIONS)})"
    if more := re.search(data, footer, re.MULTILINE | re.IGNORECASE):
        raise document.fault(start + more.start(), "there is more data after EOF")
    document.comments += filter(None, map(printable, footer.split("\n")))


def _read_field(document: Document, key: str, start: int, end: int) -> None:
    value, line_end = document.rest_of_line(start)
    if stray := re.search(r"\S", document.text[line_end:end]):
        raise document.fault(line_end + stray.start(), "numbers outside any section")
    if key == "COMMENT":
        document.comments.append(value)
    else:
        _require_new(document, key, start - 1)
        document.header[key] = Field(value, start - 1)


def _require_new(document: Document, key: str, position: int) -> None:
    earlier = document.header.get(key) or document.sections.get(key)
    if earlier:
        line = document.line(earlier[1] - 1)
        raise document.fault(position, f"{key} is repeated: it is also on line {line}")


def _unknown(document: Document, match: re.Match[str]) -> InputError:
    key, position = match[1].upper(), match.start(1)
    if key.endswith("_SECTION"):
        hint = suggestion(key, _SECTIONS) if "PASSENGER" not in key else ""
        cause = f"{key:.60} is not part of QCaRS, and ignoring it could change the problem.{hint}"
    elif match[2] and key:
        cause = _unknown_key(key)
    else:
        line, end = document.rest_of_line(position)
        cause = f"{line[:40]!r} is not a number, a key or a section."
        cut_off = not document.text[end:].strip()
        cause += " Is the file cut off?" if cut_off else suggestion(key, _KEYS + _SECTIONS)
    return document.fault(position, cause)


def _unknown_key(key: str) -> str:
    cause = f"{key:.60} is not a key of QCaRS, and ignoring it could change the problem."
    return cause + (" Give the quota with --quota." if "QUOTA" in key else suggestion(key, _KEYS))
