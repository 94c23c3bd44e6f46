"""The outcome of tuning, as a table and in sentences."""

from compare.methods.values import shown
from compare.tables import numbers
from compare.tables.table import Column, Table
from compare.tuning.outcome import FAILED_GAP, Tuning


def best_settings(tuning: Tuning, most: int) -> Table:
    """Those that came furthest are first. The defaults are always listed."""
    ranked = tuning.ranked
    listed = [t for place, t in enumerate(ranked) if place < most or t is tuning.trials[0]]
    columns = [*map(Column, (*tuning.domains, "Behind", "Runs")), Column("", is_text=True)]
    rows = []
    for trial in listed:
        marks = []
        if trial.won:
            marks.append("winner")
        if trial is tuning.trials[0]:
            marks.append("defaults")
        if trial.dropped:
            marks.append("dropped")
        if trial.failed:
            marks.append(f"{trial.failed} failed")
        if not trial.runs:
            marks.append("refused")
        values = map(shown, trial.parameters.values())
        behind = numbers.gap(round(trial.behind_percent, 9) + 0 if trial.runs else None)
        rows.append([*values, behind, str(trial.runs), ", ".join(marks)])
    title = (
        f"The best of {numbers.counted(len(tuning.trials), 'setting')}, from "
        f"{numbers.counted(tuning.runs, 'run')} on "
        f"{numbers.counted(len(tuning.instances), 'instance')}"
    )
    notes = [
        f"In the race, the winner's mean gap was {numbers.gap(ranked[0].gap_percent)} %. Gaps are "
        "to the best known value. Where there is none, they are to the first tour found.",
        "Behind is how much higher a setting's mean gap was than the winner's, on the "
        "runs that both had. Poor settings are dropped after few runs, so for them this "
        "figure is rough.",
    ]
    if tuning.failed:
        notes.append(f"A failed run counts as {FAILED_GAP:g} %.")
    return Table(title, columns, rows, notes)


def verdict(tuning: Tuning) -> list[str]:
    """The finding, and then the evidence."""
    found = tuning.confirmation
    if tuning.interrupted:
        return ["Tuning was interrupted.", "The best setting so far is not confirmed."]
    if found is None:
        return ["No setting was better than the defaults.", "They won the race."]
    if tuning.is_better:
        finding = "The winner is better than the defaults."
    elif tuning.challenger:
        finding = (
            f"Keep the defaults: on fresh runs the race's winner, {tuning.challenger.method}, "
            "was no better."
        )
    else:
        finding = "The winner is not clearly better than the defaults: its lead may be chance."
    return [
        finding,
        f"With {numbers.counted(found.runs, 'fresh seed')} on each instance, its mean gap is "
        f"{numbers.gap(found.gap_percent)} % against {numbers.gap(found.default_gap_percent)} %.",
        f"Of the {found.compared}, it wins {found.wins}, ties {found.ties} and loses "
        f"{found.losses} (Wilcoxon's one-sided test, p-value {numbers.p_value(found.p)}).",
    ]
