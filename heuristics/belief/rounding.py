"""From beliefs to a tour: the likely roads form paths and cycles, which are patched together."""

from typing import NamedTuple

import numpy as np

from heuristics.belief.graph import FIRST_END, NONE, Graph
from heuristics.belief.propagation import Beliefs
from heuristics.problem import Problem
from qcars.numeric import Bools, Floats, Ints
from qcars.system.kernels import as_index, kernel

LEAVING = 0
ARRIVING = 1


class Rounding(NamedTuple):
    """The tour in the making.

    Attributes:
        links: For each city, the two cities to which its likely roads lead, or NONE. Where the
            direction matters, they are in the order LEAVING, ARRIVING.
        ends: The ends of those roads at this city.
        stretch: For each city with a link, the stretch of its roads.
        succ, pred: The cities after and before each city of the tour.
        car: The car that leaves each city, or NONE.
        is_seen: Whether a city has been traced.
        piece: The cities of the path or cycle in hand.
    """

    links: Ints
    ends: Ints
    stretch: Ints
    succ: Ints
    pred: Ints
    car: Ints
    piece: Ints
    is_seen: Bools

    @classmethod
    def blank(cls, cities: int) -> "Rounding":
        links, ends = np.zeros((2, cities, 2), dtype=np.int64)
        stretch, succ, pred, car, piece = np.zeros((5, cities), dtype=np.int64)
        return cls(links, ends, stretch, succ, pred, car, piece, np.zeros(cities, dtype=bool))


@kernel
def link_likely_roads(
    problem: Problem, graph: Graph, beliefs: Beliefs, rounding: Rounding
) -> float:
    """Give each city up to two roads that are more likely than not. Returns their cost."""
    slots, sides, stretches, cities = graph.opposite.shape
    links = rounding.links
    for city in range(cities):
        links[city, 0] = NONE
        links[city, 1] = NONE
    cost = 0.0
    for slot in range(slots):
        for stretch in range(stretches):
            log_odds = beliefs.log_odds[slot, stretch * cities :]
            for city in range(cities):
                if log_odds[city] <= 0:
                    continue
                far = as_index(graph.neighbour[slot, 0, stretch, city])
                if far == NONE or (sides == 1 and far < city):
                    continue
                place = _free_place(graph, rounding, city, stretch, LEAVING)
                far_place = _free_place(graph, rounding, far, stretch, ARRIVING)
                if place != NONE and far_place != NONE:
                    links[city, place] = far
                    links[far, far_place] = city
                    rounding.ends[city, place] = (
                        slot * sides * stretches + stretch
                    ) * cities + city
                    rounding.ends[far, far_place] = (
                        graph.opposite[slot, 0, stretch, city] - FIRST_END
                    )
                    rounding.stretch[city] = stretch
                    rounding.stretch[far] = stretch
                    cost += problem.cost[graph.rentals.cars[stretch], city, far]
    return cost


@kernel
def _free_place(graph: Graph, rounding: Rounding, city: int, stretch: int, side: int) -> int:
    """Which of a city's two links a road of this stretch can be, or NONE."""
    links = rounding.links
    is_hand_over = graph.hand_over[city] != NONE and len(graph.rentals.cars) > 1
    place = side
    if is_hand_over:
        place = LEAVING if graph.hand_over[city] == stretch else ARRIVING
    elif len(graph.filled) == 1:
        place = int(links[city, 0] != NONE)
    fits = is_hand_over or links[city, 1 - place] == NONE or rounding.stretch[city] == stretch
    return place if fits and links[city, place] == NONE else NONE


@kernel
def _follow(rounding: Rounding, city: int, place: int, length: int) -> tuple[int, bool]:
    """Follow a link of `city` onwards, and add the cities to the piece, which has `length`.

    Returns its new length, and whether the links led to a city that was already seen.
    """
    links = rounding.links
    following = links[city, place]
    while following != NONE and not rounding.is_seen[following]:
        rounding.is_seen[following] = True
        rounding.piece[length] = following
        length += 1
        city, following = following, links[following, 0] + links[following, 1] - city
    return length, following != NONE


@kernel
def _reverse(piece: Ints, first: int, stop: int) -> None:
    for step in range((stop - first) // 2):
        piece[first + step], piece[stop - 1 - step] = piece[stop - 1 - step], piece[first + step]


@kernel
def _join(rounding: Rounding, city: int, following: int, car: int) -> None:
    rounding.succ[city] = following
    rounding.pred[following] = city
    rounding.car[city] = car


@kernel
def trace_stretches(graph: Graph, rounding: Rounding) -> None:
    """Start the tour with the paths at the hand-overs. One that breaks off jumps to the other."""
    cars, hand_overs = graph.rentals
    for city in range(len(rounding.car)):
        rounding.car[city] = NONE
        rounding.is_seen[city] = graph.hand_over[city] != NONE
    for stretch in range(len(cars)):
        city = hand_overs[stretch]
        length, is_whole = _follow(rounding, city, LEAVING, 0)
        if not is_whole:
            forward = length
            length, _ = _follow(rounding, hand_overs[stretch + 1], ARRIVING, length)
            _reverse(rounding.piece, forward, length)
        for index in range(length):
            _join(rounding, city, rounding.piece[index], cars[stretch])
            city = rounding.piece[index]
        _join(rounding, city, hand_overs[stretch + 1], cars[stretch])


@kernel
def trace_stray(rounding: Rounding, city: int) -> tuple[int, bool]:
    """Take the path or cycle through `city` in hand. Returns its length, and if it is a cycle."""
    rounding.is_seen[city] = True
    rounding.piece[0] = city
    length, is_cycle = _follow(rounding, city, ARRIVING, 1)
    _reverse(rounding.piece, 0, length)
    if not is_cycle:
        length, _ = _follow(rounding, city, LEAVING, length)
    return length, is_cycle


@kernel
def patch(problem: Problem, graph: Graph, rounding: Rounding, length: int, prizes: Floats) -> None:
    """Close the piece, and exchange one of its roads and one of the tour's for two between them.

    It is left out if that costs more than its cities' prizes.
    """
    piece = rounding.piece
    stretch = rounding.stretch[piece[0]]
    car = graph.rentals.cars[stretch]
    cost = problem.cost[car]
    worth = 0.0
    for index in range(length):
        worth += prizes[piece[index]] - cost[piece[index], piece[(index + 1) % length]]
    best_gain = 0.0
    best = (NONE, 0, 0)
    for index in range(length):
        for side in range(len(graph.filled)):
            for slot in range(graph.filled[side, stretch, piece[index]]):
                near = as_index(graph.neighbour[slot, side, stretch, piece[index]])
                if rounding.car[near] == NONE:
                    continue
                for step in range(-1 if problem.symmetric else 1, 2, 2):
                    # This road enters the piece, or leaves it.
                    onward = (index + step) % length
                    for before, entry in ((near, index), (rounding.pred[near], onward)):
                        after = rounding.succ[before]
                        first = piece[entry]
                        last = piece[(entry - step) % length]
                        saved = cost[before, after] + cost[last, first]
                        gain = worth + saved - cost[before, first] - cost[last, after]
                        if gain > best_gain and rounding.car[before] == car:
                            best_gain = gain
                            best = (before, entry, step)
    before, entry, step = best
    if before != NONE:
        after = rounding.succ[before]
        for index in range(length):
            city = piece[(entry + step * index) % length]
            _join(rounding, before, city, car)
            before = city
        _join(rounding, before, after, car)
