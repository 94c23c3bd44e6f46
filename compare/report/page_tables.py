"""The tables that only the report has."""

from compare.analysis.comparison import Comparison
from compare.analysis.statistics import LEVEL, Statistics
from compare.tables import numbers, views
from compare.tables.paper_views import THIRD_COLUMN_NOTE
from compare.tables.table import Bold, Column, Table
from qcars.library.published import paper_runs, published


def gaps(comparison: Comparison) -> Table:
    claims = {name: published(reference.known) for name, reference in comparison.references.items()}
    columns = list(views.OPENING_COLUMNS)
    columns += [Column("Published")] * any(claims.values()) + list(map(Column, comparison.methods))
    rows = []
    for name in comparison.instances:
        row = views.opening_cells(comparison, name)
        if any(claims.values()):
            lowest = [f"{c.value}{' (refuted)' * c.refuted}" for c in claims[name]]
            row.append(lowest[0] if lowest else numbers.NONE)
        scores = [comparison.scores[name, method] for method in comparison.methods]
        least = min((s.mean_gap_percent or 0 for s in scores if s.is_complete), default=None)
        for s in scores:
            text = numbers.gap(s.mean_gap_percent)
            if s.failed or s.missing or not s.runs:
                text += f" ({views.remark(s)})"
            row.append(Bold(text) if s.is_complete and s.mean_gap_percent == least else text)
        rows.append(row)
    notes = ["Each method's mean gap in percent, with the lowest in bold.", numbers.STAR_NOTE]
    if any(claims.values()):
        notes.append(
            "Published is the lowest value in the literature; its source is beside the tour."
        )
    return Table("Gaps", columns, rows, notes)


def of_instance(comparison: Comparison, name: str) -> Table:
    known = comparison.references[name].known
    theirs = {method: paper_runs(known, method) for method in comparison.methods}
    columns = [Column("Method", is_text=True), *map(Column, ("Best", "Mean", "Hits", "Seconds"))]
    columns += [Column("Paper: best"), Column("Paper: mean")] * any(theirs.values())
    rows = []
    for method, paper in theirs.items():
        s = comparison.scores[name, method]
        row = [
            method,
            numbers.cost(s.best),
            numbers.mean(s.mean),
            f"{s.hits}/{s.runs}",
            numbers.seconds(s.seconds),
        ]
        if any(theirs.values()):
            row += [str(paper.best), str(paper.mean)] if paper else [numbers.NONE] * 2
        rows.append(row)
    return Table(
        "",
        columns,
        rows,
        [str(claim) for claim in published(known)]
        + [THIRD_COLUMN_NOTE] * bool(theirs.get("grasp-2p")),
    )


def ranks(statistics: Statistics) -> Table:
    columns = [
        Column("Method", is_text=True),
        *map(Column, ("Mean rank", "Mean gap %", "95 % interval")),
    ]
    rows = [
        [
            s.method,
            f"{s.mean_rank:.2f}",
            numbers.gap(s.mean_gap),
            f"{s.interval[0]:.2f} to {s.interval[1]:.2f}" if s.interval else numbers.NONE,
        ]
        for s in statistics.ranks
    ]
    notes = [
        "On each instance the lowest mean gap has rank 1, and ties share their ranks.",
        "The interval (Student's t) is where the mean gap would lie on more such instances.",
    ]
    return Table("Ranks", columns, rows, notes)


def pairs(statistics: Statistics) -> Table:
    columns = [Column("Ahead", is_text=True), Column("Behind", is_text=True)]
    columns += [
        *map(Column, ("Wins", "Ties", "Losses", "p-value", "Corrected")),
        Column("Finding", is_text=True),
    ]
    rows = [
        [
            pair.ahead,
            pair.behind,
            *map(str, (pair.wins, pair.ties, pair.losses)),
            *map(numbers.p_value, (pair.p, pair.holm_p)),
            "better" if pair.holm_p < LEVEL else "no clear difference" if pair.wins else "all tie",
        ]
        for pair in statistics.pairs
    ]
    note = "A corrected p-value below 0.05 says that chance is unlikely to explain the lead."
    return Table("Pairs", columns, rows, [note])
