"""HiGHS, through highspy."""

import highspy
import numpy as np

from models.backends.base import Basis, LpAnswer, MipListener
from models.program import Program
from qcars import SolverError
from qcars.numeric import Bools

_Status = highspy.HighsModelStatus
_BASIS_STATUS = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], object)
_STOPPED_EARLY = (_Status.kObjectiveBound, _Status.kIterationLimit, _Status.kTimeLimit)
_DEVEX = 1
_SCALE_IF_NEEDED = 1


class HighsLp:
    def __init__(self) -> None:
        # Steepest-edge weights would be computed anew for each of the many short solves.
        self._lp = new_highs(
            presolve="off",
            simplex_dual_edge_weight_strategy=_DEVEX,
            simplex_scale_strategy=_SCALE_IF_NEEDED,
        )

    def solve_lp(
        self, program: Program, basis: Basis, cutoff: float, iterations: int, seconds: float
    ) -> LpAnswer | None:
        highs = self._lp
        load(highs, program, np.zeros(len(program.cost), dtype=bool))
        start = highspy.HighsBasis()
        start.col_status = _BASIS_STATUS[basis.columns.view(np.int8)].tolist()
        start.row_status = _BASIS_STATUS[basis.rows.view(np.int8)].tolist()
        start.alien = bool(basis.columns.sum() + basis.rows.sum() != len(basis.rows))
        highs.setBasis(start)
        # The clock of a reused solver counts all its earlier solves.
        limit = highs.getRunTime() + seconds
        set_options(
            highs, objective_bound=cutoff, simplex_iteration_limit=iterations, time_limit=limit
        )
        highs.run()
        status = highs.getModelStatus()
        if status != _Status.kOptimal and status not in _STOPPED_EARLY:
            return None
        solution, (_, basic) = highs.getSolution(), highs.getBasicVariables()  # type: ignore[attr-defined]
        ended = Basis(np.zeros_like(basis.columns), np.zeros_like(basis.rows))
        ended.columns[basic[basic >= 0]] = True
        ended.rows[-1 - basic[basic < 0]] = True
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        return LpAnswer(highs.getObjectiveValue(), values, duals, ended, status == _Status.kOptimal)


def solve_mip(program: Program, integer: Bools, listener: MipListener) -> None:
    # The default gaps would call a value optimal that is not.
    highs = new_highs(mip_rel_gap=0.0, mip_abs_gap=0.0, time_limit=listener.seconds, threads=1)
    load(highs, program, integer)
    highs.cbMipInterrupt.subscribe(lambda event: listener.on_bound(event.data_out.mip_dual_bound))
    highs.cbMipImprovingSolution.subscribe(
        lambda event: listener.on_values(np.array(event.data_out.mip_solution))
    )
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInfeasible):
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        listener.on_values(np.array(highs.getSolution().col_value))
    listener.on_bound(np.inf if status == _Status.kInfeasible else info.mip_dual_bound)


def new_highs(**options: float | str) -> highspy.Highs:
    highs = highspy.Highs()
    set_options(highs, output_flag=False, **options)
    return highs


def set_options(highs: highspy.Highs, **options: float | str) -> None:
    for name, value in options.items():
        # HiGHS itself raises nothing for a misspelt option.
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused the option {name} = {value}")


def load(highs: highspy.Highs, program: Program, integer: Bools) -> None:
    rows = program.rows
    status = highs.passModel(
        rows.shape[1],
        rows.shape[0],
        rows.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        np.zeros(rows.shape[1]),
        program.upper,
        program.rhs,
        np.where(program.equal, program.rhs, np.inf),
        rows.indptr,
        rows.indices,
        rows.data,
        integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model")
