"""How much of the incumbent's cost is ordinary driving, and how much a penalty or a long way out.

Shares of the whole cost mean little where every tour pays most of it.
"""

import numpy as np

from qcars import Monitor
from qcars.numeric import Floats

# The ordinary legs add up to little more than the error of a first-order method where the mean leg
# is over this many times the lower quartile, or the tour this many times its `ordinary_cost`.
_MAX_LEG_FACTOR = 1000
_MAX_TOUR_FACTOR = 30


def ordinary_cost(monitor: Monitor) -> float:
    """Without the two dearest legs, such as those from a remote base and back."""
    return monitor.cost - float(_sorted_legs(monitor)[-2:].sum())


def gives_scale(monitor: Monitor) -> bool:
    """Whether there is an incumbent by whose cost first-order steps can be scaled."""
    legs = _sorted_legs(monitor)
    paid = legs[legs > 0]
    if not len(paid) or monitor.cost > _MAX_LEG_FACTOR * len(legs) * paid[len(paid) // 4]:
        return False
    return len(legs) < 4 or monitor.cost <= _MAX_TOUR_FACTOR * ordinary_cost(monitor)


def _sorted_legs(monitor: Monitor) -> Floats:
    if (best := monitor.best) is None:
        return np.zeros(0)
    return np.sort(monitor.instance.cost[best.cars, best.tour[:-1], best.tour[1:]])
