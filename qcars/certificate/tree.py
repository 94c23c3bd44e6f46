"""Follows the branch-and-bound tree, and checks that no node holds a tour below the target.

Call a tour cheap if its columns cost less than the target. Throughout, every cheap tour lies in an
open node: it meets that node's rows, and takes only its columns. So when no node is open, there is
no cheap tour.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qcars.certificate.entries import fraction, index, integer, require
from qcars.certificate.model import DRIVE, IDLE, RENTAL, TURN, Columns, Model
from qcars.certificate.rows import Row, at_city, core_row, crosses, named_row, vertex_set
from qcars.numeric import Bools


class Node(NamedTuple):
    """`columns` is None once the node is shown to hold no cheap tour."""

    columns: Columns | None
    rows: tuple[Row, ...]


class Tree:
    """The steps come depth first, and each is about the last of `open_nodes`."""

    def __init__(self, model: Model, columns: Columns, target: int) -> None:
        self._model, self._limit = model, target - 1
        affordable = self._propagated(columns.only(columns.cost <= self._limit))
        self.open_nodes = [Node(affordable if target > 0 else None, ())]
        self.leaves = 0

    def take(self, step: dict[str, Any]) -> None:
        require(self.open_nodes, "there is a step after the last leaf")
        node = self.open_nodes.pop()
        if "leaf" in step:
            require(node.columns is None, "a node ends with its bound below the claimed one")
            self.leaves += 1
        elif node.columns is None:
            # The search had a higher target at the time, and went on where we need not.
            self.open_nodes += [node, node] if "split" in step else [node]
        elif "split" in step:
            self.open_nodes += reversed(self._children(node.columns, node.rows, *step["split"]))
        else:
            rows = node.rows + tuple(named_row(self._model, *entry) for entry in step["new"])
            self.open_nodes.append(Node(self._after_duals(node.columns, rows, step), rows))

    def _after_duals(
        self, columns: Columns, rows: tuple[Row, ...], step: dict[str, Any]
    ) -> Columns | None:
        """With multipliers y, none negative on an inequality, a tour x of the node costs

            cost · x ≥ y · rhs + reduced · x,    where reduced = cost − y · rows.

        Returns the columns that a cheap tour can still take, or None if there is no cheap tour.
        """
        unit: Fraction = fraction(step["unit"]) / self._model.step
        used = [(core_row(self._model, k), y) for k, y in zip(*step["fixed"], strict=True)]
        used += [(rows[index(k, len(rows), "row")], y) for k, y in zip(*step["rows"], strict=True)]
        # Everything is multiplied by the unit's denominator, to stay integer.
        bound, reduced = 0, columns.cost * unit.denominator
        for row, multiplier in used:
            require(
                integer(multiplier) >= 0 or row.is_equation,
                "an inequality has a negative multiplier",
            )
            y, factors = multiplier * unit.numerator, row.factors(columns)
            places = np.flatnonzero(factors)
            reduced[places] -= factors[places].astype(object) * y
            bound += row.rhs * y
        room = self._limit * unit.denominator - bound - self._least_sum(columns, reduced)
        return None if room < 0 else self._propagated(columns.only(reduced <= room))

    def _least_sum(self, columns: Columns, reduced: np.ndarray) -> int:
        """The least that the negative reduced costs can add up to in a tour.

        A tour takes one drive from a city, or two if they have no direction; one turn or skip at
        a city; and one rental or the idling of a car.
        """
        groups: dict[tuple[str, int], list[int]] = {}
        for k in np.flatnonzero(reduced < 0).tolist():
            kind, city = columns.kind[k], columns.city[k]
            if kind in (RENTAL, IDLE):
                group = (
                    "car",
                    columns.started[k] if kind == IDLE else columns.tail[k] // self._model.cities,
                )
            else:
                group = "drive" if kind == DRIVE else "visit", city
            groups.setdefault(group, []).extend([reduced[k]] * int(columns.upper[k]))
        drives = 1 if self._model.is_directed else 2
        return sum(
            sum(sorted(values)[: drives if name == "drive" else 1])
            for (name, _), values in groups.items()
        )

    def _children(
        self, columns: Columns, rows: tuple[Row, ...], kind: Any, *subject: Any
    ) -> list[Node]:
        """The down child and the up child. Every tour of the node lies in one of them."""
        if kind == "border":
            inside, upper = vertex_set(self._model, subject[0]), integer(subject[1])
            require(upper % 2 == 0, "a border is crossed an even number of times")
            down, up = (
                Row(lambda c: -1 * crosses(c, inside), -upper),
                Row(lambda c: 1 * crosses(c, inside), upper + 2),
            )
            columns = self._propagated(columns)
            return [Node(columns, (*rows, down)), Node(columns, (*rows, up))]
        require(kind == "columns", f"there is no split {kind!r:.30}")
        ids = [index(column, 2**62, "column") for column in subject[0]]
        branched_on = np.isin(columns.id, ids)
        down, up = (
            Row(lambda c: -1 * np.isin(c.id, ids), 0),
            Row(lambda c: 1 * np.isin(c.id, ids), 1),
        )
        up_columns = (
            self._propagated(columns.only(branched_on | ~_gub_columns(columns, branched_on)))
            if branched_on.any()
            else None
        )
        return [
            Node(self._propagated(columns.only(~branched_on)), (*rows, down)),
            Node(up_columns, (*rows, up)),
        ]

    def _propagated(self, c: Columns) -> Columns:
        """Drops the columns that no tour can take without some turn that is gone."""
        cities, is_turn = self._model.cities, c.kind == TURN
        usable = np.intersect1d(c.started[is_turn], c.ended[is_turn])
        c = c.only(~is_turn | np.isin(c.tail // cities, usable) & np.isin(c.head // cities, usable))
        is_turn = c.kind == TURN
        touched, changes = (
            np.union1d(c.tail[is_turn], c.head[is_turn]),
            is_turn & (c.tail != c.head),
        )
        can_drive = np.isin(c.tail, touched) & np.isin(c.head, touched)
        can_rent = np.isin(c.tail, c.head[changes]) & np.isin(c.head, c.tail[changes])
        return c.only(((c.kind != DRIVE) | can_drive) & ((c.kind != RENTAL) | can_rent))


def _gub_columns(c: Columns, branched_on: Bools) -> Bools:
    """The sets of which a tour takes exactly one column, and which hold all of `branched_on`."""
    first, members = int(branched_on.argmax()), np.zeros(len(branched_on), dtype=bool)
    groups = [at_city(c, c.city[first])]
    groups += [(cars == cars[first]) & (cars >= 0) for cars in (c.started, c.ended)]
    for group in groups:
        if group[branched_on].all():
            members |= group
    return members
