"""The candidate list, plain or 2-Potential, from which the next city is drawn."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.problem import Problem
from qcars.numeric import Bools, Floats
from qcars.system.kernels import inline_kernel, kernel

_BRANCHES = 3
Cities = NDArray[np.uint16]


class Candidates(NamedTuple):
    """
    Attributes:
        value: The score of each entry. Of m unvisited cities, entry k stands for number k % m.
        by_cost: For each car and city, all cities from the cheapest on; empty for the plain list.
        onward: For each city, its cheapest unvisited successors in one car, and `step` their costs.
    """

    value: Floats
    by_cost: Cities
    onward: Cities
    step: Floats

    @classmethod
    def blank(cls, problem: Problem, two_potential: bool) -> "Candidates":
        cars, cities, _ = problem.cost.shape
        by_cost = np.zeros((cars if two_potential else 0, cities, cities), dtype=np.uint16)
        for car, order in enumerate(by_cost):
            order[:] = np.argsort(problem.cost[car], axis=1, kind="stable")
        value = np.zeros(cities * (cars * _BRANCHES**2 if two_potential else 1))
        # One successor is spare, since a path may not come back to its own first city.
        shape = cities, _BRANCHES + 1
        return cls(value, by_cost, np.zeros(shape, dtype=np.uint16), np.zeros(shape))


@kernel
def list_plain(problem: Problem, listed: Candidates, unvisited: Cities, here: int, car: int) -> int:
    """One entry for each unvisited city: the cost of driving there. Returns their number."""
    for slot in range(len(unvisited)):
        listed.value[slot] = problem.cost[car, here, unvisited[slot]]
    return len(unvisited)


@kernel
def list_two_potential(
    problem: Problem, listed: Candidates, unvisited: Cities, visited: Bools, here: int
) -> int:
    """For each car and unvisited city, nine paths that go two steps further, or as many and as
    far as the unvisited cities allow. Returns the number of entries."""
    size, count = len(unvisited), 0
    branches, twigs = min(size - 1, _BRANCHES), min(size - 2, _BRANCHES)
    for car in range(len(problem.cost)):
        _find_successors(problem, listed, unvisited, visited, car)
        values, direct = listed.value[count:], problem.cost[car, here]
        if twigs == _BRANCHES:
            # With constant counts the compiler unrolls the loops.
            _list_paths(listed, unvisited, direct, values, _BRANCHES, _BRANCHES)
        elif twigs > 0:
            _list_paths(listed, unvisited, direct, values, branches, twigs)
        else:
            for slot, city in enumerate(unvisited):
                values[slot] = direct[city] + (listed.step[city, 0] if branches else 0.0)
        count += size * (branches * twigs if twigs > 0 else 1)
    return count


@inline_kernel
def _list_paths(
    listed: Candidates, unvisited: Cities, direct: Floats, values: Floats, branches: int, twigs: int
) -> None:
    onward, step, size = listed.onward, listed.step, len(unvisited)
    for slot in range(size):
        city = unvisited[slot]
        for branch in range(branches):
            second, so_far = onward[city, branch], direct[city] + step[city, branch]
            for twig in range(twigs):
                choice = np.uint64(twigs if onward[second, twig] == city else twig)
                entry = np.uint64((branch * twigs + twig) * size + slot)
                values[entry] = so_far + step[second, choice]


@inline_kernel
def _find_successors(
    problem: Problem, listed: Candidates, unvisited: Cities, visited: Bools, car: int
) -> None:
    wanted, by_cost, cost = (
        min(len(unvisited) - 1, _BRANCHES + 1),
        listed.by_cost[car],
        problem.cost[car],
    )
    for city in unvisited:
        found, rank = 0, 0
        while found < wanted:
            other = listed.onward[city, np.uint64(found)] = by_cost[city, np.uint64(rank)]
            found += (not visited[other]) & (other != city)
            rank += 1
        for index in range(wanted):
            listed.step[city, index] = cost[city, listed.onward[city, index]]
