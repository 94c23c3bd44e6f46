"""Solves a node's LP, and turns the solver's duals into a bound that does not rely on it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from models.backends.base import Basis, LpAnswer, LpSolver
from models.precision import Precision
from models.program import Program
from models.search.subproblem import Subproblem
from models.stopping import StoppedError
from qcars import Monitor, SolverError
from qcars.numeric import Floats, Ints

_NO_LIMIT = 2**31 - 1
# Control comes back this often, so that an interrupt is heard.
_SLICE_SECONDS, _LATER_SLICE_SECONDS = 1.0, 2.5
_ROUNDING = 2.0**-52
_STAND_IN_MARKUP = 1.05


class Relaxed(NamedTuple):
    """
    Attributes:
        node: With the new basis and bound, and without the columns that the bound rules out.
        objective: The LP's value on the working columns, which is no bound.
        values: Of the node's columns; None if those in the LP cannot undercut the best tour.
    """

    node: Subproblem
    objective: float
    values: Floats | None
    reduced_costs: Floats


class Relaxation:
    def __init__(
        self, cost: Floats, group: Ints, solver: LpSolver, precision: Precision, monitor: Monitor
    ) -> None:
        self._cost, self._group, self._solver = cost, group, solver
        self._precision, self._monitor = precision, monitor

    @property
    def cutoff(self) -> float:
        return self._precision.cutoff(self._monitor.cost)

    def solve(self, node: Subproblem, *, to_the_end: bool = False) -> Relaxed:
        cost = self._cost[node.columns]
        node = replace(node, alive=node.alive & (cost <= self.cutoff))
        seen, answer = self._run(node, _NO_LIMIT, to_the_end)
        bound, reduced, if_chosen = safe_bound(node, cost, self._group[node.columns], answer.duals)
        basic = np.zeros(len(cost), dtype=bool)
        basic[seen] = answer.basis.columns[:-1]
        slack = np.where(answer.basis.rows, node.slack_for + 1, 0)
        node = replace(
            node,
            alive=node.alive & (if_chosen <= self.cutoff),
            slack_for=np.where(node.slack_for < 0, -1, slack),
            basis=Basis(basic, answer.basis.rows),
            stand_in_basic=bool(answer.basis.columns[-1]),
            bound=max(node.bound, bound),
        )
        values = None
        if answer.is_optimal and answer.values[-1] < 1e-6:
            values = np.zeros(len(cost))
            values[seen] = answer.values[:-1]
        return Relaxed(node, answer.objective, values, reduced)

    def estimate(self, node: Subproblem, iterations: int) -> float:
        """The LP's value after a few pivots: a guide for branching, and no bound."""
        return min(self._run(node, iterations, False)[1].objective, self._monitor.cost)

    def _run(self, node: Subproblem, iterations: int, to_the_end: bool) -> tuple[Ints, LpAnswer]:
        monitor, scale = self._monitor, self._precision.scale(self._monitor.cost)
        seen = np.flatnonzero(node.working & node.alive | node.basis.columns)
        program = self._program(node, seen, scale)
        basis = Basis(np.append(node.basis.columns[seen], node.stand_in_basic), node.basis.rows)
        cutoff = math.inf if to_the_end else monitor.cost * scale
        restarted, seconds = False, _SLICE_SECONDS
        while not monitor.stopped_by():
            started, seconds = monitor.seconds, min(seconds, monitor.seconds_left)
            answer = self._solver.solve_lp(program, basis, cutoff, iterations, seconds)
            if answer is None or not np.isfinite(answer.duals).all():
                if restarted:
                    raise SolverError("the LP solver broke down, also from a fresh basis")
                restarted, basis = True, Basis(basis.columns & False, basis.rows | True)
            elif answer.is_optimal or monitor.seconds - started < 0.9 * seconds:
                objective, duals = answer.objective / scale, answer.duals / scale
                return seen, answer._replace(objective=objective, duals=duals)
            else:
                basis, seconds = answer.basis, _LATER_SLICE_SECONDS
        raise StoppedError

    def _program(self, node: Subproblem, seen: Ints, scale: float) -> Program:
        """The LP on the columns `seen`, and a stand-in column that meets every row alone.

        The stand-in is dearer than the best tour. So the LP is never infeasible, and its duals
        always say which column to bring in, or prove that the node holds nothing better.
        """
        rows = node.rows[:, seen]
        needed = np.flatnonzero(node.rhs)
        ends = rows.indptr[needed + 1]
        starts = rows.indptr + np.concatenate([[0], np.cumsum(node.rhs != 0)], dtype=np.int32)
        matrix = csr_array(
            (
                np.insert(rows.data, ends, node.rhs[needed]),
                np.insert(rows.indices, ends, len(seen)),
                starts,
            ),
            shape=(len(node.rhs), len(seen) + 1),
        )
        dear = _STAND_IN_MARKUP * self._monitor.cost
        cost = np.append(np.minimum(self._cost[node.columns[seen]], dear), dear) * scale
        return Program(cost, np.append(node.alive[seen], 2.0), matrix, node.rhs, node.equal)


def safe_bound(
    node: Subproblem, cost: Floats, group: Ints, duals: Floats
) -> tuple[float, Floats, Floats]:
    """A bound that holds for any `duals` (Neumaier and Shcherbina), the reduced costs, and for
    each column the bound on tours that use it.

    For y with y >= 0 on the inequalities, `cost @ x >= y @ rhs + (cost - y @ rows) @ x`, and a
    tour takes at most one column of each group. Rounding errors are bounded and taken off.
    """
    duals = np.where(node.equal, duals, np.maximum(duals, 0))
    used = np.flatnonzero(duals)
    rows, y = node.rows[used].T, duals[used]
    terms = np.bincount(rows.indices, minlength=len(cost)) + 2
    reduced = cost - rows @ y - _ROUNDING * terms * (cost + abs(rows) @ np.abs(y))
    least, negative = np.zeros(group.max() + 1), node.alive & (reduced < 0)
    np.minimum.at(least, group[negative], reduced[negative])
    parts = np.concatenate([y * node.rhs[used], least])
    bound = math.fsum(parts.tolist()) - 3 * _ROUNDING * float(np.abs(parts).sum())
    return bound, reduced, bound + (reduced - least[group])
