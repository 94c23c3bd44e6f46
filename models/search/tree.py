"""The search tree: best bound first, and depth first while memory is short."""

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from models.backends.base import LpSolver
from models.matrix import Compiled
from models.precision import Precision
from models.search.bounding import tighten
from models.search.branching import Brancher
from models.search.layout import Layout
from models.search.relaxation import Relaxation
from models.search.subproblem import Subproblem
from qcars import Monitor, check
from qcars.numeric import Bools

MEMORY_BYTES = 500 * 2**20


class _Open(NamedTuple):
    bound: float
    serial: int
    node: Subproblem


class Tree:
    def __init__(self, compiled: Compiled, solver: LpSolver, monitor: Monitor) -> None:
        self._monitor = monitor
        self._layout = Layout(monitor.instance, compiled)
        self._precision = Precision(monitor.instance)
        self._relaxation = Relaxation(
            compiled.program.cost, self._layout.group, solver, self._precision, monitor
        )
        self._brancher = Brancher(self._layout, self._relaxation)
        self._serial = count()
        root = Subproblem.root(compiled.program, _first_columns(self._layout, monitor))
        self._heap = [_Open(0.0, next(self._serial), root)]
        self._stack: list[_Open] = []
        self._bytes = root.bytes

    def run(self, between_nodes: Callable[[], None]) -> None:
        """Search until the best tour is proved. Raises StoppedError if the monitor ends it."""
        while self._heap or self._stack:
            entry = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            self._bytes -= entry.node.bytes
            if entry.bound <= self._relaxation.cutoff:
                self._expand(entry)
                between_nodes()
        self._report(math.inf)

    def _expand(self, entry: _Open) -> None:
        layout, monitor = self._layout, self._monitor
        monitor.iterations += 1
        bounded = tighten(entry.node, layout, self._relaxation, monitor, self._report)
        if bounded is None:
            return
        for child in self._brancher.choose(*bounded).children(layout, bounded.node):
            opened = _Open(child.bound, -next(self._serial), child)
            self._bytes += child.bytes
            if self._bytes > MEMORY_BYTES:
                self._stack.append(opened)
            else:
                heapq.heappush(self._heap, opened)

    def _report(self, current: float) -> None:
        """The overall bound is the least over the node in hand and those that wait."""
        bound = min([current, *(entry.bound for entry in self._stack + self._heap[:1])])
        self._monitor.prove(self._precision.rounded_up(bound, self._monitor.cost))


def _first_columns(layout: Layout, monitor: Monitor) -> Bools:
    """Every turn, the cheapest few arcs and rentals at each city, and the best tour."""
    working = np.zeros(layout.size + 1, dtype=bool)
    for table in (layout.turn, layout.skip, layout.idle):
        working[table] = True
    instance = monitor.instance
    for table, prices, few in ((layout.drive, instance.cost, 4), (layout.rental, instance.fee, 2)):
        prices = prices - prices.mean(axis=1, keepdims=True) - prices.mean(axis=2, keepdims=True)
        prices[table < 0] = np.inf
        for axis in (1, 2):
            cheapest = np.argsort(prices, axis=axis).take(range(min(few, layout.cities)), axis)
            working[np.take_along_axis(table, cheapest, axis)] = True
    assert monitor.best is not None
    working[layout.columns_of(monitor.best)] = True
    for stretch in check(instance, monitor.best).stretches:
        working[layout.rental[stretch.car, stretch.cities[0], stretch.cities[-1]]] = True
    return working[:-1]
