"""AB-cycles: closed walks that take an edge of tour A and an edge of tour B in turn."""

from typing import NamedTuple

import numpy as np

from heuristics.eax.links import NONE, Links
from heuristics.random_stream import Stream, below
from qcars.system.kernels import as_index, inline_kernel, kernel


class Cycles(NamedTuple):
    """The cycles that were found, and the memory for finding them.

    Attributes:
        cities: Cycle k is `cities[start[k]:start[k + 1]]`. An edge of A leads from its first city.
        unused: For A and for B, each city's links that the other lacks and no cycle has taken.
        path: The walk so far, and `step_at` where a city is on it, at an even and at an odd step.
        differing: The cities that may have unused links.
    """

    cities: Links
    start: Links
    unused: Links
    path: Links
    step_at: Links
    differing: Links

    @classmethod
    def blank(cls, cities: int, most: int) -> "Cycles":
        shapes = 2 * cities, most + 1, (2, cities, 2), 2 * cities + 1, (2, cities), cities
        return cls(*(np.zeros(shape, dtype=np.int32) for shape in shapes))


@kernel
def find_cycles(a: Links, b: Links, symmetric: bool, cycles: Cycles, stream: Stream) -> int:
    """By random walks, until there are no more or `cycles` is full. Returns how many."""
    unused = cycles.unused
    path = cycles.path
    step_at = cycles.step_at
    left = _list_differences(a, b, symmetric, cycles)
    found = 0
    step = 0
    while left and found < len(cycles.start) - 1:
        if step == 0:
            choice = below(stream, left)
            city = cycles.differing[choice]
            if unused[0, city, 0] == NONE and unused[0, city, 1] == NONE:
                left -= 1
                cycles.differing[choice] = cycles.differing[left]
                continue
            path[0] = city
            step_at[0, city] = 0
        city = _take_link(unused[step & 1], path[step], symmetric, stream)
        step += 1
        earlier = as_index(step_at[step & 1, city])
        path[step] = city
        if earlier == NONE:
            step_at[step & 1, city] = step
            continue
        # The walk has closed a cycle, and goes on from where that began.
        filled = cycles.start[found]
        for place in range(earlier, step):
            cycles.cities[filled + place - earlier] = path[place + (earlier & 1)]
            if place > earlier or place == 0:
                step_at[place & 1, path[place]] = NONE
        cycles.start[found + 1] = filled + step - earlier
        found += 1
        step = earlier
    return found


@kernel
def _list_differences(a: Links, b: Links, symmetric: bool, cycles: Cycles) -> int:
    """A directed walk goes forwards in A and backwards in B. Returns the differing cities."""
    count = 0
    unused = cycles.unused
    for city in range(len(a)):
        cycles.step_at[0, city] = cycles.step_at[1, city] = NONE
        for side in range(2):
            in_a = a[city, side]
            in_b = b[city, side]
            if symmetric:
                a_lacks = in_b != a[city, 0] and in_b != a[city, 1]
                b_lacks = in_a != b[city, 0] and in_a != b[city, 1]
            else:
                a_lacks = in_a != in_b and side == 1
                b_lacks = in_a != in_b and side == 0
            unused[0, city, side] = in_a if b_lacks else NONE
            unused[1, city, side] = in_b if a_lacks else NONE
        cycles.differing[count] = city
        count += unused[0, city, 0] != NONE or unused[0, city, 1] != NONE
    return count


@inline_kernel
def _take_link(unused: Links, city: int, symmetric: bool, stream: Stream) -> int:
    side = 0 if unused[city, 0] != NONE else 1
    if side == 0 and unused[city, 1] != NONE:
        side = below(stream, 2)
    other = unused[city, side]
    unused[city, side] = NONE
    if symmetric:
        unused[other, 0 if unused[other, 0] == city else 1] = NONE
    return other
