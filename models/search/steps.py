"""Writes down why a case's columns went and how it was split. docs/certificates.md has the form."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from models.search.case import UNWRITTEN, Case
from models.search.duals import Duals


def dual_step(case: Case, duals: Duals) -> tuple[Case, str]:
    """The step, and the case with numbers for the rows that the step is the first to use."""
    place, number = {row: k for k, row in enumerate(case.rows)}, case.number.copy()
    new: list[Any] = []
    numbers = []
    for row in duals.rows:
        known = int(number[place[row]]) if row in place else UNWRITTEN
        if known == UNWRITTEN:
            known = case.written + len(new)
            new.append([row.reason[0], *map(hexadecimal, row.sets), *row.reason[1:]])
            if row in place:
                number[place[row]] = known
        numbers.append(known)
    used = np.flatnonzero(duals.fixed)
    step = {
        "new": new,
        "unit": str(duals.unit),
        "fixed": [used.tolist(), duals.fixed[used].tolist()],
        "rows": [numbers, duals.listed.tolist()],
    }
    return replace(case, number=number, written=case.written + len(new)), as_line(step)


def hexadecimal(nodes: bytes) -> str:
    return f"{int.from_bytes(nodes, 'little'):x}"


def as_line(step: dict[str, Any]) -> str:
    return json.dumps(step, separators=(",", ":"))
