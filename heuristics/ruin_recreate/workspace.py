"""The scratch memory of a run, allocated once."""

from typing import NamedTuple

import numpy as np

from heuristics.random_stream import Stream, new_stream
from heuristics.ruin_recreate.tour import Cells
from qcars.numeric import Bools, Floats, Ints


class Workspace(NamedTuple):
    """What the moves share.

    Attributes:
        near: Each city's neighbours, nearest first.
        pool: The cities that wait to be inserted, and `keys` the values that order them.
        longest_string: The most cities that one string of a ruin removes.
        centres: The cities around which moves are made.
        tries_hand_overs: One flag: whether insertions try the hand-overs, however far away.
    """

    stream: Stream
    near: Cells
    pool: Ints
    keys: Floats
    longest_string: int
    centres: Ints
    tries_hand_overs: Bools

    @classmethod
    def of(cls, near: Cells, seed: int, longest_string: int) -> "Workspace":
        cities = len(near)
        longest = min(longest_string, max(2, cities // 4))
        pool = np.zeros(cities, dtype=np.int64)
        keys = np.zeros(cities)
        return cls(
            new_stream(seed), near, pool, keys, longest, np.arange(cities), np.ones(1, dtype=bool)
        )
