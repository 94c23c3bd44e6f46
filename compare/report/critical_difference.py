"""The critical-difference diagram (Demšar), with bars from the pairwise tests (Benavoli et al.)."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from compare.analysis.statistics import (
    Statistics,
    indistinct_groups,
    indistinct_pairs_without_group,
)
from compare.report.style import distinct_names, is_narrow, line_styles

# Heights, in lines of text: of a bar, and of a method.
_BAR = 0.45
_LINE = 1.0
_INCHES_PER_LINE = 0.2
_GROUP: dict[str, Any] = {"color": "black", "lw": 3}
_PAIR: dict[str, Any] = {"color": "black", "lw": 1, "ls": ":", "marker": "o", "ms": 3}


def critical_difference_diagram(statistics: Statistics, methods: list[str], width: float) -> Figure:
    """The better half is named on the left; in a narrow figure, all are.

    `methods` is in the order that gives their colours.
    """
    ranked = sorted(statistics.ranks, key=lambda entry: entry.mean_rank)
    rank_of = {entry.method: entry.mean_rank for entry in ranked}
    count = len(ranked)
    margin = 0.04 * (count - 1)
    bars = [
        ((rank_of[group[0]] - margin / 4, rank_of[group[-1]] + margin / 4), _GROUP)
        for group in indistinct_groups(statistics)
    ]
    bars += [
        ((rank_of[pair.ahead], rank_of[pair.behind]), _PAIR)
        for pair in indistinct_pairs_without_group(statistics)
    ]
    kinds = {"no two are told apart": _GROUP, "these two are not told apart": _PAIR}
    kinds = {text: kind for text, kind in kinds.items() if any(kind is own for _, own in bars)}
    on_the_left = count if is_narrow(width) else (count + 1) // 2
    top = _BAR * len(bars) + _LINE
    names = dict(zip(methods, distinct_names(methods, 30 if width > 6 else 22), strict=True))
    row = _LINE * (1 + 0.7 * max(name.count("\n") for name in names.values()))
    depth = top + row * on_the_left
    height = 0.55 + _INCHES_PER_LINE * (depth + len(kinds))
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.add_subplot()
    styles = line_styles(methods)
    for place, entry in enumerate(ranked):
        is_left = place < on_the_left
        y = top + row * (place if is_left else count - 1 - place)
        edge = 1 - margin if is_left else count + margin
        colour = styles[entry.method].colour
        axes.plot([entry.mean_rank] * 2 + [edge], [0, y, y], color=colour, lw=1.2, clip_on=False)
        axes.annotate(
            f"{names[entry.method]} ({entry.mean_rank:.2f})",
            (edge, y),
            (-4 if is_left else 4, 0),
            textcoords="offset points",
            ha="right" if is_left else "left",
            va="center",
            annotation_clip=False,
        )
    for place, (ends, kind) in enumerate(bars):
        axes.plot(ends, [_BAR * (place + 1)] * 2, clip_on=False, **kind)
    if kinds:
        handles = [Line2D([], [], **kind) for kind in kinds.values()]
        figure.legend(handles, list(kinds), loc="outside lower center")
    axes.set(xlim=(1, count), ylim=(depth - _LINE / 2, 0), yticks=[], xlabel="Mean rank")
    axes.set_xticks(range(1, count + 1, count // 12 + 1))
    axes.xaxis.set_ticks_position("top")
    axes.xaxis.set_label_position("top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    return figure
