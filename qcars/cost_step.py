"""The common step of an instance's costs, and the tolerance that applies where there is none."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qcars.numeric import Floats, exact

# Costs with more decimals than this are taken to have no common step.
_MOST_DECIMALS = 9
# A decimal of up to 15 digits survives as a float, and so can be scaled in floating point.
LARGEST_SAFE_INTEGER = 1e15
# Without a common step, costs that differ by no more than this share count as equal.
TOLERANCE = Fraction(1, 10**9)


class CostStep(NamedTuple):
    """The greatest common divisor of the costs and fees, and the decimals that they need.

    Any two tours differ by a multiple of `size`. It is 0 where there are too many decimals.
    """

    size: Fraction
    decimals: int


def cost_step(matrices: Iterable[Floats]) -> CostStep:
    """It works on one matrix at a time, to bound the memory."""
    size = Fraction(0)
    decimals = 0
    for matrix in matrices:
        found = _step_of(matrix[matrix < math.inf], decimals)
        if found is None:
            return CostStep(Fraction(0), 0)
        scale = 10**found.decimals
        size = Fraction(math.gcd(int(size * scale), int(found.size * scale)), scale)
        decimals = found.decimals
    return CostStep(size or Fraction(1), decimals)


def _step_of(values: Floats, least_decimals: int) -> CostStep | None:
    for decimals in range(least_decimals, _MOST_DECIMALS + 1):
        scale = 10**decimals
        scaled = np.rint(values * scale)
        is_safe = scaled < LARGEST_SAFE_INTEGER
        if not np.array_equal(scaled[is_safe] / scale, values[is_safe]):
            continue
        large = [exact(value) * scale for value in np.unique(values[~is_safe]).tolist()]
        if all(value.denominator == 1 for value in large):
            divisor = math.gcd(_gcd(scaled[is_safe].astype(np.int64)), *map(int, large))
            return CostStep(Fraction(divisor, scale), decimals)
    return None


def _gcd(values: np.ndarray) -> int:
    """A few values usually settle it."""
    of_some = int(np.gcd.reduce(values[:1000]))
    return 1 if of_some == 1 else int(np.gcd.reduce(values))
