"""GLPK is optional, as a library and as a program. Tests that need one skip without it."""

from importlib.util import find_spec
from shutil import which

import pytest

needs_swiglpk = pytest.mark.skipif(not find_spec("swiglpk"), reason="swiglpk is not installed")
needs_glpsol = pytest.mark.skipif(not which("glpsol"), reason="glpsol is not installed")

GLPK = pytest.param("glpk", marks=needs_swiglpk)
GLPSOL = pytest.param("glpsol", marks=needs_glpsol)
LP_SOLVERS = ["highs", GLPK]
