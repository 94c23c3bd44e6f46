"""Solves a case's LP, and turns the solver's duals into a bound that does not rely on it.

A solver sees about ten digits of the costs. Where a proof needs more, as when every tour must
pay a penalty of 10¹², what the duals already explain is taken off the costs, and the LP is solved
again on the rest, magnified: iterative refinement (Gleixner, Steffy and Wolter).
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from models.backends.base import LpSolver
from models.network.coefficients import Coefficients
from models.network.layout import Columns, Layout
from models.search.case import Case
from models.search.duals import Duals, Evaluation, evaluate, with_fees_passed_on
from models.search.grid import BITS, Grid
from models.search.lp import CaseLp, Prices
from qcars import Monitor
from qcars.numeric import Bools, Floats

# From the duals' unit to the solver's.
_SCALE = 2.0**-27
STAND_IN_MARKUP = 8.0
# A gap below this is lost in the solver's noise. One refinement magnifies by 2 ** _MORE_BITS.
_NOISE, _MORE_BITS = 2 ** (BITS - 22), 12
# One unit of cost stands clear of that noise once it is shifted by this many bits.
_RESOLVED_SHIFT = 22
# The solver goes this share of the gap past the cutoff, so that pricing does not undo it at once.
_OVERSHOOT = 0.05


class Relaxed(NamedTuple):
    """The floats here are in the duals' unit. They are guides, and no proofs.

    Attributes:
        bound: What `duals` prove, and `ruled_out` the columns that they show to be too dear.
        gap: From that bound to the cutoff.
        unpriced: How much of the gap may be due to the columns that the LP has not seen.
        values: Of the LP's columns; None if these cannot make a better tour.
        prices, tight, objective: The last LP's objective, its added equations, and its value.
    """

    duals: Duals
    bound: Fraction
    ruled_out: Bools
    reduced: Floats
    gap: float
    unpriced: float
    values: Floats | None
    prices: Prices
    tight: Bools | None
    objective: float


class _Level(NamedTuple):
    """Costs are shifted by `shift` bits, and the LP's duals come on top of `anchor`."""

    shift: int
    cost: np.ndarray
    anchor: np.ndarray
    prices: Prices
    tight: Bools | None = None


class Relaxation:
    def __init__(self, layout: Layout, solver: LpSolver) -> None:
        self._layout, self._solver = layout, solver
        self._coefficients = Coefficients(layout)
        # About the microseconds spent so far, estimated from sizes and pivots.
        self.effort = 0.0

    def lp_of(self, case: Case, columns: Columns) -> CaseLp:
        return CaseLp(self._layout, self._coefficients, self._solver, case, columns)

    def solve(self, lp: CaseLp, grid: Grid, markup: float, monitor: Monitor) -> Relaxed:
        """With the usual `markup` on the stand-in, the solver may stop soon after the cutoff."""
        cost, magnifier = grid.shifted(grid.shift), 2.0**grid.shift
        level = _Level(
            grid.shift,
            cost,
            np.zeros(len(lp.rhs), dtype=np.int64),
            Prices(cost, markup * 2**BITS, _SCALE),
        )
        gap = float(grid.limit - lp.case.bound / grid.unit)
        cutoff = ((grid.limit + 1 + _OVERSHOOT * gap) * magnifier + _NOISE) * _SCALE
        relaxed, total = self._solve_at(
            level, lp, grid, cutoff if markup == STAND_IN_MARKUP else math.inf, monitor
        )
        while 0 <= relaxed.gap < _NOISE and level.shift < _RESOLVED_SHIFT:
            level = self._refined(lp, grid, level.shift + _MORE_BITS, total)
            finer, total = self._solve_at(level, lp, grid, math.inf, monitor)
            if finer.gap >= 0 and finer.values is None:
                break
            relaxed = finer
        return relaxed

    def _solve_at(
        self, level: _Level, lp: CaseLp, grid: Grid, cutoff: float, monitor: Monitor
    ) -> tuple[Relaxed, np.ndarray]:
        """Also returns the duals of all rows in one array."""
        case, magnifier = lp.case, Fraction(2) ** level.shift
        lp.load(level.prices, level.tight)
        answer = lp.solve(cutoff, monitor)
        self.effort += len(case.ids) / 20 + lp.effort_of(answer.pivots)
        total = level.anchor + lp.whole_duals(
            answer.duals / _SCALE, -0.999 * level.anchor.astype(np.float64)
        )
        duals = self._duals(case, total, grid.unit / magnifier)
        found = self._evaluate(lp, level.cost, duals)
        if level.tight is None:
            duals, found = with_fees_passed_on(
                self._layout, lp.all_columns, case.alive, duals, found
            )
        room, reduced = (
            math.floor(grid.limit * magnifier - found.bound),
            found.reduced.astype(np.float64),
        )
        unpriced = answer.objective / _SCALE - found.bound
        if level.tight is not None:
            unpriced = -float(np.minimum(reduced[case.alive & ~case.working], 0).sum())
        relaxed = Relaxed(
            duals=duals,
            bound=found.bound * duals.unit,
            ruled_out=found.reduced > max(room, 0),
            reduced=reduced,
            gap=float(room),
            unpriced=unpriced,
            values=answer.values[:-1] if answer.is_optimal and answer.values[-1] < 1e-7 else None,
            prices=level.prices,
            tight=level.tight,
            objective=answer.objective,
        )
        return relaxed, total

    def _refined(self, lp: CaseLp, grid: Grid, shift: int, total: np.ndarray) -> _Level:
        """A row with a large dual has no slack in any better tour. The other duals start anew."""
        tight, cost = total > 4 * _NOISE, grid.shifted(shift)
        anchor = np.where(lp.equal | tight, total, 0).astype(object) << _MORE_BITS
        rest = self._evaluate(lp, cost, self._duals(lp.case, anchor, Fraction(1))).reduced
        rest = np.clip(rest, -(2**BITS), 2**BITS).astype(np.int64)
        stand_in = STAND_IN_MARKUP * (2.0**BITS - np.minimum(rest[lp.seen], 0).sum())
        return _Level(shift, cost, anchor, Prices(rest, stand_in, _SCALE), tight)

    def _evaluate(self, lp: CaseLp, cost: np.ndarray, duals: Duals) -> Evaluation:
        return evaluate(
            self._layout, self._coefficients, lp.all_columns, lp.case.alive, cost, duals
        )

    def _duals(self, case: Case, total: np.ndarray, unit: Fraction) -> Duals:
        fixed, listed = np.split(total, [self._layout.shape.rows])
        used = np.flatnonzero(listed)
        return Duals(unit, fixed, [case.rows[row] for row in used.tolist()], listed[used])
