"""The critical-difference diagram (Demšar), with bars from the pairwise tests (Benavoli et al.)."""

from matplotlib.figure import Figure

from compare.analysis.statistics import Statistics, indistinct_groups
from compare.report.style import label, line_styles

# Heights, in lines of text: of a bar, and of a method.
_BAR = 0.45
_LINE = 1.0
_INCHES_PER_LINE = 0.22


def critical_difference_diagram(statistics: Statistics, methods: list[str]) -> Figure:
    """The better half is named on the left. `methods` is in the order that gives their colours."""
    ranked = sorted(statistics.ranks, key=lambda entry: entry.mean_rank)
    rank_of = {entry.method: entry.mean_rank for entry in ranked}
    groups = indistinct_groups(statistics)
    count = len(ranked)
    half = (len(ranked) + 1) // 2
    top = _BAR * len(groups) + _LINE
    depth = top + _LINE * half
    figure = Figure(figsize=(7.2, 0.55 + _INCHES_PER_LINE * depth), layout="constrained")
    axes = figure.add_subplot()
    styles = line_styles(methods)
    margin = 0.04 * (count - 1)
    for place, entry in enumerate(ranked):
        is_left = place < half
        y = top + _LINE * (place if is_left else count - 1 - place)
        edge = 1 - margin if is_left else count + margin
        colour = styles[entry.method].colour
        axes.plot([entry.mean_rank] * 2 + [edge], [0, y, y], color=colour, lw=1.2, clip_on=False)
        axes.annotate(
            f"{label(entry.method, 30)} ({entry.mean_rank:.2f})",
            (edge, y),
            (-4 if is_left else 4, 0),
            textcoords="offset points",
            ha="right" if is_left else "left",
            va="center",
            annotation_clip=False,
        )
    for place, group in enumerate(groups):
        ends = rank_of[group[0]] - margin / 4, rank_of[group[-1]] + margin / 4
        axes.plot(ends, [_BAR * (place + 1)] * 2, color="black", lw=3, clip_on=False)
    axes.set(xlim=(1, count), ylim=(depth - _LINE / 2, 0), yticks=[], xlabel="Mean rank")
    axes.set_xticks(range(1, count + 1, count // 12 + 1))
    axes.xaxis.set_ticks_position("top")
    axes.xaxis.set_label_position("top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    return figure
