"""The candidate list, plain or 2-Potential, from which the next city is drawn."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.problem import Problem
from qcars.compiled import kernel
from qcars.numeric import Bools, Floats, Ints

_BRANCHES = 3


class Candidates(NamedTuple):
    """
    Attributes:
        value: The score of each entry, and `city` the city that it stands for.
        scratch: Room to select among the scores.
        by_cost: For each car and city, all cities from the cheapest on; empty for the plain list.
        onward: For each city, its cheapest unvisited successors in one car, and `step` their costs.
    """

    value: Floats
    city: Ints
    scratch: Floats
    by_cost: NDArray[np.uint16]
    onward: Ints
    step: Floats

    @classmethod
    def blank(cls, problem: Problem, two_potential: bool) -> "Candidates":
        cars, cities, _ = problem.cost.shape
        by_cost = np.zeros((cars if two_potential else 0, cities, cities), dtype=np.uint16)
        for car, order in enumerate(by_cost):
            order[:] = np.argsort(problem.cost[car], axis=1, kind="stable")
        room = cities * (cars * _BRANCHES**2 if two_potential else 1) + 1
        # One successor is spare, since a path may not come back to its own first city.
        onward = np.zeros((cities, _BRANCHES + 2), dtype=np.int64)
        value, scratch = np.zeros((2, room))
        return cls(value, np.zeros(room, np.int64), scratch, by_cost, onward, onward * 0.0)


@kernel
def list_plain(problem: Problem, listed: Candidates, visited: Bools, here: int, car: int) -> int:
    """One entry for each unvisited city: the cost of driving there. Returns their number."""
    count = 0
    for city in range(len(visited)):
        listed.value[count], listed.city[count] = problem.cost[car, here, city], city
        count += not visited[city]
    return count


@kernel
def list_two_potential(problem: Problem, listed: Candidates, visited: Bools, here: int) -> int:
    """For each car and unvisited city, nine paths that go two steps further, or as far as the
    unvisited cities allow. Returns the number of entries."""
    onward, step, count = listed.onward, listed.step, 0
    for car in range(len(problem.cost)):
        known = _find_successors(problem, listed, visited, car)
        for city in range(len(visited)):
            if visited[city]:
                continue
            first = problem.cost[car, here, city]
            if known < 2:
                listed.value[count] = first + (step[city, 0] if known else 0.0)
                listed.city[count] = city
                count += 1
                continue
            for branch in range(min(known, _BRANCHES)):
                second, so_far, passed = onward[city, branch], first + step[city, branch], 0
                for twig in range(min(known - 1, _BRANCHES)):
                    passed += onward[second, twig + passed] == city
                    listed.value[count] = so_far + step[second, twig + passed]
                    listed.city[count] = city
                    count += 1
    return count


@kernel
def _find_successors(problem: Problem, listed: Candidates, visited: Bools, car: int) -> int:
    """Fill `onward` and `step`. Returns how many successors each unvisited city has there."""
    others = -1
    for city in range(len(visited)):
        others += not visited[city]
    wanted = min(others, _BRANCHES + 1)
    for city in range(len(visited)):
        if visited[city]:
            continue
        found, rank = 0, 0
        while found < wanted:
            other = listed.by_cost[car, city, rank]
            listed.onward[city, found] = other
            found += (not visited[other]) & (other != city)
            rank += 1
        for index in range(wanted):
            listed.step[city, index] = problem.cost[car, city, listed.onward[city, index]]
    return wanted
