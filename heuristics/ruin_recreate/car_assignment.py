"""Car assignment: the best cars for a fixed order of cities, like the Split of vehicle routing.

It is a dynamic program over (cars used, position). It is a move of the annealing, and the last step
in making a starting tour.
"""

import math
from typing import NamedTuple

import numpy as np

from heuristics.problem import Problem
from heuristics.random_stream import Stream, below, uniform
from qcars.numeric import Floats, Ints
from qcars.system.kernels import kernel

# The most cars that the annealing's table holds, since the program is exponential in them.
MOST_CARS = 6
# The positions that this table holds beside the present hand-overs. The work is quadratic in them.
MOST_STOPS = 28
# The places that are kept for unused cars, where the table cannot hold the whole fleet.
_UNUSED_CARS = 2


class AssignmentTable(NamedTuple):
    """The dynamic program's working memory.

    Attributes:
        stops: The positions at which a hand-over is considered.
        fleet: The cars that are considered.
        driven: The cost for each of those cars of driving to each stop from the one before.
        value: The least cost to each stop with each subset of the fleet, and `choice` the last
            car and stop on the way there.
    """

    stops: Ints
    fleet: Ints
    driven: Floats
    value: Floats
    choice: Ints

    @classmethod
    def blank(cls, cars: int = MOST_CARS, free_stops: int = MOST_STOPS) -> "AssignmentTable":
        stops = free_stops + cars + 1
        shape = (2**cars, stops)
        return cls(
            np.zeros(stops, dtype=np.int64),
            np.zeros(cars, dtype=np.int64),
            np.zeros((cars, stops)),
            np.zeros(shape),
            np.zeros(shape, dtype=np.int64),
        )


@kernel
def assign_cars(
    problem: Problem, table: AssignmentTable, stream: Stream, cities: Ints, cars: Ints, legs: int
) -> None:
    """Rewrite `cars`, never for the worse; optimally if all cars and positions fit the table."""
    first, last, size = _choose_fleet(len(problem.cost), table, stream, cars, legs)
    count = _choose_stops(table, stream, cars, first, last)
    stops = table.stops
    value = table.value
    for slot in range(size):
        for stop in range(1, count):
            total = 0.0
            for leg in range(stops[stop - 1], stops[stop]):
                total += problem.cost[table.fleet[slot], cities[leg], cities[leg + 1]]
            table.driven[slot, stop] = total

    best = 0
    for used in range(1 << size):
        for stop in range(count):
            value[used, stop] = 0.0 if used == 0 and stop == 0 else math.inf
        for slot in range(size):
            if used >> slot & 1:
                _extend(problem, table, cities, count, used, slot)
        if value[used, count - 1] < value[best, count - 1]:
            best = used

    stop = count - 1
    while stop > 0:
        start = table.choice[best, stop] // len(table.fleet)
        slot = table.choice[best, stop] % len(table.fleet)
        for leg in range(stops[start], stops[stop]):
            cars[leg] = table.fleet[slot]
        best = best ^ (1 << slot)
        stop = start


@kernel
def _extend(
    problem: Problem, table: AssignmentTable, cities: Ints, count: int, used: int, slot: int
) -> None:
    """Lower the values of the subset `used` by the tours whose last car is the one in `slot`."""
    car = table.fleet[slot]
    earlier = used ^ (1 << slot)
    for start in range(count - 1 if earlier else 1):
        so_far = table.value[earlier, start]
        rental = cities[table.stops[start]]
        for stop in range(start + 1, count):
            # A difference of running sums would lose small costs after a huge one.
            so_far += table.driven[slot, stop]
            total = so_far + problem.fee[car, rental, cities[table.stops[stop]]]
            if total < table.value[used, stop]:
                table.value[used, stop] = total
                table.choice[used, stop] = start * len(table.fleet) + slot


@kernel
def _choose_fleet(
    all_cars: int, table: AssignmentTable, stream: Stream, cars: Ints, legs: int
) -> tuple[int, int, int]:
    """Choose consecutive stretches, and fill the fleet with their cars and with unused ones.

    Returns their first and last position, and the size of the fleet.
    """
    used = 0
    stretches = 0
    for leg in range(legs):
        stretches += not used >> cars[leg] & 1
        used |= 1 << cars[leg]
    room = len(table.fleet)
    wanted = min(stretches, room if all_cars <= room else room - _UNUSED_CARS)
    skipped = below(stream, stretches - wanted + 1)
    first = 0
    last = 0
    size = 0
    stretch = -1
    for leg in range(legs):
        if leg == 0 or cars[leg] != cars[leg - 1]:
            stretch += 1
            if skipped <= stretch < skipped + wanted:
                first = first if size else leg
                table.fleet[size] = cars[leg]
                size += 1
        if stretch < skipped + wanted:
            last = leg + 1
    offset = below(stream, all_cars)
    for index in range(all_cars):
        car = (offset + index) % all_cars
        if size < room and not used >> car & 1:
            table.fleet[size] = car
            size += 1
    return first, last, size


@kernel
def _choose_stops(table: AssignmentTable, stream: Stream, cars: Ints, first: int, last: int) -> int:
    """Both ends, the present hand-overs, and a uniform sample of the other positions."""
    table.stops[0] = first
    count = 1
    free = len(table.stops) - len(table.fleet) - 1
    for position in range(first + 1, last):
        is_hand_over = cars[position] != cars[position - 1]
        if is_hand_over or uniform(stream) * (last - position) < free:
            table.stops[count] = position
            count += 1
            free -= not is_hand_over
    table.stops[count] = last
    return count + 1
