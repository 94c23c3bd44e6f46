"""Draws an entry from the restricted candidate list."""

import math

from heuristics.grasp.candidates import Candidates
from heuristics.random_stream import Stream, below, uniform
from qcars.compiled import kernel
from qcars.numeric import Floats

UNIFORM, FAVOUR_HIGH, FAVOUR_LOW = 0, 1, 2


@kernel
def draw_city(listed: Candidates, count: int, alpha: float, rule: int, stream: Stream) -> int:
    """The restricted list is the cheapest `alpha` share of the entries, rounded up."""
    size = restrict(listed, count, max(1, math.ceil(alpha * count - 1e-9)))
    if rule == UNIFORM:
        return listed.city[below(stream, size)]
    total = 0.0
    for entry in range(size):
        # The small term gives entries of value 0 equal chances.
        value = listed.value[entry] + 1e-100
        total += value if rule == FAVOUR_HIGH else 1 / value
        listed.scratch[entry] = total
    ball, entry = uniform(stream) * total, 0
    while entry < size - 1 and listed.scratch[entry] <= ball:
        entry += 1
    return listed.city[entry]


@kernel
def restrict(listed: Candidates, count: int, size: int) -> int:
    """Move the `size` cheapest entries to the front; of equal ones, the first."""
    for entry in range(count):
        listed.scratch[entry] = listed.value[entry]
    limit, ties = _select(listed.scratch, count, size)
    kept = 0
    for entry in range(count):
        value = listed.value[entry]
        listed.value[kept], listed.city[kept] = value, listed.city[entry]
        is_tie = (value == limit) & (ties > 0)
        kept += (value < limit) | is_tie
        ties -= is_tie
    return kept


@kernel
def _select(values: Floats, count: int, size: int) -> tuple[float, int]:
    """The last of the `size` least values, and how many of those equal it.

    Quickselect, written without branches on the values, which no processor could predict.
    """
    while True:
        a, b, c = values[0], values[count // 2], values[count - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        under, over = 0, 0
        for index in range(count):
            under += values[index] < pivot
            over += values[index] > pivot
        if under < size <= count - over:
            return pivot, size - under
        sign, kept = 1.0 if size <= under else -1.0, 0
        for index in range(count):
            value = values[kept] = values[index]
            kept += sign * value < sign * pivot
        size, count = size if sign > 0 else size - (count - over), kept
