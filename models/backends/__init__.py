"""The solvers. Their quirks stay in this folder."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from qcars import InputError

if TYPE_CHECKING:
    from models.backends.base import LpSolver, MipSolver


def lp_solver(name: str) -> "LpSolver | None":
    """None for a solver that is not embedded, and cannot be driven pivot by pivot."""
    if name == "highs":
        from models.backends.highs import HighsLp

        return HighsLp()
    if name == "glpk":
        from models.backends.glpk import GlpkLp

        return GlpkLp()
    return None


def mip_solver(name: str) -> "MipSolver":
    if name == "highs":
        from models.backends.highs import solve_mip

        return solve_mip
    if name == "glpk":
        from models.backends.glpk import solve_mip

        return solve_mip
    from models.backends.other import PyomoSolver

    return PyomoSolver(name)


def require_installed(name: str) -> None:
    if name == "glpk" and find_spec("swiglpk") is None:
        raise InputError(
            'GLPK is not installed. Run `pip install swiglpk`, or `pip install ".[glpk]"` in a '
            "clone of qcars-bench."
        )
    if name not in ("highs", "glpk"):
        from models.backends.other import require_available

        require_available(name)
