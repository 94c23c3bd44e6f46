"""The sections that name cities and cars: on each line an index, and then the name.

A name is written as a JSON string, so that it can hold anything. A plain one is read too.
"""

import json
import re
from collections.abc import Iterator, Sequence

from qcars.formats.document import Document
from qcars.formats.text import normalise

_LINE = re.compile(r"\S[^\n]*")
_ENTRY = re.compile(r"(\d{1,9})\s+(\S.*?)\s*")


def read_names(document: Document, section: str, count: int) -> list[str] | None:
    if section not in document.sections:
        return None
    _, start, end = document.sections[section]
    by_index: dict[int, str] = {}
    for line in _LINE.finditer(document.text, start, end):
        entry = _ENTRY.fullmatch(line[0])
        if not entry or int(entry[1]) in by_index:
            raise document.fault(line.start(), f"{section} needs a new index and then a name")
        try:
            by_index[int(entry[1])] = json.loads(entry[2]) if entry[2][0] == '"' else entry[2]
        except ValueError:
            raise document.fault(
                line.start(), f"the quotes in {entry[2]:.40} do not match"
            ) from None
    if sorted(by_index) not in (list(range(count)), list(range(1, count + 1))):
        raise document.fault(start - 1, f"{section} needs {count} names, counted from 0 or from 1")
    return [by_index[index] for index in sorted(by_index)]


def name_lines(section: str, names: Sequence[str] | None) -> Iterator[str]:
    if names:
        yield section
        for index, name in enumerate(names):
            # Reading would change some characters, such as a no-break space, unless escaped.
            is_plain = name.isprintable() and normalise(name) == name
            yield f" {index} {json.dumps(name, ensure_ascii=not is_plain)}"
