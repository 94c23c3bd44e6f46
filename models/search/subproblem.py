"""A node of the search tree: the columns and rows that still matter in it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from models.backends.base import Basis
from models.program import Program
from qcars.numeric import Bools, Floats, Ints


class Row(NamedTuple):
    """`values @ x[columns] >= rhs`, in the columns of the whole model."""

    columns: Ints
    values: Floats
    rhs: float


@dataclass(frozen=True)
class Subproblem:
    """Every variable is in [0, 1]. Arrays are shared between nodes, and never written to.

    Attributes:
        columns: The model's columns that are still here; the other arrays count from these.
        alive: Columns that may be above 0. A dead one stays only while it is basic.
        working: Columns that the LP solver sees. The others are priced.
        slack_for: For how many solves in a row each row was slack; negative if it is no cut.
        stand_in_basic: Whether the column that keeps the LP feasible is basic.
        bound: No better tour in this node costs less.
    """

    columns: Ints
    alive: Bools
    working: Bools
    rows: Any
    rhs: Floats
    equal: Bools
    slack_for: Ints
    basis: Basis
    stand_in_basic: bool = False
    bound: float = 0.0

    @classmethod
    def root(cls, program: Program, working: Bools) -> "Subproblem":
        count, size = program.rows.shape
        basis = Basis(np.zeros(size, dtype=bool), np.ones(count, dtype=bool))
        alive, permanent = program.upper > 0, np.full(count, -1)
        return cls(
            np.arange(size),
            alive,
            working,
            program.rows,
            program.rhs,
            program.equal,
            permanent,
            basis,
        )

    @property
    def bytes(self) -> int:
        return 12 * self.rows.nnz + 12 * len(self.columns) + 24 * len(self.rhs) + 4_000

    def without(self, columns: Ints) -> "Subproblem":
        """With these columns of the whole model fixed at 0."""
        places, present = self._places(columns)
        alive = self.alive.copy()
        alive[places[present]] = False
        return replace(self, alive=alive)

    def with_rows(self, rows: list[Row], *, permanent: bool) -> "Subproblem":
        if not rows:
            return self
        places, present = self._places(np.concatenate([row.columns for row in rows]))
        ends = np.cumsum([len(row.columns) for row in rows])
        starts = np.concatenate([[0], np.cumsum(present)])[ends] + self.rows.nnz
        values = np.concatenate([row.values for row in rows])[present]
        matrix = csr_array(
            (
                np.concatenate([self.rows.data, values]),
                np.concatenate([self.rows.indices, places[present]], dtype=np.int32),
                np.concatenate([self.rows.indptr, starts], dtype=np.int32),
            ),
            shape=(len(self.rhs) + len(rows), len(self.columns)),
        )
        new = np.ones(len(rows), dtype=bool)
        return replace(
            self,
            rows=matrix,
            rhs=np.concatenate([self.rhs, [row.rhs for row in rows]]),
            equal=np.concatenate([self.equal, ~new]),
            slack_for=np.concatenate([self.slack_for, np.full(len(rows), -int(permanent))]),
            basis=Basis(self.basis.columns, np.concatenate([self.basis.rows, new])),
        )

    def compacted(self, slack_limit: int) -> "Subproblem":
        """Without dead columns, empty rows and cuts that have been slack for so many solves."""
        kept = np.flatnonzero(self.alive | self.basis.columns)
        matrix = self.rows if len(kept) == len(self.columns) else self.rows[:, kept]
        trivial = (np.diff(matrix.indptr) == 0) & (self.rhs == 0)
        rows = np.flatnonzero(~(self.basis.rows & (trivial | (self.slack_for >= slack_limit))))
        return replace(
            self,
            columns=self.columns[kept],
            alive=self.alive[kept],
            working=self.working[kept],
            rows=matrix if len(rows) == len(self.rhs) else matrix[rows],
            rhs=self.rhs[rows],
            equal=self.equal[rows],
            slack_for=self.slack_for[rows],
            basis=Basis(self.basis.columns[kept], self.basis.rows[rows]),
        )

    def _places(self, columns: Ints) -> tuple[Ints, Bools]:
        places = np.minimum(np.searchsorted(self.columns, columns), len(self.columns) - 1)
        return places, self.columns[places] == columns
