"""The numbers of one section, read in linear time, and the way back from a number to its line."""

import re
import sys
from collections.abc import Iterator

import numpy as np

from qcars.errors import InputError
from qcars.formats.document import CAR_NAMES, CITY_NAMES, Document, Section, missing_value_hint
from qcars.formats.notation import Notation, may_group_thousands
from qcars.numeric import Floats

# A section is parsed in pieces of this size, to bound the memory for its words.
_CHUNK_CHARACTERS = 2**20
_TOKEN = re.compile(r"\S+")
_SPACE = re.compile(r"\s")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?")
_WITH_COMMA = re.compile(r"(?<!\S)[^\s,]*,\S*")


def require_clear_commas(document: Document) -> None:
    """A comma is a decimal mark if the file shows that it cannot be anything else."""
    text = document.text
    spans = [
        (start, end)
        for name, start, end in document.sections.values()
        if name not in (CITY_NAMES, CAR_NAMES)
    ]
    with_commas = _numbers_with_commas(document, spans)
    if (first := next(with_commas, None)) is None:
        return
    # One number that has a single reading tells as much as all of them.
    clear = first[0]
    for match in with_commas:
        if may_group_thousands(clear):
            clear = match[0]
    has_points = any(text.find(".", start, end) >= 0 for start, end in spans)
    if has_points or Notation([clear]).meaning(",") != "decimal":
        why = "the file also has decimal points" if has_points else "it could also group thousands"
        raise document.fault(
            first.start(),
            f"the comma in {first[0][:30]!r} may be a decimal comma, but {why}: "
            "write decimals with a point, and do not group thousands",
        )


def _numbers_with_commas(
    document: Document, spans: list[tuple[int, int]]
) -> Iterator[re.Match[str]]:
    """Raises InputError at one whose comma cannot be a decimal mark."""
    for start, end in spans:
        if document.text.find(",", start, end) < 0:
            continue
        for match in _WITH_COMMA.finditer(document.text, start, end):
            if not _DECIMAL_COMMA.fullmatch(match[0]):
                raise document.fault(
                    match.start(),
                    f"the comma in {match[0][:30]!r} is no decimal comma: "
                    "separate numbers with spaces, and do not group thousands",
                )
            yield match


class SectionNumbers:
    def __init__(self, document: Document, section: Section) -> None:
        self.document = document
        self.section = section
        self._chunks = list(self._chunk_spans())
        parts = [self._parse(*span) for span in self._chunks]
        self._counts = [len(part) for part in parts]
        self.values: Floats = np.concatenate([np.empty(0), *parts])

    @classmethod
    def of(cls, document: Document, name: str) -> "SectionNumbers":
        if name not in document.sections:
            hint = "" if document.has_eof else " Is the file cut off?"
            raise document.fault_at_end(f"there is no {name}.{hint}")
        return cls(document, document.sections[name])

    def first_row_length(self) -> int:
        text = self.document.text
        first = _TOKEN.search(text, self.section.start, self.section.end)
        return len(text[first.start() : text.index("\n", first.start())].split()) if first else 0

    def fault(self, index: int, cause: str) -> InputError:
        """An error at the line of number `index`, or of the last number if there are fewer."""
        index = min(index, len(self.values) - 1)
        for (start, end), count in zip(self._chunks, self._counts, strict=True):
            if 0 <= index < count:
                token = list(_TOKEN.finditer(self.document.text, start, end))[index]
                return self.document.fault(token.start(), cause)
            index -= count
        return self.document.fault(self.section.start - 1, cause)

    def count_fault(self, expected: int, layout: str, row_lengths: set[int]) -> InputError:
        """Too few or too many numbers, blamed on the one row that stands out if there is one."""
        found = len(self.values)
        (name, start, end) = self.section
        cause = (
            f"{name} has too {'few' if found < expected else 'many'} numbers: "
            f"{found:,} where {expected:,} are expected ({layout})"
        )
        if found < expected and end == len(self.document.text):
            return self.fault(found, f"{cause}. Is the file cut off?")
        lengths = np.array([len(row.split()) for row in self.document.text[start:end].split("\n")])
        odd = np.flatnonzero(~np.isin(lengths, [0, *row_lengths]))
        if 0 < len(odd) <= 3:
            before = int(lengths[: odd[0]].sum())
            return self.fault(before, f"{cause}; this row has {lengths[odd[0]]}")
        return self.fault(expected, cause)

    def _chunk_spans(self) -> Iterator[tuple[int, int]]:
        _, start, end = self.section
        while start < end:
            space = _SPACE.search(self.document.text, min(start + _CHUNK_CHARACTERS, end), end)
            stop = space.start() if space else end
            yield start, stop
            start = stop

    def _parse(self, start: int, end: int) -> Floats:
        chunk = self.document.text[start:end]
        # Whole numbers, the usual case, can take NumPy's much faster but less careful parser.
        if chunk.isascii() and not chunk.encode().translate(None, b"0123456789 \t\n"):
            whole = np.fromstring(chunk, dtype=np.int64, sep=" ") if chunk.strip() else np.empty(0)
            if not (whole > 2**53).any():
                return whole.astype(np.float64)
        try:
            if "_" not in chunk:  # Python would read 1_0 as 10
                words = _pythonic(chunk).split()
                values = np.array(words, dtype=np.float64)
                # A number too large for a float must not pass for a closed road.
                for index in np.flatnonzero(values == np.inf).tolist():
                    if words[index][-1].isdigit() or words[index][-1] == ".":
                        values[index] = sys.float_info.max
                return values
        except ValueError:
            pass
        token = next(token for token in _TOKEN.finditer(chunk) if not _is_number(token[0]))
        cause = f"{token[0][:30]!r} in {self.section.name} is not a number."
        raise self.document.fault(start + token.start(), cause + missing_value_hint(token[0]))


def _pythonic(text: str) -> str:
    return text.replace(",", ".").replace("∞", "inf")


def _is_number(token: str) -> bool:
    try:
        float(_pythonic(token))
    except ValueError:
        return False
    return "_" not in token
