"""A comparison for other programs: CSV and JSON."""

import csv
import io
import json
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from compare.analysis.comparison import Comparison
from compare.analysis.scores import Score
from qcars.result import FORMAT_VERSION


def as_csv(comparison: Comparison) -> str:
    """A row for each instance and method."""
    header = [entry.name for entry in fields(Score)]
    rows: list[Iterable[Any]] = [
        header,
        *(vars(score).values() for score in comparison.scores.values()),
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def as_json(comparison: Comparison) -> str:
    record = {
        "format_version": FORMAT_VERSION,
        "summary": [vars(summary) for summary in comparison.summaries.values()],
        "scores": [vars(score) for score in comparison.scores.values()],
        "runs": [run.to_dict() for run in comparison.runs],
        "contradictions": comparison.contradictions,
        "interrupted": comparison.interrupted,
        "store": comparison.store,
        "sessions": [session._asdict() for session in comparison.sessions],
        "environments": comparison.environments,
    }
    return json.dumps(record, default=str) + "\n"


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
