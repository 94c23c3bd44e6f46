"""Turns a Pyomo model into arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.base import SortComponents
from pyomo.repn.linear import LinearRepnVisitor
from pyomo.repn.util import VarRecorder
from scipy.sparse import csr_array

from models.backends.program import Program
from models.common.stopping import StopCheck
from qcars.numeric import Bools, Ints


@dataclass(frozen=True)
class Compiled:
    """A program, and for each variable's name an array from its indices to columns, or to -1."""

    program: Program
    integer: Bools
    columns: dict[str, Ints]


def compile_model(model: pyo.ConcreteModel, check_stop: StopCheck) -> Compiled:
    """Pyomo's own compiler cannot be stopped at a time limit, and drops unused columns."""
    variables, columns = _numbered(model, check_stop)
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    known = {id(variable): variable for variable in variables}
    visitor = LinearRepnVisitor({}, var_recorder=VarRecorder(known, SortComponents.UNSORTED))

    indices: list[int] = []
    values: list[float] = []
    starts = [0]
    rhs = []
    equal = []
    for row in model.component_data_objects(pyo.Constraint, active=True):
        check_stop()
        lowest, body, highest = row.to_bounded_expression(True)
        linear = visitor.walk_expression(body)
        sign = 1 if lowest is not None else -1
        indices += map(column_of.__getitem__, linear.linear)
        values += (sign * value for value in linear.linear.values())
        starts.append(len(values))
        rhs.append(sign * ((highest if lowest is None else lowest) - linear.constant))
        equal.append(lowest == highest)
    rows = csr_array(
        (np.array(values, np.float64), indices, starts), (len(rhs), len(variables))
    ).tocsc()
    rows.eliminate_zeros()

    cost = np.zeros(len(variables))
    objective = visitor.walk_expression(model.cost.expr).linear
    cost[list(map(column_of.__getitem__, objective))] = list(objective.values())
    check_stop()
    upper = np.array([variable.ub for variable in variables], np.float64)
    program = Program(
        cost,
        upper,
        rows.indptr.astype(np.int32),
        rows.indices.astype(np.int32),
        rows.data,
        np.array(rhs, np.float64),
        np.array(equal),
    )
    integer = np.zeros(len(variables), dtype=bool)
    for table in columns.values():
        integer[table[table >= 0]] = variables[table.max()].is_integer()
    return Compiled(program, integer, columns)


def _numbered(model: pyo.ConcreteModel, check_stop: StopCheck) -> tuple[list[Any], dict[str, Ints]]:
    variables: list[Any] = []
    columns = {}
    for family in model.component_objects(pyo.Var):
        check_stop()
        indices = np.array(list(family.keys()), dtype=np.int64).reshape(len(family), -1)
        table = columns[family.name] = np.full(indices.max(axis=0) + 1, -1, dtype=np.int64)
        table[tuple(indices.T)] = np.arange(len(variables), len(variables) + len(family))
        variables += family.values()
    return variables, columns
