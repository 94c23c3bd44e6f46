"""An instance in the form that kernels take."""

import math
from typing import NamedTuple

import numpy as np

from qcars import Instance
from qcars.numeric import Floats, Ints, largest_finite
from qcars.weights import quota_weights

# A move must gain this share of the costs involved: less may be rounding noise, and could cycle.
NOISE = 1e-13


class Problem(NamedTuple):
    """The instance as finite floats and integers.

    Attributes:
        weight: Each city's bonus as an integer, and `required` what a tour must collect.
        symmetric: Whether each road costs the same in both directions.
        closed_cost: What a closed road or return costs here: more than any tour without one.
    """

    cost: Floats
    fee: Floats
    weight: Ints
    required: int
    symmetric: bool
    closed_cost: float

    @classmethod
    def of(cls, instance: Instance, *, is_capped: bool = True) -> "Problem":
        """Unless `is_capped`, what is closed stays infinitely dear."""
        weight, required = quota_weights(instance, 2**60, relax=False)
        cost = instance.cost
        fee = instance.fee
        closed_cost = math.inf
        if instance.has_closed_roads:
            driving = instance.n_cities * largest_finite(cost)
            closed_cost = 2 * (driving + instance.n_cars * largest_finite(fee)) or 1.0
        if instance.has_closed_roads and is_capped:
            cost = capped(cost, closed_cost)
            fee = capped(fee, closed_cost)
        return cls(cost, fee, weight, required, instance.is_symmetric, closed_cost)


def may_skip(problem: Problem) -> bool:
    """Whether the quota lets any city be skipped."""
    return bool(int(problem.weight.sum()) - problem.required >= problem.weight[1:].min())


def capped(values: Floats, highest: float) -> Floats:
    if values.max() <= highest:
        return values
    lowered = np.minimum(values, highest)
    lowered.flags.writeable = False  # a writable array would compile every kernel again
    return lowered
