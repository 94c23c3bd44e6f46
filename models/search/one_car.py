"""An early bound for a large instance, from one car that drives each road at its lowest price.

With many cars the full LP needs many rounds of pricing before its duals prove anything. This one
has a single layer, and no tour of the instance costs less than its best.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from models import backends
from models.groundwork.precision import Precision
from models.groundwork.stopping import StoppedError
from models.network.layout import Layout
from models.search.bounding import Bounding
from models.search.relaxation import Relaxation
from models.search.root import root_case
from qcars import Instance, Monitor, Solution, Stop

# With fewer nodes in its network, the full LP is quick enough.
_LEAST_NODES = 2_000
_MOST_EFFORT = 1_500_000


def one_car_bounds(solver: str, monitor: Monitor) -> Iterator[Fraction]:
    """One after each round. There is none for an instance that does not need them."""
    instance, tour = monitor.instance, monitor.best
    if instance.n_cars == 1 or instance.n_cars * instance.n_cities < _LEAST_NODES or not tour:
        return
    cost = instance.cost.min(axis=0, keepdims=True)
    merged = Instance(cost, np.zeros_like(cost), instance.bonus, quota=instance.quota, copy=False)
    watch = Monitor(merged, Stop(seconds=monitor.stop.seconds and max(monitor.seconds_left, 1e-6)))
    watch.offer(Solution(tour.tour, [0] * len(tour.cars)))
    layout, precision = Layout(merged), Precision(merged)
    relaxation = Relaxation(layout, backends.lp_solver(solver))
    work = Bounding(layout, precision, relaxation, root_case(layout, watch.best), None)
    with suppress(StoppedError):
        while (
            not (work.is_done(watch) or monitor.stopped_by()) and relaxation.effort < _MOST_EFFORT
        ):
            work.round(watch)
            yield min(work.case.bound, precision.cutoff(watch.exact_cost))
