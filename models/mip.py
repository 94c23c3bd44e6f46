"""Gives a complete model to a MIP solver, and believes no more of its answer than is safe."""

import math
import time
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from models.backends.base import MipListener, MipSolver
from models.backends.isolated import solve_isolated
from models.decode import tour_from
from models.matrix import Compiled
from models.precision import Precision
from models.program import Program
from qcars import Monitor, SolverError, check
from qcars.numeric import Floats, Ints

# How far a solver's bound may be too high, in the units of the scaled objective.
_SOLVER_NOISE = 1e-5


class MipSearch:
    """A solver's optimum can miss the quota, or fall short of its tour's cost, by a tolerance.
    Then that tour is forbidden and the model solved again."""

    def __init__(self, compiled: Compiled, solver: MipSolver, monitor: Monitor) -> None:
        self._compiled, self._solver, self._monitor = compiled, solver, monitor
        self._precision = Precision(monitor.instance)
        self._scale = 1.0
        self._latest: Ints | None = None
        self._latest_cost = self._cheapest_forbidden = math.inf

    def run(self) -> None:
        monitor, program = self._monitor, self._compiled.program
        while not monitor.stopped_by():
            self._scale, self._latest = self._precision.scale(monitor.cost), None
            usable = program.cost <= monitor.cost
            scaled = replace(
                program, cost=program.cost * usable * self._scale, upper=program.upper * usable
            )
            listener = MipListener(monitor.seconds_left, self._take_values, self._take_bound)
            solve_isolated(self._solver, scaled, self._compiled.integer, listener, monitor)
            # Some solvers round their limit down to whole seconds.
            if monitor.seconds_left < 1 and not monitor.stopped_by():
                time.sleep(monitor.seconds_left)
            if self._latest is not None:
                program = _forbidding(program, self._latest)
                self._cheapest_forbidden = min(self._cheapest_forbidden, self._latest_cost)
            elif not monitor.stopped_by():
                raise SolverError("the solver ended with neither a tour nor a proof")

    def _take_values(self, values: Floats) -> None:
        columns = self._compiled.columns["drive"]
        drive = np.append(values, 0.0)[columns]
        tour, self._latest = tour_from(drive), columns[drive > 0.5]
        cost = check(self._monitor.instance, tour).cost
        self._latest_cost = math.inf if cost is None else cost
        if cost is not None:
            self._monitor.offer(tour)

    def _take_bound(self, bound: float) -> None:
        lowered = (bound - _SOLVER_NOISE) / self._scale
        cost = self._monitor.cost
        # CBC, for one, calls a model infeasible when its time runs out in preprocessing.
        is_refuted = lowered > cost * (1 + 1e-6) and self._cheapest_forbidden > cost
        if not is_refuted:
            self._monitor.prove(self._precision.rounded_up(lowered, cost))


def _forbidding(program: Program, columns: Ints) -> Program:
    row = csr_array((-np.ones(len(columns)), columns, [0, len(columns)]), (1, len(program.cost)))
    return replace(
        program,
        rows=vstack([program.rows, row], format="csr"),
        rhs=np.append(program.rhs, 1.0 - len(columns)),
        equal=np.append(program.equal, False),
    )
