"""A node of the search tree: the tours that give certain answers to the splits above it."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from models.network.layout import RENTAL, TURN, Columns, Ids, Layout
from models.network.rows import Row
from qcars.numeric import Bools, Ints

# The age of a row that is never dropped, and the number of one that no certificate has yet.
PERMANENT = UNWRITTEN = -1


@dataclass(frozen=True)
class Case:
    """Arrays are shared between cases, and never written to.

    Attributes:
        path: The answers from the root down, as "0" and "1".
        bound: No better tour in this case costs less.
        ids: The columns that are still here. The four arrays of flags count from these.
        alive: Columns that may be above 0. A dead one stays only while it is basic.
        working: Columns that the LP solver sees. The others are priced.
        raised: Columns outside the basis that are at their upper bound.
        basic_rows: A flag for each of the layout's fixed rows, and then for each of `rows`.
        age: For how many solves in a row each of `rows` was slack.
        number: Each row's place among the `written` ones of the certificate, along this path.
        stand_in_basic: Whether the column that keeps the LP feasible is basic.
        is_stuck: The arithmetic cannot close this case.
    """

    path: str
    bound: Fraction
    ids: Ids
    alive: Bools
    working: Bools
    basic: Bools
    raised: Bools
    rows: tuple[Row, ...]
    basic_rows: Bools
    age: Ints
    number: Ints
    written: int = 0
    stand_in_basic: bool = False
    is_stuck: bool = False

    @property
    def bytes(self) -> int:
        """About its share of the memory."""
        return 6 * len(self.ids) + len(self.basic_rows) + 60 * len(self.rows) + 2_000

    def with_rows(self, rows: list[Row], age: int = 0) -> "Case":
        count = len(rows)
        return replace(
            self,
            rows=(*self.rows, *rows),
            basic_rows=np.concatenate([self.basic_rows, np.ones(count, dtype=bool)]),
            age=np.concatenate([self.age, np.full(count, age)]),
            number=np.concatenate([self.number, np.full(count, UNWRITTEN)]),
        )

    def without_old_rows(self, age: int) -> "Case":
        kept = self.age < age
        if kept.all():
            return self
        fixed = np.ones(len(self.basic_rows) - len(kept), dtype=bool)
        return replace(
            self,
            rows=tuple(self.rows[row] for row in np.flatnonzero(kept).tolist()),
            basic_rows=self.basic_rows[np.concatenate([fixed, kept])],
            age=self.age[kept],
            number=self.number[kept],
        )

    def with_columns(self, kept: Bools) -> "Case":
        flags = {
            name: getattr(self, name)[kept]
            for name in ("ids", "alive", "working", "basic", "raised")
        }
        return replace(self, **flags)

    def holds(self, ids: Ints) -> Bools:
        """A flag for each column: whether it is among `ids`."""
        places = np.minimum(np.searchsorted(self.ids, ids.astype(np.int32)), len(self.ids) - 1)
        held = np.zeros(len(self.ids), dtype=bool)
        held[places[self.ids[places] == ids]] = True
        return held


def still_possible(layout: Layout, columns: Columns, alive: Bools) -> Bools:
    """`alive` less the columns that need a turn that is gone. The verifier does the same."""
    cities, (_, kind, tail, head, _) = layout.cities, columns
    rentals, turns, rest = np.searchsorted(kind, [RENTAL, TURN, TURN + 1]).tolist()
    alive = alive.copy()
    left, taken = tail[turns:rest], head[turns:rest]
    is_hand_over = (left != taken) | (left % cities == 0)
    starts, ends = np.zeros((2, layout.cars), dtype=bool)
    starts[taken[alive[turns:rest] & is_hand_over] // cities] = True
    ends[left[alive[turns:rest] & is_hand_over] // cities] = True
    alive[turns:rest] &= (starts & ends)[left // cities] & (starts & ends)[taken // cities]
    touched, rented, dropped = np.zeros((3, layout.nodes), dtype=bool)
    changes = alive[turns:rest] & (left != taken)
    touched[left[alive[turns:rest]]] = touched[taken[alive[turns:rest]]] = True
    rented[taken[changes]] = dropped[left[changes]] = True
    alive[:rentals] &= touched[tail[:rentals]] & touched[head[:rentals]]
    alive[rentals:turns] &= rented[tail[rentals:turns]] & dropped[head[rentals:turns]]
    return alive
