"""The tables of a comparison."""

from collections import Counter

from compare.analysis.comparison import Comparison
from compare.analysis.groups import groups
from compare.analysis.reference import Reference
from compare.analysis.scores import Score, Summary
from compare.tables import numbers
from compare.tables.table import Bold, Column, Heading, Row, Table

OPENING_COLUMNS = (Column("Instance", is_text=True), *map(Column, ("Cities", "Cars", "Best known")))
_METHODS_PER_TABLE = 3
_MOST_FAILURES = 20
_MARK_NOTES = {
    "late": "Late runs found their tour after the time limit.",
    "disturbed": "Disturbed runs were suspended or starved of processor time.",
}
_HITS_NOTE = "Hits are the runs that reached the best known value; seconds are for one run."


def narrow(comparison: Comparison) -> list[Table]:
    return [by_instance(comparison), *failures(comparison), summary(comparison)]


def wide(comparison: Comparison) -> list[Table]:
    methods = comparison.methods
    starts = range(0, len(methods), _METHODS_PER_TABLE)
    tables = [side_by_side(comparison, methods[k : k + _METHODS_PER_TABLE]) for k in starts]
    return [*tables, *failures(comparison), summary(comparison)]


def by_instance(comparison: Comparison) -> Table:
    columns = [
        Column("Method", is_text=True),
        *map(Column, ("Best", "Mean", "Hits", "Seconds")),
        *(Column(title, "Gap %") for title in ("best", "mean")),
        Column("", is_text=True),
    ]
    rows: list[Row] = []
    for name, instance in comparison.instances.items():
        rows.append(
            Heading(
                f"{name} ({numbers.size_of(instance)}): {described(comparison.references[name])}"
            )
        )
        for method in comparison.methods:
            s = comparison.scores[name, method]
            gaps = numbers.gap(s.best_gap_percent), numbers.gap(s.mean_gap_percent)
            figures = numbers.cost(s.best), numbers.mean(s.mean), f"{s.hits}/{s.runs}"
            rows.append([method, *figures, numbers.seconds(s.seconds), *gaps, remark(s)])
    return Table("", columns, rows, [_HITS_NOTE])


def opening_cells(comparison: Comparison, name: str) -> list[str]:
    """The cells under OPENING_COLUMNS."""
    instance, reference = comparison.instances[name], comparison.references[name]
    value = numbers.starred(reference.value, reference.proved)
    return [name, str(instance.n_cities), str(instance.n_cars), value]


def side_by_side(comparison: Comparison, methods: list[str]) -> Table:
    """The layout of the paper's tables."""
    columns = list(OPENING_COLUMNS)
    for method in methods:
        titles = (
            ("Cost", "Bound") if method in comparison.exact_methods else ("Min", "Mean", "Hits")
        )
        columns += (Column(title, method) for title in (*titles, "T (s)"))
    rows = []
    for name in comparison.instances:
        row = opening_cells(comparison, name)
        for method in methods:
            s = comparison.scores[name, method]
            is_exact = method in comparison.exact_methods
            best = numbers.starred(s.best, s.proved or not is_exact)
            row.append(Bold(best) if _is_best_of_all(comparison, s) else best)
            row += [numbers.cost(s.bound)] if is_exact else [numbers.mean(s.mean), str(s.hits)]
            row.append(
                numbers.seconds(s.seconds) + (f" ({remark(s)})" if s.failed or s.missing else "")
            )
        rows.append(row)
    notes = ["The best cost of any method is in bold.", numbers.STAR_NOTE, _HITS_NOTE]
    return Table(f"Results of {numbers.listed(methods)}", columns, rows, notes)


def _is_best_of_all(comparison: Comparison, score: Score) -> bool:
    best = comparison.references[score.instance].best
    if score.best is None or best is None:
        return False
    return not comparison.instances[score.instance].is_cheaper(best.cost or 0, score.best)


def summary(comparison: Comparison) -> Table:
    title = f"Summary of {numbers.counted(len(comparison.instances), 'instance')}"
    note = (
        "Gaps are those of the best and of the mean run, averaged over the instances on which the "
        "method found a tour. PI is the primal integral: the gap averaged over time, from 0 to 10. "
        "Reached counts the instances where it met the best known value."
    )
    marks = [_MARK_NOTES[mark] for mark in _marks(comparison)]
    rows = [_summary_row(comparison, s) for s in comparison.summaries.values()]
    return Table(title, _summary_columns(comparison), rows, [note, *marks])


def split(comparison: Comparison, key: str) -> Table:
    """The summary again, for each group of instances."""
    rows: list[Row] = []
    for group in groups(comparison, [key]):
        rows.append(Heading(f"{group.name} ({numbers.counted(len(group.instances), 'instance')})"))
        rows += (_summary_row(comparison, s) for s in group.summaries)
    return Table(f"Summary by {key}", _summary_columns(comparison), rows)


def _marks(comparison: Comparison) -> list[str]:
    """Those of the rare counts that any method has, and that so get a column."""
    summaries = comparison.summaries.values()
    return [mark for mark in _MARK_NOTES if any(getattr(s, mark) for s in summaries)]


def _summary_columns(comparison: Comparison) -> list[Column]:
    titles = [
        "PI",
        "Reached",
        "Proved",
        "T (s)",
        "Failed",
        "Missing",
        *map(str.capitalize, _marks(comparison)),
    ]
    return [
        Column("Method", is_text=True),
        *(Column(title, "Gap %") for title in ("best", "mean")),
        *map(Column, titles),
    ]


def _summary_row(comparison: Comparison, s: Summary) -> list[str]:
    return [
        s.method,
        numbers.gap(s.best_gap_percent),
        numbers.gap(s.mean_gap_percent),
        numbers.NONE if s.primal_integral is None else f"{s.primal_integral:.2f}",
        f"{s.reached}/{s.instances}",
        str(s.proved) if s.method in comparison.exact_methods else numbers.NONE,
        numbers.seconds(s.seconds),
        str(s.failed),
        str(s.missing),
        *(str(getattr(s, mark)) for mark in _marks(comparison)),
    ]


def failures(comparison: Comparison) -> list[Table]:
    """One table, or none if no run failed."""
    by_cause: dict[tuple[str, str], Counter[str]] = {}
    for run in comparison.failures:
        by_cause.setdefault((run.method, run.error or run.status), Counter())[run.instance] += 1
    rows: list[Row] = []
    for (method, cause), instances in list(by_cause.items())[:_MOST_FAILURES]:
        rows.append(Heading(f"{method}: {cause}".replace(":\n", ": ", 1).replace("\n", " | ")))
        rows += ([name, str(count)] for name, count in instances.items())
    more = len(by_cause) - _MOST_FAILURES
    notes = [f"The JSON format lists {numbers.counted(more, 'more cause')}."] if more > 0 else []
    return (
        [Table("Failed runs", [Column("Instance", is_text=True), Column("Runs")], rows, notes)]
        if rows
        else []
    )


def remark(score: Score) -> str:
    counts = {what: getattr(score, what) for what in ("failed", "missing", *_MARK_NOTES)}
    if lacking := [f"{count} {what}" for what, count in counts.items() if count]:
        return ", ".join(lacking)
    if not score.runs:
        return "too large"
    if score.proved:
        return "proved"
    return "" if score.bound is None else f">= {numbers.cost(score.bound)}"


def described(reference: Reference) -> str:
    if reference.value is None:
        return "infeasible, proved" if reference.is_infeasible else "no tour is known"
    proof = "proved" if reference.proved else "unproved"
    return f"best known {numbers.cost(reference.value)}, {proof} ({reference.source})"
