"""GRASP's iterations: construction and local search, until a tour is worth keeping."""

from typing import NamedTuple

from heuristics.grasp.car_move import replace_car
from heuristics.grasp.city_moves import insert_city, remove_cities, replace_city
from heuristics.grasp.construct import Builder, construct
from heuristics.grasp.order_moves import reverse_tour, two_opt_step
from heuristics.grasp.route import Route, fingerprint
from heuristics.problem import Problem
from qcars.numeric import Bools, Ints
from qcars.system.kernels import kernel

# About how many moves are costed before control goes back to Python.
_EFFORT = 1_000_000


class Reading(NamedTuple):
    """How the local search reads the paper. `Grasp` describes the fields."""

    part_stretch: bool
    repeat_2opt: bool


class State(NamedTuple):
    """What the iterations keep between two returns to Python.

    Attributes:
        route: The current tour, and `trial` room for a neighbour of it.
        in_two_opt: One flag: `route` is in its last step, which can be long and is resumed.
        known: The fingerprints of the elite tours.
    """

    route: Route
    trial: Route
    reading: Reading
    in_two_opt: Bools
    known: Ints


@kernel
def iterate(
    problem: Problem, state: State, builder: Builder, iterations: int, to_beat: float
) -> tuple[int, bool]:
    """Returns the iterations done, and whether the last left a new tour below `to_beat`."""
    route = state.route
    trial = state.trial
    done = 0
    effort = 0
    while done < iterations and effort < _EFFORT:
        effort += len(route.visited) ** 2
        if not state.in_two_opt[0]:
            construct(problem, route, builder)
            remove_cities(problem, route, trial)
            reverse_tour(problem, route, trial)
            insert_city(problem, route)
            replace_city(problem, route)
            replace_car(problem, route, state.reading.part_stretch)
        state.in_two_opt[0] = two_opt_step(problem, route, trial) and state.reading.repeat_2opt
        if not state.in_two_opt[0]:
            done += 1
            if route.cost[0] < to_beat and _is_new(route, state.known):
                return done, True
    return done, False


@kernel
def _is_new(route: Route, known: Ints) -> bool:
    digest = fingerprint(route)
    seen = False
    for other in known:
        seen |= other == digest
    return not seen
