"""Gives a complete model to a MIP solver, and believes no more of its answer than is safe."""

import logging
import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from models import backends
from models.backends.base import MipListener, MipSolver
from models.backends.isolated import solve_isolated
from models.backends.program import Program
from models.common.initial_bounds import set_initial_bounds
from models.common.precision import Precision
from models.common.primal_heuristic import PrimalHeuristic
from models.common.stopping import StoppedError, stop_check_of
from models.formulations.complete import complete_model
from models.formulations.matrix import Compiled, compile_model
from models.mip.coarsening import Coarsening
from qcars import Method, Monitor, Solution, SolverError, check
from qcars.numeric import Floats, Ints

_log = logging.getLogger("qcars")
# How far a solver's bound may be too high, in its integer prices.
_SOLVER_NOISE = 0.25
_INTEGRALITY_TOLERANCE = 1e-4
# The most tours that are cut off because only rounding makes them look better, one solve each.
_MOST_NEAR_TIES = 12


def solve_complete_model(
    formulation: str, solver: str, heuristic: Method | None, monitor: Monitor
) -> None:
    precision = set_initial_bounds(monitor)
    check_stop = stop_check_of(monitor)
    PrimalHeuristic(heuristic, monitor, monitor.seed).warm_start()
    with suppress(StoppedError):
        check_stop()
        compiled = compile_model(
            complete_model(monitor.instance, formulation, check_stop), check_stop
        )
        MipSearch(compiled, backends.mip_solver(solver), precision, monitor).run()


class MipSearch:
    """Solves the model until its optimum is the instance's.

    A solver's optimum can miss the quota by a tolerance, or be cheapest only in its rounded
    prices. Then a no-good cut forbids that tour, and the model is solved again.
    """

    def __init__(
        self, compiled: Compiled, solver: MipSolver, precision: Precision, monitor: Monitor
    ) -> None:
        self._compiled = compiled
        self._solver = solver
        self._precision = precision
        self._monitor = monitor
        self._program = compiled.program
        self._forbidden: set[Solution] = set()
        self._latest: tuple[Solution, Ints] | None = None

    def run(self) -> None:
        monitor = self._monitor
        near_ties = 0
        while not monitor.stopped_by():
            before = monitor.exact_cost
            self._latest = None
            is_complete = self._solve()
            # Some solvers round their limit down to whole seconds.
            if not is_complete and monitor.seconds_left < 1 and not monitor.stopped_by():
                time.sleep(monitor.seconds_left)
            if monitor.stopped_by():
                return
            if self._latest is None:
                raise SolverError("the solver ended with neither a tour nor a proof")
            if not is_complete:
                _log.warning("The tour is not proved optimal: this solver may have left a gap.")
                return
            near_ties += (
                monitor.exact_cost == before and check(monitor.instance, self._latest[0]).feasible
            )
            if near_ties > _MOST_NEAR_TIES:
                _log.warning(
                    "The tour is not proved optimal: the costs have more digits than a MIP solver "
                    "can tell apart. The bound holds. "
                    "The formulation tight, on highs or glpk, can prove it."
                )
                return
            self._forbid(*self._latest)

    def _solve(self) -> bool:
        monitor = self._monitor
        program = self._program
        terms = monitor.instance.n_cities + 2 * monitor.instance.n_cars
        self._coarse = coarse = Coarsening.of(
            program.cost, self._precision, monitor.exact_cost, terms
        )
        priced = replace(program, cost=coarse.prices, upper=program.upper * coarse.usable)
        listener = MipListener(monitor.seconds_left, self._take_values, self._take_bound)
        return solve_isolated(self._solver, priced, self._compiled.integer, listener, monitor)

    def _take_values(self, values: Floats) -> None:
        """At a time-out, CBC for one hands back the LP's point as if it were a solution."""
        columns = self._compiled.columns["drive"]
        drive = np.append(values, 0.0)[columns]
        if (
            np.abs(values - np.rint(values))[self._compiled.integer].max() > _INTEGRALITY_TOLERANCE
            or not drive.any()
        ):
            return
        tour = _tour_from(drive)
        if len(tour.cars) == round(drive.sum()) and tour.tour[-1] == 0:
            self._latest = tour, columns[drive > 0.5]
        if check(self._monitor.instance, tour).feasible:
            self._monitor.offer(tour)

    def _take_bound(self, price: float) -> None:
        """It holds for the tours not forbidden, and no forbidden tour beats the incumbent."""
        monitor = self._monitor
        cost = self._monitor.exact_cost
        if not price > 0:
            return
        bound = self._precision.cutoff(None) + 1
        if price < math.inf:
            bound = self._coarse.true_bound(math.ceil(price - _SOLVER_NOISE))
        is_refuted = cost is not None and bound > cost and monitor.best not in self._forbidden
        if not is_refuted:
            monitor.prove(self._precision.rounded_up(bound, cost))

    def _forbid(self, tour: Solution, columns: Ints) -> None:
        self._forbidden.add(tour)
        self._program = _with_no_good_cut(self._program, columns)


def _tour_from(drive: Floats) -> Solution:
    """Follow the arcs from the base. If they make no tour, the checker will say so."""
    leaving = {i: (j, car) for car, i, j in np.argwhere(drive > 0.5).tolist()}
    tour = [0]
    cars = []
    while tour[-1] in leaving:
        city, car = leaving.pop(tour[-1])
        tour.append(city)
        cars.append(car)
    return Solution(tour, cars)


def _with_no_good_cut(program: Program, columns: Ints) -> Program:
    """Not all of `columns` may be 1."""
    ends = program.starts[np.sort(columns) + 1]
    added = np.searchsorted(np.sort(columns), np.arange(len(program.starts)))
    return replace(
        program,
        starts=(program.starts + added).astype(np.int32),
        rows=np.insert(program.rows, ends, len(program.rhs)),
        values=np.insert(program.values, ends, -1.0),
        rhs=np.append(program.rhs, 1.0 - len(columns)),
        equal=np.append(program.equal, False),
    )
