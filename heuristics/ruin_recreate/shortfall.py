"""The price of missing the quota.

If the quota always had to hold, a city could go in one place only if another came at once,
somewhere else. At a price the two changes are independent, and each is judged on its own.
"""

import math
from typing import NamedTuple

from qcars.system.kernels import inline_kernel

# A strict quota has this width.
STRICT = 0.0


class Quota(NamedTuple):
    """`optional` says that some city may stay out at all. `penalty` describes the others."""

    optional: bool
    price: float
    width: float


@inline_kernel
def penalty(surplus: int, price: float, width: float) -> float:
    """A parabola that falls by `price` for a unit of weight at the quota, and is 0 from a
    surplus of `width` on."""
    if width == STRICT:
        return math.inf if surplus < 0 else 0.0
    return price * max(0.0, width - surplus) ** 2 / (2 * width)


@inline_kernel
def worth(weight: int, surplus: int, price: float, width: float) -> float:
    """What it saves to add `weight` to `surplus`."""
    if width == STRICT:
        return math.inf if surplus < 0 else 0.0
    return penalty(surplus, price, width) - penalty(surplus + weight, price, width)
