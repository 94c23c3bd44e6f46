"""Removes short strings of cities that lie near each other (Christiaens and Vanden Berghe)."""

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.edits import is_removable, removal_cost, remove
from heuristics.ruin_recreate.tour import NONE, Tour
from heuristics.ruin_recreate.workspace import Workspace
from qcars.system.kernels import kernel

_MOST_STRINGS = 3
_AT_HAND_OVER = 0.15
_ANYWHERE = 0.15
# The chance that a centre which is not in the tour is kept.
_UNVISITED = 0.03
# Up to this size it costs little to look at the hand-overs every time.
_FEW_CITIES = 100


@kernel
def ruin(problem: Problem, tour: Tour, work: Workspace) -> tuple[int, float, int]:
    """Fill the pool. Returns its size and the changes in cost and in weight."""
    stream, cities = work.stream, len(tour.car)
    centre, anywhere = work.centres[below(stream, len(work.centres))], _ANYWHERE
    while tour.car[centre] == NONE and uniform(stream) > _UNVISITED:
        centre = work.centres[below(stream, len(work.centres))]
    work.at_hand_over[0] = uniform(stream) * cities < _FEW_CITIES
    if uniform(stream) < _AT_HAND_OVER and len(tour.rent) > 1:
        rental = tour.rent[below(stream, len(tour.rent))]
        # The best city for a hand-over is the one with low fees, wherever it lies.
        centre, anywhere = (rental if rental != NONE else 0), 0.5
        work.at_hand_over[0] = True
    longest = 1 + below(stream, work.longest_string)
    pooled, change, weight = 0, 0.0, 0
    city = centre
    for _ in range(1 + below(stream, _MOST_STRINGS)):
        if tour.car[city] != NONE:
            length = 1 + below(stream, longest)
            for _ in range(below(stream, length)):
                city = tour.pred[city]
            for _ in range(length):
                following = tour.succ[city]
                if is_removable(tour, city):
                    work.at_hand_over[0] |= tour.car[tour.pred[city]] != tour.car[city]
                    keep_arriving = _keeps_arriving(tour, city, work)
                    change += removal_cost(problem, tour, city, keep_arriving)
                    remove(tour, city, keep_arriving)
                    weight -= problem.weight[city]
                    work.pool[pooled] = city
                    pooled += 1
                city = following
        city = below(stream, cities)
        if uniform(stream) >= anywhere:
            for rank in range(below(stream, min(4, work.near.shape[1])), work.near.shape[1]):
                if tour.car[work.near[centre, rank]] != NONE:
                    city = work.near[centre, rank]
                    break
    return pooled, change, weight


@kernel
def _keeps_arriving(tour: Tour, city: int, work: Workspace) -> bool:
    """Either car may bridge a hand-over, but a car on its last leg is usually spared."""
    left, taken = tour.car[tour.pred[city]], tour.car[city]
    if left == taken:
        return True
    chance = 0.5
    if tour.rent[left] == tour.pred[city]:
        chance += 0.45
    if tour.drop[taken] == tour.succ[city]:
        chance -= 0.45
    return uniform(work.stream) < chance
