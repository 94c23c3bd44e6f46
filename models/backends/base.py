"""What the rest of the package asks of a solver."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from models.program import Program
from qcars.numeric import Bools, Floats


class Basis(NamedTuple):
    """Which columns, and which rows' slacks, are basic."""

    columns: Bools
    rows: Bools


class LpAnswer(NamedTuple):
    """Where the dual simplex method stood when it ended. Nothing here is trusted for a proof."""

    objective: float
    values: Floats
    duals: Floats
    basis: Basis
    is_optimal: bool


class LpSolver(Protocol):
    def solve_lp(
        self, program: Program, basis: Basis, cutoff: float, iterations: int, seconds: float
    ) -> LpAnswer | None:
        """Run from `basis` until optimal, above `cutoff` or at a limit. None if it broke down."""


class MipListener(NamedTuple):
    """A MIP solver's time limit, and where it reports each better point and bound."""

    seconds: float
    on_values: Callable[[Floats], None]
    on_bound: Callable[[float], None]


# Takes the program and which columns are whole. An infeasible program has an infinite bound.
MipSolver = Callable[[Program, Bools, MipListener], None]
