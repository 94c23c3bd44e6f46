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
from models.groundwork.precision import Precision
from models.network.coefficients import Coefficients
from models.network.layout import Columns, Layout
from models.search.case import Case
from models.search.duals import Duals, evaluate
from models.search.knobs import P
from models.search.lp import CaseLp, Prices
from qcars import Monitor
from qcars.numeric import Bools, Floats

# The dearest tour of interest is scaled to about 2 ** _BITS for the duals, and for the solver
# by _SCALE again.
_BITS, _SCALE = 42, 2.0**-27
STAND_IN_MARKUP = 8.0
# A gap below this is lost in the solver's noise. One refinement magnifies by 2 ** _MORE_BITS.
_NOISE, _MORE_BITS = 2 ** (_BITS - 22), 12
# One unit of cost stands clear of that noise once it is shifted by this many bits.
_RESOLVED_SHIFT = 22


class Grid(NamedTuple):
    """A case's costs in whole units. Tours of up to `limit` would be better than the best."""

    cost_of_best: Fraction | None
    unit: Fraction
    limit: int
    whole: np.ndarray

    @classmethod
    def of(cls, precision: Precision, cost: Floats, best: Fraction | None) -> "Grid":
        unit = precision.unit(best)
        limit = precision.cutoff(best) // unit
        return cls(best, unit, limit, precision.whole(cost, unit, limit + 1))

    @property
    def shift(self) -> int:
        return _BITS - (self.limit + 1).bit_length()

    def shifted(self, shift: int) -> np.ndarray:
        """The costs times 2 ** `shift`, rounded down."""
        whole = self.whole if shift == self.shift else self.whole.astype(object)
        whole = whole << shift if shift >= 0 else whole >> -shift
        return whole.astype(np.int64, copy=False) if shift == self.shift else whole


class Relaxed(NamedTuple):
    """Floats here are shares of the gap that was open before any duals: guides, and no proofs.

    Attributes:
        bound: What `duals` prove, and `ruled_out` the columns that they show to be too dear.
        gap: From that bound to the cutoff.
        unpriced: How much of the gap may be due to the columns that the LP has not seen.
        values: Of the LP's columns; None if these cannot make a better tour.
        prices, tight: What the last LP had as its objective, and as equations.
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


class Relaxation:
    def __init__(self, layout: Layout, solver: LpSolver) -> None:
        self._layout, self._solver = layout, solver
        self._coefficients = Coefficients(layout)
        # About the microseconds spent so far, estimated from sizes and pivots.
        self.effort = 0.0

    def lp_of(self, case: Case, columns: Columns) -> CaseLp:
        return CaseLp(self._layout, self._coefficients, self._solver, case, columns)

    def solve(
        self, case: Case, columns: Columns, grid: Grid, markup: float, monitor: Monitor
    ) -> tuple[Case, CaseLp, Relaxed]:
        """With the usual `markup` on the stand-in, the solver may stop soon after the cutoff."""
        lp, shift = self.lp_of(case, columns), grid.shift
        cost = grid.shifted(shift)
        prices, tight = Prices(cost, markup * 2**_BITS, _SCALE), None
        limit = grid.limit * Fraction(2) ** shift
        gap = float(limit - case.bound / grid.unit * Fraction(2) ** shift)
        cutoff = (float(limit) + P["margin"] * gap + 2.0**shift + _NOISE) * _SCALE
        total = np.zeros(len(lp.rhs), dtype=np.int64)
        best: Relaxed | None = None
        while True:
            lp.load(prices, tight)
            answer = lp.solve(
                cutoff if markup == STAND_IN_MARKUP and not best else math.inf, monitor
            )
            self.effort += (
                2_000 + len(case.ids) / 20 + answer.pivots * (20 + len(lp.program.values) / 400)
            )
            least = 0.0 if tight is None else -0.999 * total.astype(np.float64)
            total = total + lp.whole_duals(answer.duals / _SCALE, least)
            duals = self._duals(case, total, grid.unit / Fraction(2) ** shift)
            found = evaluate(self._layout, self._coefficients, columns, case.alive, cost, duals)
            room = math.floor(limit - found.bound)
            bound = found.bound * duals.unit
            is_point = answer.is_optimal and answer.values[-1] < 1e-7
            if best and room >= 0 and not is_point:
                return lp.solved_case(), lp, best
            reduced = found.reduced.astype(np.float64)
            unseen = case.alive & ~case.working
            relaxed = Relaxed(
                duals,
                bound,
                found.reduced > min(max(room, 0), 2**62 if cost.dtype != object else math.inf),
                reduced,
                float(room),
                answer.objective / _SCALE - found.bound
                if tight is None
                else -float(np.minimum(reduced[unseen], 0).sum()),
                answer.values[:-1] if is_point else None,
                prices,
                tight,
                answer.objective,
            )
            if not 0 <= room < _NOISE or shift >= _RESOLVED_SHIFT:
                return lp.solved_case(), lp, relaxed
            best, shift, limit = relaxed, shift + _MORE_BITS, limit * 2**_MORE_BITS
            # A row with a large dual has no slack in any better tour. The other duals start anew.
            tight = total > 4 * _NOISE
            total = np.where(lp.equal | tight, total, 0).astype(object) << _MORE_BITS
            cost, anchor = grid.shifted(shift), self._duals(case, total, Fraction(1))
            rest = evaluate(
                self._layout, self._coefficients, columns, case.alive, cost, anchor
            ).reduced
            rest = np.clip(rest, -(2**_BITS), 2**_BITS).astype(np.int64)
            prices = Prices(
                rest, STAND_IN_MARKUP * (2.0**_BITS - np.minimum(rest[lp.seen], 0).sum()), _SCALE
            )

    def _duals(self, case: Case, total: np.ndarray, unit: Fraction) -> Duals:
        fixed, listed = np.split(total, [self._layout.shape.rows])
        used = np.flatnonzero(listed)
        return Duals(unit, fixed, [case.rows[row] for row in used.tolist()], listed[used])
