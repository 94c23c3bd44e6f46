"""An instance in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from qcars import Instance
from qcars.numeric import Floats, Ints
from qcars.weights import quota_weights

# A move must gain this share of the costs involved: less may be rounding noise, and could cycle.
NOISE = 1e-13


class Problem(NamedTuple):
    cost: Floats
    fee: Floats
    weight: Ints
    required: int
    symmetric: bool

    @classmethod
    def of(cls, instance: Instance) -> "Problem":
        weight, required = quota_weights(instance, 2**60, relax=False)
        symmetric = all(np.array_equal(matrix, matrix.T) for matrix in instance.cost)
        return cls(instance.cost, instance.fee, weight, required, symmetric)
