"""Heuristics, to be run with `qcars.solve`. Numba is imported only when one is run."""

from heuristics.grasp.method import Grasp
from heuristics.parallel import Parallel
from heuristics.ruin_recreate.method import RuinRecreate

__all__ = ["Grasp", "Parallel", "RuinRecreate"]
