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
from models.network.layout import DRIVE, IDLE, RENTAL, SKIP, TURN, Columns, Layout
from models.network.rows import Row, Stack
from qcars.numeric import Bools, Ints

_MOST_PASSED_ON = 2**50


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
    return Evaluation(bound + _least_sum(layout, columns, alive, reduced), reduced)


def with_fees_passed_on(
    layout: Layout, columns: Columns, alive: Bools, duals: Duals, found: Evaluation
) -> tuple[Duals, Evaluation]:
    """Where the LP rents or leaves no car, it has no reason to put a price on doing so, and every
    hand-over there looks free. So the least that the rentals there cost is moved onto the turns.
    Those rows have a right-hand side of 0, and the bound can only rise."""
    rentals, turns, rest = np.searchsorted(columns.kind, [RENTAL, TURN, SKIP]).tolist()
    if rentals == turns or not (found.reduced[turns:rest] < 0).any():
        return duals, found
    fixed, reduced = duals.fixed.copy(), found.reduced.copy()
    changes = columns.tail[turns:rest] != columns.head[turns:rest]
    rent = layout.shape.rent, columns.tail[rentals:turns], columns.head[turns:rest]
    drop = layout.shape.drop, columns.head[rentals:turns], columns.tail[turns:rest]
    for (first_row, of_rental, of_turn), halving in ((rent, 1), (drop, 0), (rent, 0)):
        spare = np.full(layout.nodes, _MOST_PASSED_ON)
        np.minimum.at(
            spare,
            of_rental,
            np.where(alive[rentals:turns], reduced[rentals:turns], _MOST_PASSED_ON),
        )
        spare = np.where(spare < _MOST_PASSED_ON, np.maximum(spare, 0) >> halving, 0)
        fixed[first_row : first_row + layout.nodes] += spare
        reduced[rentals:turns] -= spare[of_rental]
        reduced[turns:rest] += spare[of_turn] * changes
    gain = _least_sum(layout, columns, alive, reduced) - _least_sum(
        layout, columns, alive, found.reduced
    )
    return duals._replace(fixed=fixed), Evaluation(found.bound + gain, reduced)


def _least_sum(layout: Layout, columns: Columns, alive: Bools, reduced: np.ndarray) -> int:
    """What the negative reduced costs can add up to at least, in any tour."""
    negative = np.flatnonzero((reduced < 0) & alive)
    values, taken = reduced[negative], columns.take(negative)
    if values.dtype != object and values.sum(dtype=np.float64) < -(2.0**60):
        values = values.astype(object)
    group, room = _groups(layout, taken)
    total, least = np.zeros((2, len(room)), dtype=values.dtype)
    np.add.at(total, group, values * taken.upper)
    np.minimum.at(least, group, values)
    return int(np.maximum(total, least * room).sum())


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
