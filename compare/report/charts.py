"""The figures that compare methods."""

import math
from statistics import fmean, median_high
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from compare.analysis.comparison import Comparison
from compare.analysis.curves import (
    SHORTEST_SECONDS,
    median_progress,
    ratios_to_best,
    target_ladder,
    times_to_target,
)
from compare.analysis.scores import Score
from compare.analysis.statistics import Statistics, statistics_of
from compare.report.critical_difference import critical_difference_diagram
from compare.report.style import LineStyle, label, line_styles, styled, write_plain_numbers
from compare.tables.numbers import listed
from qcars.numeric import Floats

# The most panels of one figure.
_MOST_PANELS = 4
# The most runs whose median makes a convergence curve.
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
    statistics = statistics_of(comparison)
    return [
        gap_against_size(comparison),
        performance_profiles(comparison),
        time_to_target_plots(comparison, largest[: _MOST_PANELS - 1]),
        convergence(comparison, largest),
        *([] if statistics.untested else [critical_difference(comparison, statistics)]),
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
    methods = comparison.methods
    scores = comparison.scores
    costs = [[_relative_cost(scores[n, m]) for m in methods] for n in comparison.instances]
    ladder = target_ladder(comparison)
    times = [
        [median_high(times_to_target(comparison, n, m, gap) or [math.inf]) for m in methods]
        for n in comparison.instances
        for gap in ladder
    ]
    for axes, values in ((by_cost, costs), (by_time, times)):
        ratios = ratios_to_best(np.array(values, dtype=float))
        _draw_distributions(axes, dict(zip(methods, ratios.T, strict=True)), start=1)
    by_cost.set(xlabel="Mean cost / the best method's", ylabel="Share of instances")
    by_time.set(xlabel="Time to a target / the fastest method's", ylabel="Share of targets")
    _log_x(by_time)
    caption = (
        "Performance profiles (Dolan and Moré): the share of instances on which a method is within "
        "a factor of the best. Higher is better. The time is the median run's, to each target on "
        f"each instance. {_described(ladder)}"
    )
    return Chart("performance-profiles", "Performance profiles", caption, figure)


def time_to_target_plots(comparison: Comparison, featured: list[str]) -> Chart:
    groups = [(label(name, 30), [name]) for name in featured]
    ladder = target_ladder(comparison)
    if len(comparison.instances) > 1:
        groups.insert(0, ("All instances", list(comparison.instances)))
    figure, panels = _panels(comparison, len(groups))
    for axes, (title, names) in zip(panels, groups, strict=True):
        times = {
            m: [t for n in names for g in ladder for t in times_to_target(comparison, n, m, g)]
            for m in comparison.methods
        }
        first = min(1.0, *(min(t, default=1.0) for t in times.values()))
        longest = max(comparison.scores[n, m].seconds or 0 for n in names for m in times)
        _draw_distributions(axes, times, start=first / 3, until=max(longest, 10 * first))
        axes.set(title=title, xlabel="Seconds", ylabel="Share of targets reached")
        _log_x(axes)
    where = ", in all and on the largest instances" if len(comparison.instances) > 1 else ""
    caption = (
        "Time to target, over a ladder of targets as in COCO: the share of the pairs of a run and "
        f"a target that are reached after a given time{where}. {_described(ladder)}"
    )
    if comparison.failures or any(s.missing for s in comparison.summaries.values()):
        caption += " Failed and missing runs never arrive."
    runs = (run for runs in comparison.results.values() for run in runs)
    if warm := list(
        dict.fromkeys(r.method for r in runs if r.bound and r.settings.get("heuristic"))
    ):
        caption += f" The early tours of {listed(warm)} are those of a warm start."
    return Chart("time-to-target", "Time to target", caption, figure)


def convergence(comparison: Comparison, featured: list[str]) -> Chart:
    figure, panels = _panels(comparison, len(featured))
    bounded = [_draw_convergence(a, comparison, n) for a, n in zip(panels, featured, strict=True)]
    where = ", on the largest instances" if len(comparison.instances) > len(featured) else ""
    caption = (
        f"The median run's gap over time{where}. A dot marks its end, and the grey line the best "
        "known value. The scale is linear within 1 %, and logarithmic beyond."
    )
    if provers := list(dict.fromkeys(method for methods in bounded for method in methods)):
        caption += (
            f" The lower bound of {listed(provers)} closes on it from below: no tour lies in the "
            "shaded area."
        )
    return Chart("convergence", "Convergence", caption, figure)


def critical_difference(comparison: Comparison, statistics: Statistics) -> Chart:
    caption = (
        f"Each method's mean rank on {statistics.instances} instances; lower is better. A bar "
        "joins methods that Wilcoxon's signed-rank test with Holm's correction does not tell apart "
        "at the 5 % level."
    )
    figure = critical_difference_diagram(statistics, comparison.methods)
    return Chart("critical-difference", "Critical difference", caption, figure)


def _described(ladder: list[float]) -> str:
    return f"The targets are gaps of {listed([f'{gap:g}' for gap in reversed(ladder)])} %."


def _draw_convergence(axes: Axes, comparison: Comparison, name: str) -> list[str]:
    """Returns the methods whose bounds it has drawn."""
    value = comparison.references[name].value or 0
    provers = []
    moments: list[float] = []
    heights = [0.0]

    def as_gaps(costs: Any) -> Any:
        return 100 * (costs - value) / (value or 1)

    for method, style in line_styles(comparison.methods).items():
        runs = [run for run in comparison.results[name, method] if run.trace][:_MOST_MEDIAN_RUNS]
        if not runs:
            continue
        first = max(SHORTEST_SECONDS, median_high(run.trace[0][0] for run in runs))
        end = max(first, *(max(run.seconds, run.trace[-1][0]) for run in runs))
        times = np.geomspace(first, end, 200)
        gaps = as_gaps(median_progress(runs, times * (1 + 1e-9)))
        axes.step(times, gaps, where="post", marker="o", ms=3.5, markevery=[-1], **_line(style))
        moments += first, end
        heights += gaps[0], gaps[-1]
        if runs[0].bound_trace:
            at, bounds = np.array([*runs[0].bound_trace, (end, runs[0].bound)]).T
            _draw_bound(axes, np.maximum(at, SHORTEST_SECONDS), as_gaps(bounds), style)
            heights.append(as_gaps(bounds).min())
            provers.append(method)
    axes.axhline(0, color="#BBBBBB", lw=0.8, zorder=0)
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    write_plain_numbers(axes.yaxis)
    _log_x(axes)
    axes.set(
        title=label(name, 30),
        xlabel="Seconds",
        ylabel="Gap (%)",
        xlim=(min(moments) / 1.5, 1.5 * max(moments)),
        ylim=(max(-100, min(-0.3, 1.3 * min(heights))), max(1.1, 1.4 * max(heights))),
    )
    return provers


def _draw_bound(axes: Axes, moments: Floats, gaps: Floats, style: LineStyle) -> None:
    axes.step(moments, gaps, where="post", color=style.colour, lw=0.8)
    axes.fill_between(moments, gaps, -100, step="post", color=style.colour, alpha=0.1, lw=0)


def _relative_cost(score: Score) -> float:
    """From the gap, in which costs that are equal within the tolerance tie."""
    return 100 + (score.mean_gap_percent or 0) if score.is_complete else math.inf


def _panels(
    comparison: Comparison, count: int, with_markers: bool = False
) -> tuple[Figure, list[Axes]]:
    columns = min(count, 2)
    rows = (count + 1) // 2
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
    write_plain_numbers(axes.xaxis)


def _line(style: LineStyle) -> dict[str, Any]:
    return {"color": style.colour, "ls": style.dashes, "lw": 1.5}
