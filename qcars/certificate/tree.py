"""Follows the tree of cases, and checks that none holds a tour below the target.

Call a tour cheap if its columns cost less than the target. Throughout, every cheap tour lies in
the case in hand or in one that waits: it meets that case's rows, and takes only its columns. So
when no case is left, there is no cheap tour.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qcars.certificate.entries import fraction, index, require, whole
from qcars.certificate.model import DRIVE, IDLE, RENTAL, TURN, Columns, Model
from qcars.certificate.rows import Row, at_city, crosses, fixed_row, named_row, node_set
from qcars.numeric import Bools


class Case(NamedTuple):
    """`columns` is None once the case is shown to hold no cheap tour."""

    columns: Columns | None
    rows: tuple[Row, ...]


class Tree:
    """The steps come depth first, and the case in hand is the last of `waiting`."""

    def __init__(self, model: Model, columns: Columns, target: int) -> None:
        self._model, self._limit = model, target - 1
        affordable = self._still_possible(columns.only(columns.cost <= self._limit))
        self.waiting = [Case(affordable if target > 0 else None, ())]
        self.leaves = 0

    def take(self, step: dict[str, Any]) -> None:
        require(self.waiting, "there is a step after the last leaf")
        case = self.waiting.pop()
        if "leaf" in step:
            require(case.columns is None, "a case ends with its bound below the claimed one")
            self.leaves += 1
        elif case.columns is None:
            # The search had a higher target at the time, and went on where we need not.
            self.waiting += [case, case] if "split" in step else [case]
        elif "split" in step:
            self.waiting += reversed(self._split(case.columns, case.rows, *step["split"]))
        else:
            rows = case.rows + tuple(named_row(self._model, *entry) for entry in step["new"])
            self.waiting.append(Case(self._priced(case.columns, rows, step), rows))

    def _priced(
        self, columns: Columns, rows: tuple[Row, ...], step: dict[str, Any]
    ) -> Columns | None:
        """With multipliers y, none negative on an inequality, a tour x of the case costs

            cost · x ≥ y · rhs + reduced · x,    where reduced = cost − y · rows.

        Returns the columns that a cheap tour can still take, or None if there is no cheap tour.
        """
        unit: Fraction = fraction(step["unit"]) / self._model.step
        used = [(fixed_row(self._model, k), y) for k, y in zip(*step["fixed"], strict=True)]
        used += [(rows[index(k, len(rows), "row")], y) for k, y in zip(*step["rows"], strict=True)]
        # Everything is multiplied by the unit's denominator, to stay whole.
        bound, reduced = 0, columns.cost * unit.denominator
        for row, multiplier in used:
            require(
                whole(multiplier) >= 0 or row.is_equation, "an inequality has a negative multiplier"
            )
            y, factors = multiplier * unit.numerator, row.factors(columns)
            places = np.flatnonzero(factors)
            reduced[places] -= factors[places].astype(object) * y
            bound += row.rhs * y
        room = self._limit * unit.denominator - bound - self._least_sum(columns, reduced)
        return None if room < 0 else self._still_possible(columns.only(reduced <= room))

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
            groups.setdefault(group, []).extend([reduced[k]] * int(columns.most[k]))
        drives = 1 if self._model.is_directed else 2
        return sum(
            sum(sorted(values)[: drives if name == "drive" else 1])
            for (name, _), values in groups.items()
        )

    def _split(
        self, columns: Columns, rows: tuple[Row, ...], kind: Any, *subject: Any
    ) -> list[Case]:
        """The two answers to a question. Every tour gives one of them."""
        if kind == "border":
            inside, most = node_set(self._model, subject[0]), whole(subject[1])
            require(most % 2 == 0, "a border is crossed an even number of times")
            few, many = (
                Row(lambda c: -1 * crosses(c, inside), -most),
                Row(lambda c: 1 * crosses(c, inside), most + 2),
            )
            columns = self._still_possible(columns)
            return [Case(columns, (*rows, few)), Case(columns, (*rows, many))]
        require(kind == "columns", f"there is no split {kind!r:.30}")
        ids = [index(column, 2**62, "column") for column in subject[0]]
        asked = np.isin(columns.id, ids)
        none, some = (
            Row(lambda c: -1 * np.isin(c.id, ids), 0),
            Row(lambda c: 1 * np.isin(c.id, ids), 1),
        )
        yes = (
            self._still_possible(columns.only(asked | ~_rivals(columns, asked)))
            if asked.any()
            else None
        )
        return [
            Case(self._still_possible(columns.only(~asked)), (*rows, none)),
            Case(yes, (*rows, some)),
        ]

    def _still_possible(self, c: Columns) -> Columns:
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


def _rivals(c: Columns, asked: Bools) -> Bools:
    """Each group of which a tour takes exactly one column, if it holds all that are asked for."""
    first, rivals = int(asked.argmax()), np.zeros(len(asked), dtype=bool)
    groups = [at_city(c, c.city[first])]
    groups += [(cars == cars[first]) & (cars >= 0) for cars in (c.started, c.ended)]
    for group in groups:
        if group[asked].all():
            rivals |= group
    return rivals
