"""Labels, the partial paths of a beam, and the choice of those that stay."""

import numpy as np
from numpy.typing import NDArray

from qcars.numeric import Floats
from qcars.system.kernels import kernel

LABEL = np.dtype(
    [
        ("score", "f8"),  # labels are ranked by it
        ("cost", "f8"),  # so far, without the fee of the car in hand
        ("prizes", "f8"),
        ("weight", "i8"),
        ("key", "i8"),  # a hash of all that the path's future depends on
        ("used_cars", "i4"),
        ("parent", "i4"),
        ("at", "i2"),  # a place in `Window.cities`
        ("car", "i2"),
        ("rented", "i2"),  # a city
    ],
    align=True,
)
Labels = NDArray[np.void]
Slots = NDArray[np.int32]
_EMPTY = -1


@kernel
def drop_dominated(labels: Labels, count: int, table: Slots) -> int:
    """Of labels with the same key, keep the cheapest. Returns how many are left, at the front."""
    # `table` is a hash table with linear probing, from a key to its label's place among the kept.
    size = 4
    while size < 2 * count:
        size *= 2
    for slot in range(size):
        table[slot] = _EMPTY
    kept = 0
    for index in range(count):
        key = labels[index]["key"]
        slot = key & (size - 1)
        while table[slot] != _EMPTY and labels[table[slot]]["key"] != key:
            slot = (slot + 1) & (size - 1)
        if table[slot] == _EMPTY:
            table[slot] = kept
            labels[kept] = labels[index]
            kept += 1
        elif labels[index]["cost"] < labels[table[slot]]["cost"]:
            labels[table[slot]] = labels[index]
    return kept


@kernel
def keep_best(labels: Labels, count: int, width: int, scores: Floats) -> float:
    """Move the `width` labels of least score to the front. Returns the highest of their scores."""
    for index in range(count):
        scores[index] = labels[index]["score"]
    highest = _select(scores, count, width - 1)
    # The `width` least scores are now in front. They show how many labels at `highest` can stay.
    ties_to_keep = 0
    for index in range(width):
        if scores[index] == highest:
            ties_to_keep += 1
    kept = 0
    for index in range(count):
        score = labels[index]["score"]
        is_kept_tie = score == highest and ties_to_keep > 0
        if is_kept_tie:
            ties_to_keep -= 1
        if score < highest or is_kept_tie:
            labels[kept] = labels[index]
            kept += 1
    return highest


@kernel
def _select(values: Floats, count: int, rank: int) -> float:
    """Hoare's quickselect: the value of this rank, with no larger one left before it."""
    low = 0
    high = count - 1
    while low < high:
        pivot = values[rank]
        left = low
        right = high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        # Go on in the part that holds the rank.
        if right < rank:
            low = left
        if rank < left:
            high = right
    return values[rank]
