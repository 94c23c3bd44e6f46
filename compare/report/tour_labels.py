"""Places the cities' names on a drawn tour, so that none covers another, or a city's dot."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg

from qcars.numeric import Floats

_SIZE = 7.5
# In points: between a dot and its label, first near and then farther off, and around a label.
_DISTANCES = 1.5, 5
_PADDING = 1.0
_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0)])


class Label(NamedTuple):
    city: int
    text: str
    colour: str


def place_labels(
    axes: Axes, points: Floats, radii: Floats, tour: Sequence[int], labels: list[Label]
) -> int:
    """The earlier labels go first. Returns how many found no room, and are left out.

    `radii` are those of the cities' dots, in points. The axes' limits must be final.
    """
    to_points = 72 / axes.figure.dpi
    dots = axes.transData.transform(points) * to_points
    frame = np.array(axes.bbox.extents) * to_points
    # A box is its left, bottom, right and top.
    taken = np.hstack([dots - radii[:, None], dots + radii[:, None]])
    renderer = RendererAgg(1, 1, axes.figure.dpi)
    left_out = 0
    for city, text, colour in labels:
        drawn = axes.annotate(
            text,
            points[city],
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            size=_SIZE,
            color=colour,
            zorder=7,
            bbox={"boxstyle": "square,pad=0", "color": "white", "alpha": 0.6, "lw": 0},
        )
        half = np.array(drawn.get_window_extent(renderer).size) * to_points / 2 + _PADDING
        for offset in _offsets(dots, tour, city, radii[city] + half):
            box = np.concatenate([dots[city] + offset - half, dots[city] + offset + half])
            is_inside = (box[:2] >= frame[:2]).all() and (box[2:] <= frame[2:]).all()
            overlaps = ((box[:2] < taken[:, 2:]) & (box[2:] > taken[:, :2])).all(axis=1)
            if is_inside and not overlaps.any():
                drawn.set_position(tuple(offset))
                taken = np.vstack([taken, box])
                break
        else:
            drawn.remove()
            left_out += 1
    return left_out


def _offsets(dots: Floats, tour: Sequence[int], city: int, reach: Floats) -> Iterator[Floats]:
    """Places for a label's middle around its dot, those away from the city's legs first."""
    ends = [b if a == city else a for a, b in pairwise(tour) if city in (a, b)]
    legs = dots[ends] - dots[city]
    legs = legs / np.maximum(np.linalg.norm(legs, axis=1, keepdims=True), 1e-300)
    nearness = (legs @ _DIRECTIONS.T / np.linalg.norm(_DIRECTIONS, axis=1)).max(axis=0, initial=-1)
    for distance in _DISTANCES:
        for direction in _DIRECTIONS[np.argsort(nearness, kind="stable")]:
            yield direction * (reach + distance - _PADDING)
