"""A ladder of relaxations, which gives bounds long before the full root LP could.

1. One car drives each road at its lowest price, and pays no fee. Its LP has a single layer.
2. All cars drive, at separable fees that are nowhere above the true ones. There is no `rental`.

No tour costs more on a rung than it really does, so each rung's bound is true. Each starts from the
tight cuts and the columns of the one below, and so does the root after them.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from models import backends
from models.common.precision import Precision
from models.common.primal_heuristic import PrimalHeuristic
from models.common.stopping import StoppedError
from models.formulations.fees import separable_below
from models.network.layered_model import LayeredModel
from models.network.point import Point
from models.search.cut_and_price import CutAndPrice
from models.search.lifting import with_start_from
from models.search.node import Node
from models.search.relaxation import Relaxation
from models.search.root import root_node
from models.search.rounding import rounded_tour
from qcars import Instance, Monitor, Solution, Stop
from qcars.numeric import Floats


class LadderParams(NamedTuple):
    # With fewer cities the full LP is quick enough.
    min_cities: int = 50
    # So it is where every city is visited, unless its network has so many vertices.
    min_vertices_in_full_tour: int = 2_000
    # Then there is only the first rung, for about so many microseconds; see `Relaxation.effort`.
    max_effort_in_full_tour: float = 1_500_000
    # Over so many rounds is tailing off judged on each rung. In towns, many rounds gain nothing
    # before one gains a lot.
    one_car_patience: int = 12
    layers_patience: int = 5


PARAMS = LadderParams()


class Ladder:
    """
    Attributes:
        effort: Of its LPs so far, as `Relaxation.effort` counts it.
        point: The latest point of a rung's LP.
    """

    def __init__(self, solver: str, monitor: Monitor) -> None:
        self._solver, self._monitor, self.effort = solver, monitor, 0.0
        self.point: Point | None = None
        self._top: tuple[LayeredModel, Node] | None = None

    def bounds(self, model: LayeredModel) -> Iterator[Fraction]:
        """Yield one after each round, on the rungs that the full `model` needs."""
        if model.cars == 1 or model.cities < PARAMS.min_cities:
            return
        if not model.optional.any():
            if model.vertices >= PARAMS.min_vertices_in_full_tour:
                yield from self.one_car_bounds(PARAMS.max_effort_in_full_tour)
                self._top = None
            return
        yield from self.one_car_bounds()
        if model.charges is None and not self._monitor.stopped_by():
            instance = model.instance
            fee = separable_below(instance.fee, 2 * self._monitor.cost)
            yield from self._climb(_like(instance, instance.cost, fee), PARAMS.layers_patience)

    def one_car_bounds(self, max_effort: float = np.inf) -> Iterator[Fraction]:
        instance = self._monitor.instance
        if instance.n_cars > 1:
            cost = instance.cost.min(axis=0, keepdims=True)
            instance = _like(instance, cost, np.zeros(cost.shape))
        yield from self._climb(instance, PARAMS.one_car_patience, max_effort)

    def improve_tour(self, heuristic: PrimalHeuristic) -> None:
        """Give the heuristic its share. The LP often knows better where a tour should go."""
        heuristic.improve_incumbent(self._monitor, self.effort)
        if point := self.point:
            heuristic.improve_rounded(self._monitor, self.effort, lambda: rounded_tour(point))

    def started(self, model: LayeredModel, root: Node) -> Node:
        """`root` with the cuts and the columns of the highest rung so far."""
        return with_start_from(*self._top, model, root) if self._top else root

    def _climb(
        self, relaxed: Instance, patience: int, max_effort: float = np.inf
    ) -> Iterator[Fraction]:
        inner = _RungMonitor(relaxed, self._monitor)
        model, precision = LayeredModel(relaxed), Precision(relaxed)
        relaxation = Relaxation(model, backends.lp_solver(self._solver))
        root, before = self.started(model, root_node(model, inner.best)), self.effort
        loop = CutAndPrice(model, precision, relaxation, root, False, patience)
        with suppress(StoppedError):
            while not (loop.is_done(inner) or inner.stopped_by() or self.effort >= max_effort):
                loop.run_round(inner)
                self.effort, self.point = before + relaxation.effort, loop.point
                # The node's bound holds only for the tours that beat the rung's own incumbent.
                yield min(loop.node.bound, precision.cutoff(inner.exact_cost) + precision.step)
                inner.take_incumbent()
        self._top = model, loop.node


class _RungMonitor(Monitor):
    """Costs the run's incumbent at a rung's prices, and ends when the run does."""

    def __init__(self, relaxed: Instance, run: Monitor) -> None:
        super().__init__(relaxed, Stop())
        self._run = run
        self._taken: Solution | None = None
        self.take_incumbent()

    def take_incumbent(self) -> None:
        if (tour := self._run.best) and tour is not self._taken:
            cars = tour.cars if self.instance.n_cars > 1 else [0] * len(tour.cars)
            self.offer(Solution(tour.tour, cars))
            self._taken = tour

    @property
    def seconds_left(self) -> float:
        return self._run.seconds_left

    def stopped_by(self) -> str | None:
        return self._run.stopped_by()


def _like(instance: Instance, cost: Floats, fee: Floats) -> Instance:
    """With other prices, and exactly the same bonus to collect."""
    other = Instance(cost, fee, instance.bonus, quota=instance.quota, copy=False)
    is_same = other.required_bonus == instance.required_bonus
    return other if is_same else other.with_required_bonus(instance.required_bonus)
