"""A change of order that the descent neither makes nor undoes."""

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.exchange import Exchange, reconnect
from heuristics.ruin_recreate.tour import NONE, Tour
from heuristics.ruin_recreate.workspace import Workspace
from qcars.system.kernels import kernel

# The steps, to a neighbour or along the tour, from one cut to the next.
_LONGEST_WALK = 6


@kernel
def double_bridge(problem: Problem, tour: Tour, work: Workspace, exchange: Exchange) -> float:
    """Cut a stretch at four nearby legs, and drive the pieces A B C D E as A D C B E.

    Returns the change in cost. The ranks must be up to date.
    """
    city, mate, stream = exchange.city, exchange.mate, work.stream
    here = work.centres[below(stream, len(work.centres))]
    if tour.car[here] == NONE:
        return 0.0
    car, found = tour.car[here], 0
    reach = 1 + below(stream, _LONGEST_WALK)
    for _ in range(12):
        place = 0
        while place < found and tour.rank[city[2 * place]] < tour.rank[here]:
            place += 1
        if place == found or city[2 * place] != here:
            for later in range(found, place, -1):
                city[2 * later] = city[2 * later - 2]
            city[2 * place], found = here, found + 1
            if found == 4:
                break
        for _ in range(reach):
            step = (
                work.near[here, below(stream, work.near.shape[1])]
                if uniform(stream) < 0.7
                else tour.succ[here]
            )
            here = step if tour.car[step] == car else here
    if found < 4:
        return 0.0
    change = 0.0
    for leg in range(4):
        city[2 * leg + 1] = tour.succ[city[2 * leg]]
    for leg in range(4):
        joined = (2 * leg + 5) % 8
        mate[2 * leg], mate[joined] = joined, 2 * leg
        change += problem.cost[car, city[2 * leg], city[joined]]
        change -= problem.cost[car, city[2 * leg], city[2 * leg + 1]]
    reconnect(tour, exchange, 4)
    return change
