"""The ruin step: adjacent string removal (Christiaens and Vanden Berghe).

It removes a few short strings of cities that lie near each other, for `recreate.py` to insert.
"""

from typing import NamedTuple

from heuristics.problem import Problem
from heuristics.random_stream import below, uniform
from heuristics.ruin_recreate.edits import is_removable, removal_cost, remove
from heuristics.ruin_recreate.tour import NONE, Tour
from heuristics.ruin_recreate.workspace import Workspace
from qcars.system.kernels import inline_kernel, kernel


class RuinParams(NamedTuple):
    # The most strings of one ruin.
    max_strings: int = 3
    # The chance that a centre which is not in the tour is kept, and not drawn again.
    unvisited_centre_chance: float = 0.03
    # The chance that the centre is a hand-over.
    hand_over_centre_chance: float = 0.15
    # The chance that a further string lies anywhere, and not near the centre.
    remote_string_chance: float = 0.15
    # The chance of a remote string at a hand-over, whose best city has low fees and may lie
    # anywhere.
    remote_string_chance_at_hand_over: float = 0.5
    # The nearest neighbours of the centre at which the search for a further string may start.
    nearest_starts: int = 4
    # The chance that insertions try the hand-overs is this over the number of cities.
    cities_to_try_hand_overs: int = 100
    # What is added to an even chance of bridging a gap, for a car that would lose its only leg.
    last_leg_bias: float = 0.45


PARAMS = RuinParams()


@kernel
def ruin(problem: Problem, tour: Tour, work: Workspace) -> tuple[int, float, int]:
    """Move strings into the pool. Returns its size and the changes in cost and in weight."""
    stream = work.stream
    centre, remote_chance = _choose_centre(tour, work)
    longest = 1 + below(stream, work.longest_string)
    pooled = 0
    change = 0.0
    weight = 0
    city = centre
    for _ in range(1 + below(stream, PARAMS.max_strings)):
        if tour.car[city] != NONE:
            length = 1 + below(stream, longest)
            for _ in range(below(stream, length)):
                city = tour.pred[city]
            for _ in range(length):
                following = tour.succ[city]
                if is_removable(tour, city):
                    work.tries_hand_overs[0] |= tour.car[tour.pred[city]] != tour.car[city]
                    keep_arriving = _keeps_arriving(tour, city, work)
                    change += removal_cost(problem, tour, city, keep_arriving)
                    remove(tour, city, keep_arriving)
                    weight -= problem.weight[city]
                    work.pool[pooled] = city
                    pooled += 1
                city = following
        city = _city_of_next_string(tour, work, centre, remote_chance)
    return pooled, change, weight


@inline_kernel
def _choose_centre(tour: Tour, work: Workspace) -> tuple[int, float]:
    """Returns the centre, and the chance that a further string lies far from it."""
    stream = work.stream
    centre = work.centres[below(stream, len(work.centres))]
    while tour.car[centre] == NONE and uniform(stream) > PARAMS.unvisited_centre_chance:
        centre = work.centres[below(stream, len(work.centres))]
    work.tries_hand_overs[0] = uniform(stream) * len(tour.car) < PARAMS.cities_to_try_hand_overs
    if uniform(stream) < PARAMS.hand_over_centre_chance and len(tour.rent) > 1:
        rental = tour.rent[below(stream, len(tour.rent))]
        work.tries_hand_overs[0] = True
        return rental if rental != NONE else 0, PARAMS.remote_string_chance_at_hand_over
    return centre, PARAMS.remote_string_chance


@inline_kernel
def _city_of_next_string(tour: Tour, work: Workspace, centre: int, remote_chance: float) -> int:
    stream = work.stream
    neighbours = work.near.shape[1]
    anywhere = below(stream, len(tour.car))
    if uniform(stream) >= remote_chance:
        for rank in range(below(stream, min(PARAMS.nearest_starts, neighbours)), neighbours):
            if tour.car[work.near[centre, rank]] != NONE:
                return work.near[centre, rank]
    return anywhere


@kernel
def _keeps_arriving(tour: Tour, city: int, work: Workspace) -> bool:
    """Whether the arriving car bridges the gap that `city` leaves, and not the leaving one."""
    arriving = tour.car[tour.pred[city]]
    leaving = tour.car[city]
    if arriving == leaving:
        return True
    chance = 0.5
    if tour.rent[arriving] == tour.pred[city]:
        chance += PARAMS.last_leg_bias
    if tour.drop[leaving] == tour.succ[city]:
        chance -= PARAMS.last_leg_bias
    return uniform(work.stream) < chance
