"""An adaptive penalty for missing the quota, so that annealing can cross infeasible tours.

If the quota always had to hold, a city could go in one place only if another came at once,
somewhere else. With a penalty the two changes are independent, and each is judged on its own.
"""

import math
from typing import NamedTuple

from qcars.system.kernels import inline_kernel

# With this width the quota is a hard constraint.
STRICT = 0.0


class QuotaPenalty(NamedTuple):
    """The penalty's terms.

    Attributes:
        may_skip: Whether the quota lets any city be skipped at all.
        price: What one more unit of weight saves at the quota.
        width: The surplus of weight from which on there is no penalty.
    """

    may_skip: bool
    price: float
    width: float


@inline_kernel
def penalty(surplus: int, price: float, width: float) -> float:
    """A parabola in the weight collected beyond the quota, which may be negative."""
    if width == STRICT:
        return math.inf if surplus < 0 else 0.0
    return price * max(0.0, width - surplus) ** 2 / (2 * width)


@inline_kernel
def penalty_saved(weight: int, surplus: int, price: float, width: float) -> float:
    """What a city of this weight saves, when it is added to a tour with this surplus."""
    if width == STRICT:
        return math.inf if surplus < 0 else 0.0
    return penalty(surplus, price, width) - penalty(surplus + weight, price, width)
