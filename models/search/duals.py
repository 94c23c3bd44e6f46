"""The bound that any duals prove, in whole numbers, whatever the solver that gave them.

For duals y that are not negative on inequalities, a tour x costs at least

    y · rhs + (cost − y · rows) · x,

and the last term is at least what the negative reduced costs can add up to.
"""

from fractions import Fraction
from operator import mul
from typing import NamedTuple

import numpy as np

from models.network.coefficients import Coefficients
from models.network.layout import DRIVE, IDLE, RENTAL, Columns, Layout
from models.network.rows import Row, Stack
from qcars.numeric import Bools, Ints


class Duals(NamedTuple):
    """Multiples of `unit`: for the layout's fixed rows, and for `rows`, none of which has 0."""

    unit: Fraction
    fixed: np.ndarray
    rows: list[Row]
    listed: np.ndarray


class Evaluation(NamedTuple):
    """In the duals' unit. A tour that takes a column costs at least `bound` + its `reduced`."""

    bound: int
    reduced: np.ndarray


def evaluate(
    layout: Layout,
    coefficients: Coefficients,
    columns: Columns,
    alive: Bools,
    cost: np.ndarray,
    duals: Duals,
) -> Evaluation:
    stack = Stack.of(duals.rows, layout.nodes)
    reduced = cost - coefficients.weighted(columns, stack, duals.fixed, duals.listed)
    bound = sum(duals.fixed[layout.shape.visit :].tolist())
    bound += sum(map(mul, duals.listed.tolist(), (row.rhs for row in duals.rows)))
    negative = np.flatnonzero((reduced < 0) & alive)
    values, taken = reduced[negative], columns.take(negative)
    if values.dtype != object and values.sum(dtype=np.float64) < -(2.0**60):
        values = values.astype(object)
    group, room = _groups(layout, taken)
    total, least = np.zeros((2, len(room)), dtype=values.dtype)
    np.add.at(total, group, values * taken.upper)
    np.minimum.at(least, group, values)
    return Evaluation(bound + int(np.maximum(total, least * room).sum()), reduced)


def _groups(layout: Layout, columns: Columns) -> tuple[Ints, Ints]:
    """Each column's group, and how many columns of each group a tour can take: the drives from a
    city, the turns and the skip at a city, and the rentals and the idling of a car."""
    cities, (_, kind, tail, _, _) = layout.cities, columns
    group = np.where(kind == DRIVE, 0, cities) + tail % cities
    group = np.where(kind == RENTAL, 2 * cities + tail // cities, group)
    group = np.where(kind == IDLE, 2 * cities + tail, group)
    room = np.ones(2 * cities + layout.cars, dtype=np.int64)
    room[:cities] += not layout.is_directed
    return group, room
