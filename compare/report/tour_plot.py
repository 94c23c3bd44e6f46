"""Draws a tour."""

import math
import re
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from compare.report.positions import positions_from_costs
from compare.report.style import CAR_COLOURS, label, styled
from compare.report.tour_labels import Label, place_labels
from compare.tables import numbers
from qcars import Instance, Solution, Stretch
from qcars.checker import require_feasible
from qcars.numeric import Floats

# In inches.
TOUR_WIDTH = 6.4
_LEGEND_LINE = 0.175
_MOST_LABELLED_CITIES = 60
_INK = "#222222"
_FAINT = "#C4C4C4"


@styled
def plot_tour(instance: Instance, solution: Solution, *, width: float = TOUR_WIDTH) -> Figure:
    """Draw a tour: a colour for each car, the base and hand-overs marked, cities sized by bonus.

    Args:
        instance: Without coordinates, its cities are laid out from their costs.
        solution: A feasible tour of it.
        width: The figure's, in inches. Where names have no room, the lesser cities go without.

    Returns:
        A matplotlib figure, for `save_figure`.

    Raises:
        InputError: The tour is infeasible.
    """
    verdict = require_feasible(instance, solution)
    points = instance.coordinates
    if points is None:
        points = positions_from_costs(instance)
    across = 2 if width >= 6 else 1
    marks_height = 0.1 + _LEGEND_LINE * 2 / across
    legends_height = marks_height + 0.1 + _LEGEND_LINE * math.ceil(len(verdict.stretches) / across)
    map_height = max(2.6, 0.65 * width)
    height = legends_height + map_height + 0.45
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes(
        (0.01, legends_height / height, 0.98, map_height / height), xticks=[], yticks=[]
    )
    axes.set_axis_off()
    axes.set_aspect("equal" if instance.coordinates is not None else "auto", adjustable="datalim")
    axes.margins(0.08)
    cars = [_draw_stretch(axes, points, stretch, instance) for stretch in verdict.stretches]
    hand_overs = [stretch.cities[0] for stretch in verdict.stretches[1:]]
    marks, radii = _draw_cities(axes, points, instance, solution, hand_overs, width)
    axes.autoscale_view()
    axes.apply_aspect()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        left_out = place_labels(
            axes, points, radii, solution.tour, _labels(instance, solution, hand_overs)
        )

    # matplotlib may leave out an entry that starts with an underscore.
    texts = [re.sub("^_", " _", str(car.get_label())) for car in cars]
    above_marks = 0.5, marks_height / height
    figure.legend(
        cars, texts, loc="lower center", bbox_to_anchor=above_marks, ncols=across, borderaxespad=0
    )
    figure.legend(
        handles=marks, loc="lower center", ncols=2 * across, handletextpad=0.2, borderaxespad=0.2
    )
    name = label(instance.name, int(6 * width))
    title = f"{name}: cost {numbers.price(instance, verdict.cost or 0)}"
    figure.text(0.5, 1 - 0.19 / height, title, ha="center", size=10, weight="bold")
    remarks = ["Cities are laid out from their costs."] if instance.coordinates is None else []
    remarks += ["Not all are labelled."] if left_out else []
    figure.text(0.5, 1 - 0.37 / height, " ".join(remarks), ha="center", color="#555555")
    return figure


def _draw_stretch(axes: Axes, points: Floats, stretch: Stretch, instance: Instance) -> Line2D:
    path = points[list(stretch.cities)]
    colour = CAR_COLOURS[stretch.car % len(CAR_COLOURS)]
    driving = numbers.price(instance, stretch.driving)
    fee = numbers.price(instance, stretch.fee)
    text = f"{label(instance.car_label(stretch.car), 20)}: driving {driving}, fee {fee}"
    dashes = "-" if stretch.car < len(CAR_COLOURS) else "--"
    width = 2 if instance.n_cities <= 100 else 1
    [line] = axes.plot(*path.T, color=colour, ls=dashes, lw=width, label=text)
    # One arrow, on the longest leg, gives the direction.
    leg = int(np.linalg.norm(np.diff(path, axis=0), axis=1).argmax())
    start = path[leg]
    step = path[leg + 1] - path[leg]
    arrow = {"arrowstyle": "-|>", "color": colour, "mutation_scale": 17, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", start + 0.58 * step, start + 0.55 * step, arrowprops=arrow)
    return line


def _draw_cities(
    axes: Axes,
    points: Floats,
    instance: Instance,
    solution: Solution,
    hand_overs: list[int],
    width: float,
) -> tuple[list[Line2D], Floats]:
    """Returns the legend's entries, and the radius of each city's dot in points."""
    count = instance.n_cities
    bonus = instance.bonus
    share = np.full(count, 0.3) if bonus is None else bonus / (bonus.max() or 1)
    area = (14 + 110 * share) * min(1, 50 / count) * min(1, width / TOUR_WIDTH)
    skipped = sorted(set(range(count)) - set(solution.tour))
    passed = sorted(set(solution.tour) - {0, *hand_overs})
    kinds = (
        ("base", [0], "*", _INK, _INK, 220),
        ("hand-over", hand_overs, "D", "white", _INK, 30),
        (
            "visited" if bonus is None else "visited (area by bonus)",
            passed,
            "o",
            "#666666",
            "white",
            0,
        ),
        ("skipped", skipped, "o", "#E8E8E8", _FAINT, 0),
    )
    marks = []
    radii = np.zeros(count)
    for depth, (name, cities, marker, face, edge, extra) in enumerate(kinds):
        if cities:
            widths = 1.2 if extra else 0.5
            axes.scatter(
                points[cities, 0],
                points[cities, 1],
                s=area[cities] + extra,
                c=face,
                marker=marker,
                edgecolors=edge,
                linewidths=widths,
                zorder=6 - 1.5 * depth,
            )
            corner = 2**0.5 if marker == "D" else 1
            radii[cities] = corner * np.sqrt(area[cities] + extra) / 2 + widths / 2
            size = 12 if marker == "*" else 7
            marks.append(
                Line2D([], [], ls="", marker=marker, ms=size, mfc=face, mec=edge, label=name)
            )
    return marks, radii


def _labels(instance: Instance, solution: Solution, hand_overs: list[int]) -> list[Label]:
    """The base and the hand-overs first, then visited cities and then skipped ones, by bonus."""
    visited = set(solution.tour)
    others = [city for city in range(1, instance.n_cities) if city not in hand_overs]
    others.sort(key=lambda city: (city not in visited, -instance.exact_bonus[city]))
    cities = [0, *hand_overs, *(others if instance.n_cities <= _MOST_LABELLED_CITIES else ())]
    return [
        Label(city, label(instance.city_label(city), 24), _INK if city in visited else "#888888")
        for city in cities
    ]
