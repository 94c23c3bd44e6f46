"""Random integers that no release of NumPy can change: SplitMix64 (Steele, Lea and Flood)."""

import math

import numpy as np

from qcars.numeric import Ints

_GAMMA = np.uint64(0x9E3779B97F4A7C15)


class SplitMix64:
    def __init__(self, seed: int) -> None:
        self._origin = _mixed(np.array([seed], dtype=np.uint64))
        self._drawn = 0

    def between(self, low: int, high: int, *shape: int) -> Ints:
        """From `low` to `high`, both included."""
        first = self._drawn + 1
        self._drawn += math.prod(shape)
        bits = _mixed(np.arange(first, self._drawn + 1, dtype=np.uint64) * _GAMMA + self._origin)
        return low + (bits % np.uint64(high - low + 1)).astype(np.int64).reshape(shape)

    def order(self, count: int) -> Ints:
        return np.argsort(self.between(0, 2**62, count), kind="stable")


def _mixed(state: np.ndarray) -> np.ndarray:
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)
