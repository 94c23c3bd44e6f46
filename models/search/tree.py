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
from models.search.splits import Split, open_splits
from models.search.subproblem import Subproblem
from qcars import Monitor, check
from qcars.numeric import Bools
import os
P=lambda k,d: float(os.environ.get(k,d))
MEMORY_BYTES = 500 * 2**20
PRI=P("PRI",0.1); DEBUG=P("DEBUG",0)

class _Open(NamedTuple):
    bound: float
    serial: int
    node: Subproblem
    # The split and answer that made the node, and its parent's LP value.
    origin: tuple[Split, int, float] | None


class Tree:
    def __init__(self, compiled: Compiled, solver: LpSolver, monitor: Monitor) -> None:
        self._monitor = monitor
        self._layout = Layout(monitor.instance, compiled)
        self._precision = Precision(monitor.instance)
        self._relaxation = Relaxation(compiled.program.cost, self._layout.group, solver, self._precision, monitor)
        self._brancher = Brancher(self._layout, self._relaxation)
        self._serial = count()
        root = Subproblem.root(compiled.program, _first_columns(self._layout, monitor))
        self._heap = [_Open(0.0, next(self._serial), root, None)]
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
        if entry.origin and P('LE',0):
            split, answer, before = entry.origin
            self._brancher.learn(split, answer, (bounded.objective if bounded else monitor.cost) - before)
        if DEBUG: print(entry.node.depth, entry.origin and (entry.origin[0].kind.__name__, entry.origin[0][1:], entry.origin[1]), round(entry.bound,1), bounded and (round(bounded.node.bound,1), bounded.node.rows.shape, bounded.node.rows.nnz), round(monitor.seconds,3))
        if bounded is None:
            return
        node, objective, point = bounded
        cars, cities = open_splits(layout, point)
        first = [split for split in cars if PRI < split.value < 1 - PRI]
        if P("STRICT",0):
            first = [s for s in first if s.kind.__name__=="car_is_idle"] or first
        if first and P("MF",0):
            split = min(first, key=lambda s: abs(s.value-.5))
        else:
            split = self._brancher.choose(node, objective, first or cars + cities)
        for answer, child in enumerate(split.children(layout, node)):
            opened = _Open(node.bound, -next(self._serial), child, (split, answer, objective))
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
