"""GLPK, through swiglpk."""

import ctypes
import math
import re
import time
from typing import Any

import numpy as np
import swiglpk as glp

from models.backends.base import Basis, LpAnswer, MipListener
from models.program import Program
from qcars import SolverError
from qcars.numeric import Bools

_STOPPED_EARLY = (glp.GLP_EOBJUL, glp.GLP_EITLIM, glp.GLP_ETMLIM)
_LOG_MILLISECONDS = 200
# GLPK tells its bound only in its log, to ten digits.
_LOGGED_BOUND = re.compile(r"^\+.*>=\s+(\d\.\d+e[+-]\d+)")


class GlpkLp:
    def solve_lp(
        self, program: Program, basis: Basis, cutoff: float, iterations: int, seconds: float
    ) -> LpAnswer | None:
        glp.glp_term_out(glp.GLP_OFF)
        problem = _load(program)
        try:
            for row, basic in enumerate(basis.rows.tolist(), 1):
                glp.glp_set_row_stat(problem, row, glp.GLP_BS if basic else glp.GLP_NL)
            for column in np.flatnonzero(basis.columns).tolist():
                glp.glp_set_col_stat(problem, column + 1, glp.GLP_BS)
            settings = _simplex_settings(seconds)
            settings.it_lim, settings.obj_ul = iterations, min(cutoff, settings.obj_ul)
            code = glp.glp_simplex(problem, settings)
            is_optimal = code == 0 and glp.glp_get_status(problem) == glp.GLP_OPT
            return (
                _answer(problem, program, is_optimal)
                if is_optimal or code in _STOPPED_EARLY
                else None
            )
        finally:
            glp.glp_delete_prob(problem)


def _answer(problem: Any, program: Program, is_optimal: bool) -> LpAnswer:
    rows, columns = (range(1, size + 1) for size in program.rows.shape)
    basis = Basis(
        np.array([glp.glp_get_col_stat(problem, column) for column in columns]) == glp.GLP_BS,
        np.array([glp.glp_get_row_stat(problem, row) for row in rows]) == glp.GLP_BS,
    )
    values, duals = np.array(glp.get_col_primals(problem)), np.array(glp.get_row_duals(problem))
    return LpAnswer(glp.glp_get_obj_val(problem), values, duals, basis, is_optimal)


def solve_mip(program: Program, integer: Bools, listener: MipListener) -> None:
    deadline = time.monotonic() + listener.seconds
    problem = _load(program)
    for column in np.flatnonzero(integer).tolist():
        glp.glp_set_col_kind(problem, column + 1, glp.GLP_IV)
    search = glp.glp_iocp()
    glp.glp_init_iocp(search)
    search.out_frq, search.out_dly = _LOG_MILLISECONDS, 0
    # The defaults prune nodes within 1e-7 of the best tour, and call 1e-5 whole.
    search.tol_obj, search.tol_int = 1e-13, 1e-7

    def read_log(line: str) -> None:
        if ">>>>>" in line:
            columns = range(1, len(integer) + 1)
            listener.on_values(np.array([glp.glp_mip_col_val(problem, k) for k in columns]))
        if logged := _LOGGED_BOUND.match(line):
            listener.on_bound(float(logged[1]) * (1 - 1e-9))

    # GLPK aborts the process if the hook is collected, so it is removed before this returns.
    glp.glp_term_hook(read_log)
    try:
        code = glp.glp_simplex(problem, _simplex_settings(listener.seconds))
        status = glp.glp_get_status(problem)
        if code == 0 and status == glp.GLP_OPT:
            listener.on_bound(glp.glp_get_obj_val(problem))
            # The limit would apply to the root and then again to the search.
            search.tm_lim = _milliseconds(deadline - time.monotonic())
            code, status = glp.glp_intopt(problem, search), glp.glp_mip_status(problem)
            if status in (glp.GLP_OPT, glp.GLP_FEAS):
                read_log(">>>>>")
        if code not in (0, glp.GLP_ETMLIM):
            raise SolverError(f"GLPK ended with error code {code}")
        if code == 0 and status in (glp.GLP_OPT, glp.GLP_NOFEAS):
            listener.on_bound(glp.glp_mip_obj_val(problem) if status == glp.GLP_OPT else math.inf)
    finally:
        glp.glp_term_hook(None)
        glp.glp_delete_prob(problem)


def _simplex_settings(seconds: float) -> Any:
    settings = glp.glp_smcp()
    glp.glp_init_smcp(settings)
    settings.meth, settings.msg_lev = glp.GLP_DUALP, glp.GLP_MSG_OFF
    settings.tm_lim = _milliseconds(seconds)
    return settings


def _milliseconds(seconds: float) -> int:
    return math.ceil(min(max(1000 * seconds, 1), 2**31 - 1))


def _load(program: Program) -> Any:
    # A repeated or bad index would abort the process.
    matrix = program.rows.tocoo(copy=True)
    matrix.sum_duplicates()
    problem = glp.glp_create_prob()
    glp.glp_add_rows(problem, matrix.shape[0])
    glp.glp_add_cols(problem, matrix.shape[1])
    for row, (rhs, equal) in enumerate(
        zip(program.rhs.tolist(), program.equal.tolist(), strict=True), 1
    ):
        glp.glp_set_row_bnds(problem, row, glp.GLP_FX if equal else glp.GLP_LO, rhs, rhs)
    for column, (cost, upper) in enumerate(
        zip(program.cost.tolist(), program.upper.tolist(), strict=True), 1
    ):
        glp.glp_set_col_bnds(problem, column, glp.GLP_DB if upper else glp.GLP_FX, 0.0, upper)
        glp.glp_set_obj_coef(problem, column, cost)
    rows, columns = (
        _array(glp.intArray, (i + 1).astype(np.intc)) for i in (matrix.row, matrix.col)
    )
    glp.glp_load_matrix(problem, matrix.nnz, rows, columns, _array(glp.doubleArray, matrix.data))
    return problem


def _array(kind: Any, values: np.ndarray) -> Any:
    """GLPK counts from 1."""
    array = kind(len(values) + 1)
    ctypes.memmove(int(array.this) + values.itemsize, values.tobytes(), values.nbytes)
    return array
