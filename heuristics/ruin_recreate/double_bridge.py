"""The double bridge: an annealing move that Lin and Kernighan's search cannot make or undo."""

from typing import NamedTuple

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.k_opt_move import KOptMove, reconnect
from heuristics.ruin_recreate.tour import NONE, Tour
from heuristics.ruin_recreate.workspace import Workspace
from qcars.numeric import Ints
from qcars.system.kernels import inline_kernel, kernel


class DoubleBridgeParams(NamedTuple):
    # The most steps of the random walk from one removed leg to the next.
    max_walk_steps: int = 6
    # The chance that a step goes to a neighbour, and not along the tour.
    neighbour_chance: float = 0.7
    # The most walks to find four different legs, after which the move is given up.
    max_walks: int = 12


PARAMS = DoubleBridgeParams()


@kernel
def double_bridge(problem: Problem, tour: Tour, work: Workspace, move: KOptMove) -> float:
    """Cut a stretch at four nearby legs, and drive the segments A B C D E as A D C B E.

    Returns the change in cost. The tour's positions must be up to date.
    """
    city = move.city
    mate = move.mate
    start = work.centres[below(work.stream, len(work.centres))]
    car = tour.car[start]
    if car == NONE or not _choose_legs(tour, work, start, city):
        return 0.0
    change = 0.0
    for leg in range(4):
        city[2 * leg + 1] = tour.succ[city[2 * leg]]
    for leg in range(4):
        joined = (2 * leg + 5) % 8  # the end of the leg after next
        mate[2 * leg] = joined
        mate[joined] = 2 * leg
        change += problem.cost[car, city[2 * leg], city[joined]]
        change -= problem.cost[car, city[2 * leg], city[2 * leg + 1]]
    reconnect(tour, move, 4)
    return change


@inline_kernel
def _choose_legs(tour: Tour, work: Workspace, here: int, city: Ints) -> bool:
    """Walk within a stretch, and put the starts of four legs into the even slots, in order."""
    stream = work.stream
    car = tour.car[here]
    found = 0
    steps = 1 + below(stream, PARAMS.max_walk_steps)
    for _ in range(PARAMS.max_walks):
        place = 0
        while place < found and tour.position[city[2 * place]] < tour.position[here]:
            place += 1
        if place == found or city[2 * place] != here:
            for later in range(found, place, -1):
                city[2 * later] = city[2 * later - 2]
            city[2 * place] = here
            found += 1
            if found == 4:
                return True
        for _ in range(steps):
            if uniform(stream) < PARAMS.neighbour_chance:
                step = work.near[here, below(stream, work.near.shape[1])]
            else:
                step = tour.succ[here]
            here = step if tour.car[step] == car else here
    return False
