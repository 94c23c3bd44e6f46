"""What the rest of the package asks of a solver."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from models.backends.program import Program
from qcars.numeric import Bools, Floats, Ints


class Basis(NamedTuple):
    """Which columns, and which rows' slacks, are basic; and which are at their upper bound."""

    columns: Bools
    rows: Bools
    raised: Bools


class LpAnswer(NamedTuple):
    """Where the dual simplex method stood when it ended. Nothing here is trusted for a proof."""

    objective: float
    values: Floats
    duals: Floats
    basis: Basis
    is_optimal: bool
    is_timed_out: bool
    pivots: int


class LpSolver(Protocol):
    def load(self, program: Program, basis: Basis) -> None: ...

    def solve(self, cutoff: float, seconds: float) -> LpAnswer | None:
        """Go on until optimal, above `cutoff` or out of time. None if it broke down."""

    def probe(
        self, barred: Ints, row: tuple[int, float] | None, pivots: int, cutoff: float
    ) -> float:
        """The objective after some pivots from the loaded basis, with the `barred` columns at 0
        and one row's right-hand side changed. The changes are undone."""


class MipListener(NamedTuple):
    """A MIP solver's time limit, and where it reports each better point and bound."""

    seconds: float
    on_values: Callable[[Floats], None]
    on_bound: Callable[[float], None]


# Takes the program and which columns are whole. An infeasible program has an infinite bound.
# Returns whether the search is complete, so that its last point is the optimum.
MipSolver = Callable[[Program, Bools, MipListener], bool]
