"""Draws the least cost against the bonus."""

import math

from matplotlib.figure import Figure

from compare.report.style import label, styled
from compare.tradeoff.outcome import Frontier
from qcars import Status

_TOUR = "#0072B2"
_BOUND = "#D55E00"


@styled
def plot_frontier(frontier: Frontier) -> Figure:
    """Draw each point's cost against its bonus, with the proved bound where that is lower.

    Args:
        frontier: From `compare.frontier`.

    Returns:
        A matplotlib figure, for `save_figure`.
    """
    figure = Figure(figsize=(5.6, 3.6), layout="constrained")
    axes = figure.add_subplot()
    total = float(frontier.instance.total_bonus)
    points = [p for p in [*frontier.points, frontier.cheapest] if p and p.solution]
    bonuses = [point.bonus or 0 for point in points]
    costs = [point.cost or 0 for point in points]
    # A tour serves every lesser amount, so the curve is a staircase.
    axes.step(
        [0, *bonuses],
        [*costs[:1], *costs] or [math.nan],
        where="pre",
        color=_TOUR,
        lw=1,
        label="cheapest tour found",
    )
    for is_proved, name, face in ((True, "proved optimal", _TOUR), (False, "not proved", "white")):
        own = [p for p in points if (p.status is Status.OPTIMAL) == is_proved]
        if own:
            at = [p.bonus or 0 for p in own], [p.cost or 0 for p in own]
            axes.plot(*at, "o", ms=4, color=_TOUR, mfc=face, label=name)
    bounded = [point for point in frontier.points if point.bound is not None]
    if any(point.bound != point.cost for point in bounded):
        # A bound holds from the amount that was asked for upwards.
        asked = [(point.quota or 0) * total for point in bounded]
        bounds = [point.bound or 0 for point in bounded]
        axes.step(
            asked, bounds, "^--", where="post", color=_BOUND, lw=1, ms=3, label="proved bound"
        )
    if frontier.budget is not None:
        axes.axhline(frontier.budget, color="#555555", lw=0.8, ls=":", label="budget")
    if frontier.bonus_bound is not None and frontier.status is not Status.OPTIMAL:
        axes.axvline(frontier.bonus_bound, color=_BOUND, lw=1, label="no more bonus fits")
    axes.set(title=label(frontier.instance.name), xlabel="Bonus collected", ylabel="Cost")
    axes.set_xlim(0, 1.02 * (total or 1))
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.grid(color="#EEEEEE")
    axes.set_axisbelow(True)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
