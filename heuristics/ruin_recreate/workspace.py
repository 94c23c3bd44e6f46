"""The scratch memory of a run, allocated once."""

import os
from typing import NamedTuple

import numpy as np

from heuristics.random_stream import Stream, new_stream
from heuristics.ruin_recreate.neighbours import nearest_cities
from heuristics.ruin_recreate.tour import Cells
from qcars.numeric import Floats, Ints

KNOB = np.array([0.3, 0.15, 8, 6, 0.002, 3, 0.03, 4, 0.1, 0, 0, 0, 0, 0, 0, 0.0])
for k, v in eval(os.environ.get("KN", "{}")).items():
    KNOB[k] = v


class Workspace(NamedTuple):
    """
    Attributes:
        near: Each city's neighbours.
        pool: The cities that wait to be inserted, and `rank` the key that orders them.
        centres: The cities around which moves are made.
        longest_string: The most cities that one string of a ruin removes.
    """

    stream: Stream
    near: Cells
    pool: Ints
    rank: Floats
    longest_string: int
    knob: Floats
    centres: Ints

    @classmethod
    def of(cls, cost: Floats, seed: int, neighbours: int, longest_string: int) -> "Workspace":
        cities = cost.shape[1]
        near = nearest_cities(cost, neighbours)
        pool, rank = np.zeros(cities, dtype=np.int64), np.zeros(cities)
        return cls(
            new_stream(seed),
            near,
            pool,
            rank,
            min(longest_string, max(2, cities // 4)),
            KNOB,
            np.arange(cities),
        )
