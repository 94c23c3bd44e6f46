"""GRASP's candidate list, plain or 2-Potential, from which construction draws the next city."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.problem import Problem
from qcars.numeric import Bools, Floats
from qcars.system.kernels import inline_kernel, kernel

# The cheapest successors through which 2-Potential looks ahead, at each of its two steps.
_SUCCESSORS = 3
Cities = NDArray[np.uint16]


class Candidates(NamedTuple):
    """The list, and the working memory of 2-Potential.

    Attributes:
        value: The score of each entry. Of m unvisited cities, entry k stands for number k % m.
        by_cost: For each car and city, all cities from the cheapest on; empty for the plain list.
        successors: For each city, its cheapest unvisited ones in one car, and `step` their costs.
    """

    value: Floats
    by_cost: Cities
    successors: Cities
    step: Floats

    @classmethod
    def blank(cls, problem: Problem, two_potential: bool) -> "Candidates":
        cars, cities, _ = problem.cost.shape
        by_cost = np.zeros((cars if two_potential else 0, cities, cities), dtype=np.uint16)
        for car, order in enumerate(by_cost):
            order[:] = np.argsort(problem.cost[car], axis=1, kind="stable")
        value = np.zeros(cities * (cars * _SUCCESSORS**2 if two_potential else 1))
        # One successor is spare, since a path may not come back to its own first city.
        shape = cities, _SUCCESSORS + 1
        return cls(value, by_cost, np.zeros(shape, dtype=np.uint16), np.zeros(shape))


@kernel
def list_plain(
    problem: Problem, candidates: Candidates, unvisited: Cities, here: int, car: int
) -> int:
    """One entry for each unvisited city: the cost of driving there. Returns the count."""
    for slot in range(len(unvisited)):
        candidates.value[slot] = problem.cost[car, here, unvisited[slot]]
    return len(unvisited)


@kernel
def list_two_potential(
    problem: Problem, candidates: Candidates, unvisited: Cities, visited: Bools, here: int
) -> int:
    """For each car and unvisited city, nine paths that go two steps further, or as many and as
    far as the unvisited cities allow. Returns the number of entries."""
    size = len(unvisited)
    count = 0
    children = min(size - 1, _SUCCESSORS)
    grandchildren = min(size - 2, _SUCCESSORS)
    for car in range(len(problem.cost)):
        _find_successors(problem, candidates, unvisited, visited, car)
        values = candidates.value[count:]
        direct = problem.cost[car, here]
        if grandchildren == _SUCCESSORS:
            # With constant counts the compiler unrolls the loops.
            _list_paths(candidates, unvisited, direct, values, _SUCCESSORS, _SUCCESSORS)
        elif grandchildren > 0:
            _list_paths(candidates, unvisited, direct, values, children, grandchildren)
        else:
            for slot, city in enumerate(unvisited):
                values[slot] = direct[city] + (candidates.step[city, 0] if children else 0.0)
        count += size * (children * grandchildren if grandchildren > 0 else 1)
    return count


@inline_kernel
def _list_paths(
    candidates: Candidates,
    unvisited: Cities,
    direct: Floats,
    values: Floats,
    children: int,
    grandchildren: int,
) -> None:
    successors = candidates.successors
    step = candidates.step
    size = len(unvisited)
    for slot in range(size):
        city = unvisited[slot]
        for child in range(children):
            second = successors[city, child]
            so_far = direct[city] + step[city, child]
            for grandchild in range(grandchildren):
                choice = np.uint64(
                    grandchildren if successors[second, grandchild] == city else grandchild
                )
                entry = np.uint64((child * grandchildren + grandchild) * size + slot)
                values[entry] = so_far + step[second, choice]


@inline_kernel
def _find_successors(
    problem: Problem, candidates: Candidates, unvisited: Cities, visited: Bools, car: int
) -> None:
    wanted = min(len(unvisited) - 1, _SUCCESSORS + 1)
    by_cost = candidates.by_cost[car]
    cost = problem.cost[car]
    for city in unvisited:
        found = 0
        rank = 0
        while found < wanted:
            other = candidates.successors[city, np.uint64(found)] = by_cost[city, np.uint64(rank)]
            found += (not visited[other]) & (other != city)
            rank += 1
        for index in range(wanted):
            candidates.step[city, index] = cost[city, candidates.successors[city, index]]
