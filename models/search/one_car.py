"""The one-car relaxation: an early bound for a large instance, before the root is solved.

One car drives each road at its lowest price and pays no fee, so no tour of the instance costs less
than its best. Its LP has a single layer, whereas the full LP needs many rounds of pricing before
its duals prove anything.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from models import backends
from models.common.precision import Precision
from models.common.stopping import StoppedError
from models.network.layered_model import LayeredModel
from models.search.cut_and_price import CutAndPrice
from models.search.relaxation import Relaxation
from models.search.root import root_node
from qcars import Instance, Monitor, Solution, Stop

# With fewer vertices in its network, the full LP is quick enough.
_MIN_VERTICES = 2_000
# About the microseconds that the relaxation may take; see `Relaxation.effort`.
_MAX_EFFORT = 1_500_000


def one_car_bounds(solver: str, monitor: Monitor) -> Iterator[Fraction]:
    """Yield a bound after each round, or none for an instance that does not need them."""
    instance, tour = monitor.instance, monitor.best
    if instance.n_cars == 1 or instance.n_cars * instance.n_cities < _MIN_VERTICES or not tour:
        return
    cost = instance.cost.min(axis=0, keepdims=True)
    one_car = Instance(cost, np.zeros_like(cost), instance.bonus, quota=instance.quota, copy=False)
    inner = Monitor(one_car, Stop(seconds=monitor.stop.seconds and max(monitor.seconds_left, 1e-6)))
    inner.offer(Solution(tour.tour, [0] * len(tour.cars)))
    model, precision = LayeredModel(one_car), Precision(one_car)
    relaxation = Relaxation(model, backends.lp_solver(solver))
    loop = CutAndPrice(model, precision, relaxation, root_node(model, inner.best), certifying=False)
    with suppress(StoppedError):
        while not (loop.is_done(inner) or monitor.stopped_by() or relaxation.effort >= _MAX_EFFORT):
            loop.run_round(inner)
            # The node's bound holds only for the tours that beat the relaxation's incumbent.
            yield min(loop.node.bound, precision.cutoff(inner.exact_cost))
