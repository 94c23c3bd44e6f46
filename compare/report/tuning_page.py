"""The report on tuning: the verdict, each parameter's effect, and the course of the race."""

import os
from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from compare.methods.values import shown
from compare.report.style import label, styled, write_plain_numbers
from compare.report.templating import render_page
from compare.tables.tuning_view import best_settings, verdict
from compare.tuning.outcome import Trial, Tuning
from compare.tuning.space import Choices, Domain
from qcars.system.files import write_text

_LISTED_SETTINGS = 20
# The settings in one group. The line through a range joins the groups' medians.
_GROUP_SIZE = 12
_MOST_GROUPS = 10
_STAYED = "#0072B2"
_DROPPED = "#BBBBBB"
_WINNER = "#D55E00"


def write_tuning_report(tuning: Tuning, path: str | os.PathLike[str]) -> None:
    """Write an HTML report on tuning, as one file that opens offline.

    Args:
        tuning: From `tune`.
        path: The file to write.
    """
    page = render_page(
        "tuning.html",
        tuning=tuning,
        verdict=verdict(tuning),
        settings=best_settings(tuning, _LISTED_SETTINGS),
        effects=effects(tuning),
        course=course(tuning),
    )
    write_text(Path(path), page)


@styled
def effects(tuning: Tuning) -> Figure:
    """A panel for each parameter: every setting's gap against its value."""
    count = len(tuning.domains)
    trials = [trial for trial in tuning.trials if trial.runs]
    columns = min(count, 2 if count == 4 else 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(7.2, 0.5 + 2.6 * rows), layout="constrained")
    for place, (key, domain) in enumerate(tuning.domains.items()):
        axes = figure.add_subplot(rows, columns, place + 1)
        shown_trials = [t for t in trials if domain.holds(t.parameters[key])]
        places = [_place(domain, trial.parameters[key]) for trial in shown_trials]
        jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(places))
        _draw_settings(axes, tuning, shown_trials, places + jitter * isinstance(domain, Choices))
        _draw_medians(axes, domain, places, [trial.gap_percent for trial in shown_trials])
        _frame(axes, trials)
        axes.set(xlabel=label(key, 30), ylabel="" if place % columns else "Mean gap (%)")
    _legend(figure)
    return figure


@styled
def course(tuning: Tuning) -> Figure:
    figure = Figure(figsize=(7.2, 3.0), layout="constrained")
    axes = figure.add_subplot()
    trials = [trial for trial in tuning.trials if trial.runs]
    spent = np.cumsum([trial.runs for trial in trials])
    _draw_settings(axes, tuning, trials, spent)
    best = np.minimum.accumulate([np.inf if t.dropped else t.gap_percent for t in trials])
    axes.step(spent, best, where="post", color="#222222", lw=1, label="best so far")
    _frame(axes, trials)
    axes.set(xlabel="Runs", ylabel="Mean gap (%)")
    _legend(figure)
    return figure


def _place(domain: Domain, value: float) -> float:
    return domain.values.index(value) if isinstance(domain, Choices) else value


def _draw_settings(axes: Axes, tuning: Tuning, trials: list[Trial], places: np.ndarray) -> None:
    winner = tuning.ranked[0]
    kinds = (
        ("dropped", [t.dropped for t in trials], _DROPPED, "o", 10),
        ("stayed in the race", [not t.dropped for t in trials], _STAYED, "o", 14),
        ("defaults", [t is tuning.trials[0] for t in trials], "#222222", "s", 36),
        ("winner of the race", [t is winner for t in trials], _WINNER, "*", 130),
    )
    gaps = np.array([trial.gap_percent for trial in trials])
    for name, chosen, colour, marker, size in kinds:
        mask = np.array(chosen, dtype=bool)
        axes.scatter(places[mask], gaps[mask], size, colour, marker=marker, lw=0, label=name)


def _draw_medians(axes: Axes, domain: Domain, places: list[float], gaps: list[float]) -> None:
    points = sorted(zip(places, gaps, strict=True))
    if isinstance(domain, Choices):
        for place in set(places):
            middle = median(gap for at, gap in points if at == place)
            axes.plot([place - 0.3, place + 0.3], [middle] * 2, color="#222222", lw=1)
        axes.set_xticks(range(len(domain.values)), [label(shown(v), 12) for v in domain.values])
        return
    if points:
        groups = np.array_split(np.array(points), min(_MOST_GROUPS, len(points) // _GROUP_SIZE + 1))
        middles = np.array([np.median(group, axis=0) for group in groups])
        axes.plot(*middles.T, color="#222222", lw=1, label="median")
    if domain.is_log:
        axes.set_xscale("log")
        write_plain_numbers(axes.xaxis)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=isinstance(domain.low, int)))


def _frame(axes: Axes, trials: list[Trial]) -> None:
    """Poor settings may be a hundred times worse than good ones, which must stay apart."""
    gaps = [trial.gap_percent for trial in trials]
    if min(gaps) > 0 and max(gaps) > 10 * min(gaps):
        axes.set_yscale("log")
        write_plain_numbers(axes.yaxis)
    elif max(gaps) - min(gaps) > 10 * max(1, abs(min(gaps))):
        axes.set_yscale("symlog", linthresh=1)
        write_plain_numbers(axes.yaxis)
    axes.grid(color="#EEEEEE")
    axes.set_axisbelow(True)


def _legend(figure: Figure) -> None:
    handles = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=5)
