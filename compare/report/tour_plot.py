"""Draws a tour."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from compare.report.positions import positions_from_costs
from compare.report.style import CAR_COLOURS, label, styled
from compare.tables import numbers
from qcars import InputError, Instance, Solution, Stretch, check
from qcars.numeric import Floats

_MOST_LABELLED_CITIES = 60
_INK = "#222222"
_FAINT = "#C4C4C4"


@styled
def plot_tour(instance: Instance, solution: Solution) -> Figure:
    """Draw a tour: a colour for each car, the base and hand-overs marked, cities sized by bonus.

    Args:
        instance: Without coordinates, its cities are laid out from their costs.
        solution: A feasible tour of it.

    Returns:
        A matplotlib figure, for `save_figure`.

    Raises:
        InputError: The tour is infeasible.
    """
    verdict = check(instance, solution)
    if not verdict.feasible:
        raise InputError(f"the tour is infeasible: {'; '.join(verdict.problems)}")
    points = instance.coordinates
    if points is None:
        points = positions_from_costs(instance)
    figure = Figure(figsize=(6.4, 5.4))
    rows = (len(verdict.stretches) + 1) // 2
    axes = figure.add_axes(
        (0.02, 0.10 + 0.036 * rows, 0.96, 0.82 - 0.036 * rows), xticks=[], yticks=[]
    )
    axes.set_axis_off()
    axes.set_aspect("equal" if instance.coordinates is not None else "auto", adjustable="datalim")
    cars = [_draw_stretch(axes, points, stretch, instance) for stretch in verdict.stretches]
    marks = _draw_cities(
        axes, points, instance, solution, [s.cities[0] for s in verdict.stretches[1:]]
    )
    # matplotlib may leave out an entry that starts with an underscore.
    texts = [re.sub("^_", " _", str(car.get_label())) for car in cars]
    figure.legend(cars, texts, loc="lower center", bbox_to_anchor=(0.5, 0.05), ncols=2)
    figure.legend(handles=marks, loc="lower center", ncols=4, handletextpad=0.2)
    title = f"{label(instance.name)}: cost {numbers.price(instance, verdict.cost or 0)}"
    figure.text(0.5, 0.965, title, ha="center", size=11, weight="bold")
    if instance.coordinates is None:
        figure.text(
            0.5,
            0.93,
            "No coordinates: cities are laid out from their costs.",
            ha="center",
            color="#555555",
        )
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
    axes: Axes, points: Floats, instance: Instance, solution: Solution, hand_overs: list[int]
) -> list[Line2D]:
    count = instance.n_cities
    bonus = instance.bonus
    share = np.full(count, 0.3) if bonus is None else bonus / (bonus.max() or 1)
    area = (14 + 110 * share) * min(1, 50 / count)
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
            size = 12 if marker == "*" else 7
            marks.append(
                Line2D([], [], ls="", marker=marker, ms=size, mfc=face, mec=edge, label=name)
            )
    for city in range(count) if count <= _MOST_LABELLED_CITIES else [0, *hand_overs]:
        across, up = _label_direction(points, solution.tour, city)
        offset = 3 + 0.55 * area[city] ** 0.5 + 3 * (city in (0, *hand_overs))
        colour = "#999999" if city in skipped else _INK
        axes.annotate(
            label(instance.city_label(city), 24),
            points[city],
            tuple(offset * np.array([across, up]) / np.hypot(across, up)),
            ha=("right", "center", "left")[across + 1],
            va=("top", "center", "bottom")[up + 1],
            textcoords="offset points",
            size=7.5,
            color=colour,
            zorder=7,
            bbox={"boxstyle": "square,pad=0", "color": "white", "alpha": 0.6, "lw": 0},
        )
    return marks


def _label_direction(points: Floats, tour: Sequence[int], city: int) -> tuple[int, int]:
    """Steps to the right and upwards: away from the city's legs, and not out of the picture."""
    ends = [b if a == city else a for a, b in pairwise(tour) if city in (a, b)]
    legs = points[ends] - points[city]
    legs = legs / np.maximum(np.linalg.norm(legs, axis=1, keepdims=True), 1e-300)
    from_left = (points[city, 0] - points[:, 0].min()) / (np.ptp(points[:, 0]) or 1)
    outwards = 1 if from_left > 0.9 else -1 if from_left < 0.1 else None

    def nearness_to_legs(direction: tuple[int, int]) -> float:
        return float((legs @ direction).max(initial=-1) / np.hypot(*direction)) if ends else 0

    directions = (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0)
    return min((d for d in directions if d[0] != outwards), key=nearness_to_legs)
