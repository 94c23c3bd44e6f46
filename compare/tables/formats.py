"""A comparison as text. A new output format is one more line in FORMATS."""

from collections.abc import Callable

from compare.analysis.comparison import Comparison
from compare.tables import latex, markdown, records, terminal, views
from compare.tables.table import Table

View = Callable[[Comparison], list[Table]]

# Each takes the comparison, and the views to use where lines are short and where they are not.
FORMATS: dict[str, Callable[[Comparison, View, View], str]] = {
    "table": lambda comparison, narrow, _: terminal.render(narrow(comparison)),
    "markdown": lambda comparison, _, wide: markdown.render(wide(comparison)),
    "latex": lambda comparison, _, wide: latex.render(wide(comparison)),
    "csv": lambda comparison, *_: records.as_csv(comparison),
    "json": lambda comparison, *_: records.as_json(comparison),
}


def render(comparison: Comparison, form: str, view: View | None = None) -> str:
    return FORMATS[form](comparison, view or views.narrow, view or views.wide)
