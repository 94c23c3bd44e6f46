"""A case's LP in the solver: its working columns, the rows that they touch, and a stand-in.

The stand-in column meets every row alone, and is far dearer than any tour of interest. So the LP
is never infeasible, and its duals always say which column to bring in, or close the case.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.backends.base import Basis, LpAnswer, LpSolver
from models.backends.program import Program
from models.groundwork.stopping import StoppedError
from models.network.coefficients import Coefficients
from models.network.layout import Columns, Layout
from models.network.rows import Stack
from models.search.case import PERMANENT, Case
from qcars import Monitor, SolverError
from qcars.numeric import Bools, Floats, Ints

# Control comes back this often, so that an interrupt is heard.
_SLICE_SECONDS = 1.0
# Far below the right-hand side of any split's row.
_RELAXED = -1e6


class Prices(NamedTuple):
    """The LP's objective: for each of the case's columns, and for the stand-in."""

    columns: np.ndarray
    stand_in: float
    scale: float


class CaseLp:
    """`seen` are the places of the case's columns that are in the LP, and `used` of its rows."""

    def __init__(
        self,
        layout: Layout,
        coefficients: Coefficients,
        solver: LpSolver,
        case: Case,
        columns: Columns,
    ) -> None:
        self._coefficients, self._solver, self.case = coefficients, solver, case
        self.all_columns = columns
        self.seen = np.flatnonzero(case.working & case.alive | case.basic)
        self.columns, self._stack = columns.take(self.seen), Stack.of(case.rows, layout.nodes)
        self._matrix = matrix = coefficients.matrix(self.columns, self._stack, len(case.rows))
        self.rhs, self.equal = (
            np.zeros(len(case.basic_rows)),
            np.ones(len(case.basic_rows), dtype=bool),
        )
        self._fixed = fixed = layout.shape.rows
        self.rhs[layout.shape.visit :] = [1] * layout.cities + [row.rhs for row in case.rows]
        self.equal[fixed:] = [row.equal for row in case.rows]
        is_used = (self.rhs != 0) | ~case.basic_rows
        is_used[matrix.rows] = True
        self.used, self._place = np.flatnonzero(is_used), np.cumsum(is_used, dtype=np.int32) - 1
        self._basis = Basis(
            np.append(case.basic[self.seen], case.stand_in_basic),
            case.basic_rows[self.used],
            np.append(case.raised[self.seen], False),
        )

    def load(self, prices: Prices, tight: Bools | None = None, relaxed: int = 0) -> None:
        """The rows flagged in `tight` become equations, and the last `relaxed` ones are off."""
        matrix, rhs = self._matrix, self.rhs[self.used]
        needed = np.flatnonzero(rhs).astype(np.int32)
        last = len(self.rhs) - relaxed
        self.program = Program(
            np.append(prices.columns[self.seen].astype(np.float64), prices.stand_in) * prices.scale,
            np.append(self.columns.upper * self.case.alive[self.seen], 2.0),
            np.append(matrix.starts, np.int32(matrix.starts[-1] + len(needed))),
            np.concatenate([self._place[matrix.rows], needed]),
            np.concatenate([matrix.values, rhs[needed]]),
            np.where(self.used < last, rhs, _RELAXED),
            (self.equal if tight is None else self.equal | tight)[self.used],
        )
        self._solver.load(self.program, self._basis)

    def solve(self, cutoff: float, monitor: Monitor) -> LpAnswer:
        """Until optimal or above `cutoff`. Raises StoppedError if the monitor ends the run."""
        restarted, seconds = False, _SLICE_SECONDS
        while not monitor.stopped_by():
            answer = self._solver.solve(cutoff, min(seconds, monitor.seconds_left))
            if answer is None or not np.isfinite(answer.duals).all():
                if restarted:
                    raise SolverError("the LP solver broke down, also from a fresh basis")
                restarted, (columns, rows, _) = True, self._basis
                self._solver.load(
                    self.program, Basis(columns & False, rows | True, columns & False)
                )
            elif not answer.is_timed_out or monitor.stopped_by() == "time":
                self._basis = answer.basis
                return answer
            seconds = min(1.5 * seconds, 3 * _SLICE_SECONDS)
        raise StoppedError

    def probe(self, barred: Bools, row: int | None, pivots: int, cutoff: float) -> float:
        """The objective after a few pivots, with some columns at 0 and one relaxed row on."""
        columns = np.flatnonzero(barred[self.seen])
        change = None
        if row is not None and self.used[self._place[row]] == row:
            change = int(self._place[row]), float(self.rhs[row])
        return self._solver.probe(columns, change, pivots, cutoff)

    def effort_of(self, pivots: int) -> float:
        """About the microseconds that a solve takes."""
        return 2_000 + pivots * (20 + len(self.program.values) / 400)

    def whole_duals(self, duals: Floats, least: Floats) -> Ints:
        """Rounded, kept above `least` on inequalities, and for the rows as they are defined."""
        spread = np.zeros(len(self.rhs))
        spread[self.used] = duals
        spread = np.where(self.equal, spread, np.maximum(spread, least))
        # Any duals give a true bound, so those that could overflow are simply scaled down.
        stack, size = self._stack, np.abs(spread)
        reach = size[: self._fixed].max() + size[self._fixed + stack.owner].sum()
        weights = np.abs(stack.term_factor) * size[self._fixed + stack.term_row]
        spread *= min(1, 2.0**61 / (8 * reach + weights.sum() + 1))
        return self._coefficients.unshifted(self._matrix, stack, np.rint(spread).astype(np.int64))

    def solved_case(self) -> Case:
        """The case with the last basis, and its rows aged by one solve."""
        case, basis = self.case, self._basis
        basic, basic_rows = np.zeros_like(case.basic), np.ones_like(case.basic_rows)
        basic[self.seen], basic_rows[self.used] = basis.columns[:-1], basis.rows
        raised = np.zeros_like(basic)
        raised[self.seen] = basis.raised[:-1]
        age = np.where(case.age == PERMANENT, PERMANENT, (case.age + 1) * basic_rows[self._fixed :])
        return replace(
            case,
            basic=basic,
            raised=raised,
            basic_rows=basic_rows,
            age=age,
            stand_in_basic=bool(basis.columns[-1]),
        )
