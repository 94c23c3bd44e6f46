"""The figures that compare methods."""

import math
from statistics import fmean, median_high
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter

from compare.analysis.comparison import Comparison
from compare.analysis.curves import (
    SHORTEST_SECONDS,
    median_progress,
    ratios_to_best,
    times_to_target,
)
from compare.analysis.scores import Score
from compare.report.style import LineStyle, label, line_styles, styled
from qcars import Result

# A run reaches the target when it is within this share of the best known value.
_TARGET_GAP = 0.01
# The most panels of one figure.
_MOST_PANELS = 4
# A convergence curve is the median of at most so many runs.
_MOST_MEDIAN_RUNS = 101


class Chart(NamedTuple):
    key: str
    title: str
    caption: str
    figure: Figure


@styled
def charts(comparison: Comparison) -> list[Chart]:
    """None if no run found a tour."""
    solved = [name for name, reference in comparison.references.items() if reference.best]
    largest = sorted(solved, key=lambda name: -comparison.instances[name].cost.size)[:_MOST_PANELS]
    if not solved:
        return []
    return [
        gap_against_size(comparison),
        performance_profiles(comparison),
        time_to_target_plots(comparison, largest[: _MOST_PANELS - 1]),
        convergence(comparison, largest),
    ]


def gap_against_size(comparison: Comparison) -> Chart:
    figure, [axes] = _panels(comparison, 1, with_markers=True)
    for method, style in line_styles(comparison.methods).items():
        by_size: dict[int, list[float]] = {}
        for name, instance in comparison.instances.items():
            if (gap := comparison.scores[name, method].mean_gap_percent) is not None:
                by_size.setdefault(instance.n_cities, []).append(gap)
        sizes = sorted(by_size)
        axes.plot(
            sizes,
            [fmean(by_size[size]) for size in sizes],
            marker=style.marker,
            ms=4,
            **_line(style),
        )
    axes.set(xlabel="Cities", ylabel="Mean gap to the best known value (%)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    caption = (
        "Each point is the mean over the runs that found a tour on the instances of that size."
    )
    return Chart("gap-against-size", "Gap against size", caption, figure)


def performance_profiles(comparison: Comparison) -> Chart:
    figure, (by_cost, by_time) = _panels(comparison, 2)
    methods, scores = comparison.methods, comparison.scores
    costs = [[_relative_cost(scores[n, m]) for m in methods] for n in comparison.instances]
    times = [
        [median_high(times_to_target(comparison, n, m, _TARGET_GAP) or [math.inf]) for m in methods]
        for n in comparison.instances
    ]
    for axes, values in ((by_cost, costs), (by_time, times)):
        ratios = ratios_to_best(np.array(values, dtype=float))
        _draw_distributions(axes, dict(zip(methods, ratios.T, strict=True)), start=1)
        axes.set_ylabel("Share of instances")
    by_cost.set_xlabel("Mean cost / the best method's")
    by_time.set_xlabel("Time to within 1 % / the fastest method's")
    _log_x(by_time)
    caption = (
        "Performance profiles (Dolan and Moré): the share of instances on which a method is within "
        "a factor of the best. Higher is better. The time is the median run's, and a method that "
        "fails or never comes within 1 % of the best known value stays below 1."
    )
    return Chart("performance-profiles", "Performance profiles", caption, figure)


def time_to_target_plots(comparison: Comparison, featured: list[str]) -> Chart:
    groups = [(label(name, 30), [name]) for name in featured]
    if len(comparison.instances) > 1:
        groups.insert(0, ("All instances", list(comparison.instances)))
    figure, panels = _panels(comparison, len(groups))
    for axes, (title, names) in zip(panels, groups, strict=True):
        times = {
            m: [t for n in names for t in times_to_target(comparison, n, m, _TARGET_GAP)]
            for m in comparison.methods
        }
        first = min(1.0, *(min(t, default=1.0) for t in times.values()))
        longest = max(comparison.scores[n, m].seconds or 0 for n in names for m in times)
        _draw_distributions(axes, times, start=first / 3, until=max(longest, 10 * first))
        axes.set(title=title, xlabel="Seconds", ylabel="Share of runs within 1 %")
        _log_x(axes)
    caption = (
        "Time to target (Aiex, Resende and Ribeiro): the share of runs that are within 1 % of the "
        "best known value after a given time, in all and on the largest instances. Runs that "
        "ended short of it, failed or are missing never arrive. The early tours of exact are "
        "those of its warm start."
    )
    return Chart("time-to-target", "Time to target", caption, figure)


def convergence(comparison: Comparison, featured: list[str]) -> Chart:
    figure, panels = _panels(comparison, len(featured))
    for axes, name in zip(panels, featured, strict=True):
        value, highest, ends = comparison.references[name].value or 0, 0.0, []
        for method, style in line_styles(comparison.methods).items():
            runs = [run for run in comparison.results[name, method] if run.trace][
                :_MOST_MEDIAN_RUNS
            ]
            if not runs:
                continue
            ends.append(max(2 * SHORTEST_SECONDS, *(run.seconds for run in runs)))
            times = np.geomspace(SHORTEST_SECONDS, ends[-1], 200)
            costs = median_progress(runs, times * (1 + 1e-9))
            highest = max(highest, costs[-1])
            axes.step(times, costs, where="post", **_line(style))
            if runs[0].bound_trace:
                _draw_bound(axes, runs[0], ends[-1], style)
        reach = max(0.15 * value, 1.6 * (highest - value)) or 1
        axes.axhline(value, color="#BBBBBB", lw=0.8, zorder=0)
        axes.set(
            title=label(name, 30),
            xlabel="Seconds",
            ylabel="Cost",
            ylim=(max(0, value - reach), value + reach),
        )
        _log_x(axes)
        axes.set_xlim(min(ends) / 200, 1.3 * max(ends))
    caption = (
        "The median run's best cost over time, on the largest instances. The grey line is the best "
        "known value. An exact method's lower bound closes on it from below: no tour lies in the "
        "shaded area."
    )
    return Chart("convergence", "Convergence", caption, figure)


def _draw_bound(axes: Axes, run: Result, end: float, style: LineStyle) -> None:
    moments, bounds = np.array([*run.bound_trace, (end, run.bound)]).T
    moments = np.maximum(moments, SHORTEST_SECONDS)
    axes.step(moments, bounds, where="post", color=style.colour, lw=0.8)
    axes.fill_between(moments, bounds, step="post", color=style.colour, alpha=0.1, lw=0)


def _relative_cost(score: Score) -> float:
    """From the gap, in which costs that are equal within the tolerance tie."""
    return 100 + (score.mean_gap_percent or 0) if score.is_complete else math.inf


def _panels(
    comparison: Comparison, count: int, with_markers: bool = False
) -> tuple[Figure, list[Axes]]:
    columns, rows = min(count, 2), (count + 1) // 2
    texts = [label(method) for method in comparison.methods]
    across = max(1, min(3, 90 // (max(map(len, texts)) + 8)))
    figure = Figure(
        figsize=(7.2, 0.6 + 2.6 * rows + 0.2 * len(texts) / across), layout="constrained"
    )
    handles = [
        Line2D([], [], marker=style.marker if with_markers else "", ms=4, **_line(style))
        for style in line_styles(comparison.methods).values()
    ]
    figure.legend(handles, texts, loc="outside lower center", ncols=across, handlelength=3)
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axes in panels:
        axes.grid(color="#EEEEEE")
        axes.set_axisbelow(True)
    return figure, panels


def _draw_distributions(
    axes: Axes, samples: dict[str, Any], start: float, until: float = 0
) -> None:
    """Each method's empirical distribution, in which an infinite value is never reached."""
    finite = {method: sorted(filter(math.isfinite, values)) for method, values in samples.items()}
    last = max((values[-1] for values in finite.values() if values), default=start)
    end = start + 1.1 * (last - start) if last > start else 1.1 * start
    end = max(end, until)
    for method, style in line_styles(list(samples)).items():
        shares = np.arange(len(finite[method]) + 1) / max(len(samples[method]), 1)
        axes.step(
            [start, *finite[method], end], [*shares, shares[-1]], where="post", **_line(style)
        )
    axes.set_ylim(-0.03, 1.03)


def _log_x(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())


def _line(style: LineStyle) -> dict[str, Any]:
    return {"color": style.colour, "ls": style.dashes, "lw": 1.5}
