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
    """A closed road or return costs `barred`, which is more than any tour without one."""

    cost: Floats
    fee: Floats
    weight: Ints
    required: int
    symmetric: bool
    barred: float

    @classmethod
    def of(cls, instance: Instance) -> "Problem":
        weight, required = quota_weights(instance, 2**60, relax=False)
        cost, fee, barred = instance.cost, instance.fee, math.inf
        if instance.has_closed_roads:
            barred = (
                2
                * (instance.n_cities * largest_finite(cost) + instance.n_cars * largest_finite(fee))
                or 1.0
            )
            cost, fee = _capped(cost, barred), _capped(fee, barred)
        return cls(cost, fee, weight, required, instance.is_symmetric, barred)


def _capped(values: Floats, highest: float) -> Floats:
    if values.max() <= highest:
        return values
    capped = np.minimum(values, highest)
    capped.flags.writeable = False  # a writable array would compile every kernel again
    return capped
