"""Any other solver that Pyomo can call."""

import logging
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from models.backends.base import MipListener
from models.program import Program
from qcars import InputError, SolverError
from qcars.errors import suggestion
from qcars.numeric import Bools


class _Known(NamedTuple):
    install: str
    time_option: str
    no_gap: dict[str, float]


_KNOWN = {
    "cbc": _Known(
        "install the package coinor-cbc, or coincbc from conda-forge",
        "sec",
        {"ratioGap": 0, "allowableGap": 0, "increment": 1e-7},
    ),
    "scip": _Known("install scip from conda-forge", "limits/time", {"limits/gap": 0}),
    "gurobi": _Known("run `pip install gurobipy`", "TimeLimit", {"MIPGap": 0}),
    "cplex": _Known("install IBM CPLEX", "timelimit", {"mip_tolerances_mipgap": 0}),
    "highs": _Known("run `pip install highspy`", "time_limit", {"mip_rel_gap": 0}),
}


def _known(name: str) -> _Known | None:
    return next((_KNOWN[part] for part in name.split("_") if part in _KNOWN), None)


def require_available(name: str) -> None:
    if name not in pyo.SolverFactory:
        near = suggestion(name, ["glpk", *_KNOWN])
        raise InputError(f"Pyomo has no solver {name!r}; highs and glpk are built in.{near}")
    with LoggingIntercept(level=logging.CRITICAL, module="pyomo"):
        try:
            available = pyo.SolverFactory(name).available(exception_flag=False)
        except Exception:
            available = False
    if not available:
        known = _known(name)
        how = known.install if known else "install it so that Pyomo finds it"
        raise InputError(f"the solver {name} is not installed: {how}. Or use --solver highs.")


@dataclass(frozen=True)
class PyomoSolver:
    name: str
    # It tells nothing until it ends.
    grace_seconds: float = 1.0

    def __call__(self, program: Program, integer: Bools, listener: MipListener) -> None:
        model, known, options = _model(program, integer), _known(self.name), {}
        if known:
            options = dict(known.no_gap)
            if listener.seconds < math.inf:
                options[known.time_option] = max(1, int(listener.seconds))
        logging.getLogger("pyomo").setLevel(logging.ERROR)
        results = pyo.SolverFactory(self.name).solve(model, options=options, load_solutions=False)
        ended = results.solver.termination_condition
        if ended == pyo.TerminationCondition.infeasible:
            listener.on_bound(math.inf)
            return
        is_optimal = ended == pyo.TerminationCondition.optimal
        if not is_optimal and not listener.seconds < math.inf:
            raise SolverError(f"{self.name} ended with: {ended}")
        if len(results.solution):
            model.solutions.load_from(results)
            values = np.array([variable.value or 0.0 for variable in model.x.values()])
            listener.on_values(values)
            # Unless we have set its gap to 0, a solver's "optimal" is no proof.
            if is_optimal and known:
                listener.on_bound(float(program.cost @ values))


def _model(program: Program, integer: Bools) -> Any:
    model, rows = pyo.ConcreteModel(), program.rows
    model.x = pyo.Var(
        range(len(program.cost)),
        domain=lambda _, k: pyo.Integers if integer[k] else pyo.Reals,
        bounds=lambda _, k: (0, float(program.upper[k])),
    )

    def weighted(values: Any, columns: Any) -> Any:
        pairs = zip(values.tolist(), columns.tolist(), strict=True)
        return pyo.quicksum(value * model.x[column] for value, column in pairs)

    model.rows = pyo.ConstraintList()
    for row, rhs in enumerate(program.rhs.tolist()):
        part = slice(rows.indptr[row], rows.indptr[row + 1])
        if part.start < part.stop:
            body = weighted(rows.data[part], rows.indices[part])
            model.rows.add(body == rhs if program.equal[row] else body >= rhs)
    model.cost = pyo.Objective(expr=weighted(program.cost, np.arange(len(program.cost))))
    return model
