"""How close a bound must come to a cost to prove it."""

import math
from fractions import Fraction

import numpy as np

from qcars import Instance

_MOST_DECIMALS = 9
# The finest step, as a share of the cost, that sums of floating-point numbers resolve.
_FINEST_STEP = 1e-12
# The share of the cost within which a proof holds when costs have no usable step.
TOLERANCE = 1e-9


class Precision:
    """Any two tours differ by a multiple of one step: 1 for whole costs, 0.01 for cents."""

    def __init__(self, instance: Instance) -> None:
        self._step = _common_step(instance)

    def resolution(self, cost: float) -> float:
        """The least by which a tour must undercut `cost` to count as better."""
        return float(self._step) if self._step > _FINEST_STEP * cost else TOLERANCE * cost

    def cutoff(self, cost: float) -> float:
        """A bound above this shows that no tour is better than `cost`."""
        return cost - 0.999 * self.resolution(cost)

    def rounded_up(self, bound: float, cost: float) -> float:
        """The bound to report, given a tour of `cost`: that cost itself once it is proved."""
        if bound > self.cutoff(cost) or cost == 0:
            return cost
        if self._step > _FINEST_STEP * cost and bound > 0:
            return float(math.ceil(bound / self._step - 0.001) * self._step)
        return max(bound, 0.0)

    def scale(self, cost: float) -> float:
        """A power of two for the objective, which lifts one step clear of a solver's tolerances."""
        if cost == 0:
            return 1.0
        wanted = max(1e3 / cost, min(1e-3 / self.resolution(cost), 1e9 / cost))
        return 2.0 ** min(round(math.log2(wanted)), 1000)


def _common_step(instance: Instance) -> Fraction:
    values = np.unique(np.concatenate([instance.cost.ravel(), instance.fee.ravel()]))
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = np.rint(values * 10**decimals)
        if scaled.max() < 1e15 and np.array_equal(scaled / 10**decimals, values):
            return Fraction(int(np.gcd.reduce(scaled.astype(np.int64))), 10**decimals)
    return Fraction(0)
