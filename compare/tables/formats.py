"""A comparison as text. A new output format is one more line in FORMATS."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from compare.analysis.comparison import Comparison
from compare.tables import latex, markdown, records, terminal, views
from compare.tables.table import Table

View = Callable[[Comparison], list[Table]]


class Layout(NamedTuple):
    """The views to use where lines are short and where they are not, and the keys to split by."""

    narrow: View
    wide: View
    split_by: Sequence[str]

    def tables(self, comparison: Comparison, view: View) -> list[Table]:
        return [*view(comparison), *(views.split(comparison, key) for key in self.split_by)]


FORMATS: dict[str, Callable[[Comparison, Layout], str]] = {
    "table": lambda comparison, layout: terminal.render(layout.tables(comparison, layout.narrow)),
    "markdown": lambda comparison, layout: markdown.render(layout.tables(comparison, layout.wide)),
    "latex": lambda comparison, layout: latex.render(layout.tables(comparison, layout.wide)),
    "csv": lambda comparison, layout: records.as_csv(comparison, layout.split_by),
    "json": lambda comparison, layout: records.as_json(comparison, layout.split_by),
}


def render(
    comparison: Comparison, form: str, view: View | None = None, split_by: Sequence[str] = ()
) -> str:
    return FORMATS[form](comparison, Layout(view or views.narrow, view or views.wide, split_by))
