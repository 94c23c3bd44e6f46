"""The solvers. Their quirks stay in this folder."""

import logging
from functools import cache
from importlib.util import find_spec
from shutil import which
from typing import TYPE_CHECKING

from qcars import InputError

if TYPE_CHECKING:
    from models.backends.base import LpSolver, MipSolver


# Our branch-cut-and-price can use these as its LP solver, since they take a basis and an
# iteration limit. Any other solver gets a complete model.
EMBEDDED = ("highs", "glpk")
_HOW_TO_GET_GLPSOL = (
    "install the program glpsol, from the package glpk-utils (Debian) "
    "or glpk (conda-forge, Homebrew)"
)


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
    if name == "glpsol":
        from models.backends.glpsol import Glpsol

        return Glpsol()
    from models.backends.other import PyomoSolver, interface_of

    return PyomoSolver(interface_of(name))


def installed_solver(name: str) -> str:
    """The solver that runs under this name here: for `glpk` without its library, `glpsol`."""
    if name == "glpk" and find_spec("swiglpk") is None:
        if which("glpsol") is None:
            raise InputError(
                "GLPK is not installed. Run `pip install swiglpk`. If that has no wheel for your "
                f"Python, {_HOW_TO_GET_GLPSOL}."
            )
        _announce_glpsol()
        return "glpsol"
    if name == "glpsol" and which("glpsol") is None:
        raise InputError(f"glpsol is not on the PATH: {_HOW_TO_GET_GLPSOL}.")
    if name not in (*EMBEDDED, "glpsol"):
        from models.backends.other import interface_of

        interface_of(name)
    return name


@cache
def _announce_glpsol() -> None:
    logging.getLogger("qcars").warning(
        "GLPK's library, swiglpk, is not installed. So the program glpsol gets a complete model, "
        "which is far slower than our branch-and-cut."
    )
