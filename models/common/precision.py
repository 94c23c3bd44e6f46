"""The granularity of the objective: costs as integers, and the cutoff at which a node is pruned."""

import math
from fractions import Fraction

import numpy as np

from qcars import Instance
from qcars.numeric import Floats, exact, largest_finite

# Costs with more decimals than this are taken to have no common step.
_MOST_DECIMALS = 9
# A decimal of up to 15 digits survives as a float, and so can be scaled in floating point.
_LARGEST_SAFE_INTEGER = 1e15
# The share of the cost within which a proof holds when costs have no common step.
TOLERANCE = Fraction(1, 10**9)


class Precision:
    """Any two tours differ by a multiple of one `step`: 1 for integer costs, 0.01 for cents.

    The step is 0 where costs have too many decimals. Each method takes as `cost` that of the
    incumbent, or None while there is none.
    """

    def __init__(self, instance: Instance) -> None:
        values = np.unique(np.concatenate([np.unique(m) for m in (*instance.cost, *instance.fee)]))
        self._decimals, self.step = _common_step(values[values < math.inf])
        # A tour pays for at most so many legs and fees.
        self._terms = instance.n_cities + instance.n_cars
        # More than any tour costs, and more than the costs can add to any bound of the search.
        dearest = exact(largest_finite(instance.cost)) + exact(largest_finite(instance.fee))
        self._above_any_tour = 2 * (self._terms + 1) * dearest

    def cutoff(self, cost: Fraction | None) -> Fraction:
        """A bound above this shows that there is no better tour."""
        if cost is None:
            return self._above_any_tour
        return cost - (self.step or TOLERANCE * cost or 1)

    def rounded_up(self, bound: Fraction, cost: Fraction | None) -> Fraction | float:
        """The bound to report: the cost itself once it is proved, and infinity for no tour."""
        if bound > self.cutoff(cost):
            return math.inf if cost is None else cost
        return max(math.ceil(bound / self.step) * self.step if self.step else bound, Fraction(0))

    def unit(self, cost: Fraction | None) -> Fraction:
        """The unit in which costs are integers.

        It is the step or, without one, a power of two so fine that rounding every cost of a tour
        down loses at most an eighth of the tolerance.
        """
        if self.step:
            return self.step
        fine = TOLERANCE * (self._above_any_tour if cost is None else cost or 1) / (8 * self._terms)
        return Fraction(2) ** _floor_log2(fine)

    def in_units(self, values: Floats, unit: Fraction, most: int) -> np.ndarray:
        """`values` in multiples of `unit`, rounded down and capped at `most`.

        If the result could overflow int64, it is an array of Python integers.
        """
        values = np.minimum(values, float(most * unit) * (1 + 1e-9) + 5e-324)
        if not self.step:
            # The factor covers the difference between a float and the decimal that it stands for.
            scaled = np.ldexp(values * (1 - 2.0**-50), -_floor_log2(unit))
            return np.minimum(scaled, most).astype(np.int64)
        scale = 10**self._decimals
        if most * unit * scale < _LARGEST_SAFE_INTEGER:
            return np.minimum(np.rint(values * scale).astype(np.int64) // int(unit * scale), most)
        distinct, places = np.unique(values, return_inverse=True)
        units = [min(exact(value) // unit, most) for value in distinct.tolist()]
        return np.array(units, dtype=np.int64 if most < 2**62 else object)[places].reshape(
            values.shape
        )


def _floor_log2(value: Fraction) -> int:
    power = value.numerator.bit_length() - value.denominator.bit_length()
    return power - (Fraction(2) ** power > value)


def _common_step(values: Floats) -> tuple[int, Fraction]:
    """The decimals that the values need, and their greatest common divisor."""
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10**decimals
        scaled = np.rint(values * scale)
        is_safe = scaled < _LARGEST_SAFE_INTEGER
        if not np.array_equal(scaled[is_safe] / scale, values[is_safe]):
            continue
        divisor = int(np.gcd.reduce(scaled[is_safe].astype(np.int64)))
        for value in values[~is_safe].tolist():
            if (multiple := exact(value) * scale).denominator > 1:
                break
            divisor = math.gcd(divisor, int(multiple))
        else:
            return decimals, Fraction(divisor or 1, scale)
    return 0, Fraction(0)
