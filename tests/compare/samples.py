"""Comparisons made of given costs, without running anything."""

from pathlib import Path

import numpy as np

from compare.analysis.comparison import Comparison
from compare.plan import Cell
from qcars import Instance, Result, Status

SOLVERS = Path(__file__).with_name("solvers.py")


def comparison_of(costs, wanted=None, instance=None):
    """`costs[instance][method]` lists each run's cost; None is a failed run."""
    instances, cells, runs = {}, [], {}
    for index, (name, by_method) in enumerate(costs.items()):
        matrix = np.full((1, 2, 2), index + 1)
        here = instances[name] = instance or Instance(matrix, matrix, name=name)
        for method, values in by_method.items():
            count = wanted or len(values)
            cells.append(Cell("", name, here.content_hash, here.quota, method, {}, False, count))
            runs[name, method] = [
                Result(
                    name,
                    method,
                    seed,
                    Status.FEASIBLE if cost is not None else Status.ERROR,
                    cost,
                    seconds=1,
                )
                for seed, cost in enumerate(values)
            ]
    return Comparison.of(instances, cells, runs, [], [])
