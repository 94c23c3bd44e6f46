"""The tables of a comparison."""

from collections import Counter

from compare.analysis.comparison import Comparison
from compare.analysis.groups import groups
from compare.analysis.reference import Reference
from compare.analysis.scores import Score, Summary, by_merit
from compare.tables import numbers
from compare.tables.protocol import protocol
from compare.tables.statistics_views import tests
from compare.tables.table import Bold, Column, Heading, Row, Table

OPENING_COLUMNS = (Column("Instance", is_text=True), *map(Column, ("Cities", "Cars", "Best known")))
_METHODS_PER_TABLE = 3
_MOST_FAILURES = 20
_MARK_NOTES = {
    "late": "Late runs found their tour after the time limit.",
    "disturbed": "Disturbed runs were suspended or starved of processor time.",
}
_BOUND_NOTE = (
    "Some best known values are not proved, so the gap under bound is the mean run's to the best "
    "proved bound: the most that it can be above the optimum."
)
_HITS_NOTE = "Hits are the runs that reached the best known value; seconds are for one run."


def narrow(comparison: Comparison) -> list[Table]:
    return [by_instance(comparison), *failures(comparison), *tests(comparison), summary(comparison)]


def wide(comparison: Comparison) -> list[Table]:
    methods = comparison.methods
    starts = range(0, len(methods), _METHODS_PER_TABLE)
    tables = [side_by_side(comparison, methods[k : k + _METHODS_PER_TABLE]) for k in starts]
    return [*tables, *failures(comparison), summary(comparison), *tests(comparison)]


def by_instance(comparison: Comparison) -> Table:
    columns = [
        Column("Method", is_text=True),
        *map(Column, ("Best", "Mean", "Hits", "Seconds")),
        *_gap_columns(comparison),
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
            gaps = _gap_cells(comparison, s)
            figures = numbers.cost(s.best), numbers.mean(s.mean), f"{s.hits}/{s.runs}"
            rows.append([method, *figures, numbers.seconds(s.seconds), *gaps, remark(s)])
    return Table("", columns, rows, [_HITS_NOTE])


def _shows_bounds(comparison: Comparison) -> bool:
    return any(r.bound and not r.proved for r in comparison.references.values())


def _gap_columns(comparison: Comparison) -> list[Column]:
    titles = ["best", "mean"]
    if _shows_bounds(comparison):
        titles.append("bound")
    return [Column(title, "Gap %") for title in titles]


def _gap_cells(comparison: Comparison, figures: Score | Summary) -> list[str]:
    gaps = [figures.best_gap_percent, figures.mean_gap_percent, figures.gap_to_bound_percent]
    return list(map(numbers.gap, gaps[: 3 if _shows_bounds(comparison) else 2]))


def opening_cells(comparison: Comparison, name: str) -> list[str]:
    """The cells under OPENING_COLUMNS."""
    instance = comparison.instances[name]
    reference = comparison.references[name]
    value = numbers.starred(reference.value, reference.proved)
    return [name, str(instance.n_cities), str(instance.n_cars), value]


def side_by_side(comparison: Comparison, methods: list[str]) -> Table:
    """The layout of the paper's tables."""
    columns = list(OPENING_COLUMNS)
    for method in methods:
        titles = (
            ("Cost", "Bound")
            if method in comparison.exact_methods
            else ("Min", "Mean", "SD", "Hits")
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
            spread = numbers.mean(s.mean), numbers.deviation(s.deviation), f"{s.hits}/{s.runs}"
            row += [numbers.cost(s.bound)] if is_exact else spread
            row.append(
                numbers.seconds(s.seconds) + (f" ({remark(s)})" if s.failed or s.missing else "")
            )
        rows.append(row)
    notes = ["The best cost of any method is in bold.", numbers.STAR_NOTE]
    if not comparison.exact_methods.issuperset(methods):
        notes += "SD is the standard deviation of the runs' costs.", _HITS_NOTE
    title = f"Results of {numbers.listed(methods)}"
    return Table(title, columns, rows, notes, "results", protocol(comparison, methods))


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
    marks = [_BOUND_NOTE] if _shows_bounds(comparison) else []
    marks += [_MARK_NOTES[mark] for mark in _marks(comparison)]
    rows = [_summary_row(comparison, s) for s in by_merit(comparison.summaries.values())]
    caption = protocol(comparison, comparison.methods)
    return Table(title, _summary_columns(comparison), rows, [note, *marks], "summary", caption)


def split(comparison: Comparison, key: str) -> Table:
    """The summary again, for each group of instances."""
    rows: list[Row] = []
    for group in groups(comparison, [key]):
        rows.append(Heading(f"{group.name} ({numbers.counted(len(group.instances), 'instance')})"))
        rows += (_summary_row(comparison, s) for s in by_merit(group.summaries))
    return Table(f"Summary by {key}", _summary_columns(comparison), rows, key=f"by-{key}")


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
        *_gap_columns(comparison),
        *map(Column, titles),
    ]


def _summary_row(comparison: Comparison, s: Summary) -> list[str]:
    return [
        s.method,
        *_gap_cells(comparison, s),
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
    text = f"best known {numbers.cost(reference.value)}, {proof} ({reference.source})"
    has_gap = reference.bound and not reference.proved
    return f"{text}; bound {numbers.cost(reference.bound)}" if has_gap else text
