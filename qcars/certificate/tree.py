"""Follows the branch-and-bound tree, and checks that no node holds a tour below the target.

Call a tour cheap if its columns cost less than the target. Throughout, every cheap tour lies in an
open node: it meets that node's rows, and takes only its columns. So when no node is open, there is
no cheap tour.
"""

from typing import NamedTuple

import numpy as np

from qcars.certificate.combination import combination
from qcars.certificate.entries import PastLimit, index, require, within_digits
from qcars.certificate.model import DRIVE, IDLE, RENTAL, TURN, Columns, Model
from qcars.certificate.rows import Row, at_city, named_row, vertex_set
from qcars.certificate.steps import ColumnBranching, CutsetBranching, Duals, Leaf, Step
from qcars.numeric import Bools

# The most named rows from the root down to one node.
MAX_ROWS = 200_000


class _Waiting(NamedTuple):
    """The up child of a branching, whose steps are still to come.

    Attributes:
        branching: None if the parent held no cheap tour.
        rows: How many named rows the parent had.
    """

    branching: ColumnBranching | CutsetBranching | None
    rows: int


class Tree:
    """The steps come depth first, and each is about the current node.

    Attributes:
        is_finished: Whether every node has had its leaf.
    """

    def __init__(self, model: Model, columns: Columns, target: int) -> None:
        self._model = model
        self._limit = target - 1
        self._root = self._propagated(columns.only(columns.cost <= self._limit))
        # The current node. Its columns are None once it is shown to hold no cheap tour.
        self._columns = self._root if target > 0 else None
        self._rows: list[Row] = []
        self._waiting: list[_Waiting] = []
        # A node has only columns of its ancestors. So one number for each of the root's columns
        # says which waiting nodes' parents have it: k stands for the first k of them.
        self._parents_with_column = np.zeros(len(self._root.id), dtype=np.int32)
        self.leaves = 0
        self.is_finished = False

    def take(self, step: Step) -> None:
        require(not self.is_finished, "there is a step after the last leaf")
        if isinstance(step, Leaf):
            require(self._columns is None, "a node ends with its bound below the claimed one")
            self.leaves += 1
            self._go_to_next_up_child()
        elif self._columns is None:
            # The search had a higher target at the time, and went on where we need not.
            if not isinstance(step, Duals):
                self._waiting.append(_Waiting(None, len(self._rows)))
        elif isinstance(step, Duals):
            if len(self._rows) + len(step.new_rows) > MAX_ROWS:
                raise PastLimit(f"a node is past the limit of {MAX_ROWS:,} rows")
            self._rows += (named_row(self._model, *entry) for entry in step.new_rows)
            self._columns = self._after_duals(self._columns, step)
        else:
            self._go_to_down_child(self._columns, step)

    def _go_to_down_child(
        self, columns: Columns, branching: ColumnBranching | CutsetBranching
    ) -> None:
        counts = self._parents_with_column
        earlier = len(self._waiting)
        np.minimum(counts, earlier, out=counts)
        counts[np.searchsorted(self._root.id, columns.id)] = earlier + 1
        self._waiting.append(_Waiting(branching, len(self._rows)))
        self._enter_child(columns, branching, is_up=False)

    def _go_to_next_up_child(self) -> None:
        if not self._waiting:
            self.is_finished = True
            return
        branching, rows = self._waiting.pop()
        del self._rows[rows:]
        if branching is not None:
            columns = self._root.only(self._parents_with_column > len(self._waiting))
            self._enter_child(columns, branching, is_up=True)

    def _after_duals(self, columns: Columns, duals: Duals) -> Columns | None:
        """With multipliers y, none negative on an inequality, a tour x of the node costs

            cost · x ≥ y · rhs + reduced · x,    where reduced = cost − y · rows.

        Returns the columns that a cheap tour can still take, or None if there is no cheap tour.
        """
        unit = duals.unit / self._model.step
        within_digits(max(unit.numerator, unit.denominator))
        core = {number: y * unit.numerator for number, y in duals.core.items()}
        named = [
            (self._rows[index(number, len(self._rows), "row")], y * unit.numerator)
            for number, y in duals.named.items()
        ]
        for (row, _), y in zip(named, duals.named.values(), strict=True):
            require(y >= 0 or row.is_equation, "an inequality has a negative multiplier")
        # Everything is multiplied by the unit's denominator, to stay integer.
        bound, explained = combination(self._model, columns, core, named)
        reduced = columns.cost * unit.denominator - explained
        room = self._limit * unit.denominator - bound - self._least_sum(columns, reduced)
        return None if room < 0 else self._propagated(columns.only(reduced <= room))

    def _least_sum(self, columns: Columns, reduced: np.ndarray) -> int:
        """The least that the negative reduced costs can add up to in a tour.

        A tour takes one drive from a city, or two if they have no direction; one turn or skip at
        a city; and one rental or the idling of a car.
        """
        groups: dict[tuple[str, int], list[int]] = {}
        for k in np.flatnonzero(reduced < 0).tolist():
            kind = columns.kind[k]
            city = columns.city[k]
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

    def _enter_child(
        self, columns: Columns, branching: ColumnBranching | CutsetBranching, is_up: bool
    ) -> None:
        """Every tour of the parent, which has these columns, lies in one of its two children."""
        sign = 1 if is_up else -1
        if isinstance(branching, CutsetBranching):
            inside = vertex_set(self._model, branching.vertices)
            rhs = branching.most + 2 if is_up else -branching.most
            self._rows.append(Row(rhs, sets=[inside], sign=sign))
            self._columns = self._propagated(columns)
            return
        ids = [index(column, 2**62, "column") for column in branching.ids]
        self._rows.append(Row(1 if is_up else 0, lambda c: sign * np.isin(c.id, ids), arcs=ids))
        branched_on = np.isin(columns.id, ids)
        if not is_up:
            self._columns = self._propagated(columns.only(~branched_on))
        elif branched_on.any():
            kept = branched_on | ~_gub_columns(columns, branched_on)
            self._columns = self._propagated(columns.only(kept))
        else:
            self._columns = None

    def _propagated(self, c: Columns) -> Columns:
        """Drops the columns that no tour can take without some turn that is gone."""
        cities = self._model.cities
        is_turn = c.kind == TURN
        usable = np.intersect1d(c.started[is_turn], c.ended[is_turn])
        c = c.only(~is_turn | np.isin(c.tail // cities, usable) & np.isin(c.head // cities, usable))
        is_turn = c.kind == TURN
        touched = np.union1d(c.tail[is_turn], c.head[is_turn])
        changes = is_turn & (c.tail != c.head)
        can_drive = np.isin(c.tail, touched) & np.isin(c.head, touched)
        can_rent = np.isin(c.tail, c.head[changes]) & np.isin(c.head, c.tail[changes])
        return c.only(((c.kind != DRIVE) | can_drive) & ((c.kind != RENTAL) | can_rent))


def _gub_columns(c: Columns, branched_on: Bools) -> Bools:
    """The sets of which a tour takes exactly one column, and which hold all of `branched_on`."""
    first = int(branched_on.argmax())
    members = np.zeros(len(branched_on), dtype=bool)
    groups = [at_city(c, c.city[first])]
    groups += [(cars == cars[first]) & (cars >= 0) for cars in (c.started, c.ended)]
    for group in groups:
        if group[branched_on].all():
            members |= group
    return members
