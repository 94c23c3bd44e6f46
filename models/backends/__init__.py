"""The solvers. Their quirks stay in this folder."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from qcars import InputError

if TYPE_CHECKING:
    from models.backends.base import LpSolver, MipSolver


# Our branch-cut-and-price can use these as its LP solver, since they take a basis and an
# iteration limit. Any other solver gets a complete model.
EMBEDDED = ("highs", "glpk")


def lp_solver(name: str) -> "LpSolver":
    if name == "glpk":
        from models.backends.glpk import GlpkLp

        return GlpkLp()
    from models.backends.highs import HighsLp

    return HighsLp()


def mip_solver(name: str) -> "MipSolver":
    if name == "highs":
        from models.backends.highs import solve_mip

        return solve_mip
    if name == "glpk":
        from models.backends.glpk import solve_mip

        return solve_mip
    from models.backends.other import PyomoSolver, interface_of

    return PyomoSolver(interface_of(name))


def require_installed(name: str) -> None:
    if name == "glpk" and find_spec("swiglpk") is None:
        raise InputError(
            'GLPK is not installed. Run `pip install swiglpk`, or `pip install ".[glpk]"` in a '
            "clone of qcars-bench."
        )
    if name not in EMBEDDED:
        from models.backends.other import interface_of

        interface_of(name)
