"""Tightens one node by rounds of pricing and cutting."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.cuts import FAMILIES
from models.decode import tour_from
from models.search.layout import Layout
from models.search.relaxation import Relaxation, Relaxed
from models.search.splits import FRACTIONAL
from models.search.subproblem import Row, Subproblem
from qcars import Monitor, SolverError, check
from qcars.numeric import Bools, Floats

# Cutting ends when so many rounds together close less than this share of the gap.
_TAILING_ROUNDS, _TAILING_OFF = 2, 0.01
# Pricing ends when the columns left out can explain less than this share of the gap.
_UNPRICED = 0.1
# For how many solves a cut may be slack: within a node, and as it is handed down.
_SLACK_WITHIN, _SLACK_HANDED_DOWN = 3, 2
_ENTERING_PER_CITY, _WORKING_PER_CITY = 4, 20


class Bounded(NamedTuple):
    """A node that is still open, with the fractional point of its last LP."""

    node: Subproblem
    objective: float
    point: Floats


def tighten(
    node: Subproblem,
    layout: Layout,
    relaxation: Relaxation,
    monitor: Monitor,
    report: Callable[[float], None],
) -> Bounded | None:
    """Returns None once the node is shown to hold no better tour."""
    objectives: list[float] = []
    to_the_end = False
    while True:
        relaxed = relaxation.solve(node, to_the_end=to_the_end)
        has_risen, node = relaxed.node.bound > node.bound + 1e-6 * monitor.cost, relaxed.node
        if node.bound > relaxation.cutoff:
            return None
        report(node.bound)
        entering = _entering(relaxed, layout)
        node = replace(node, working=node.working | entering)
        if relaxed.values is None:
            if to_the_end and not entering.any():
                raise SolverError("the LP solver's duals do not support its answer")
            to_the_end = not entering.any()
            continue
        to_the_end = False
        point = layout.spread(node.columns, relaxed.values)
        is_whole = np.abs(relaxed.values - np.rint(relaxed.values)).max() <= FRACTIONAL
        gap = relaxation.cutoff - node.bound
        is_priced = relaxed.objective - node.bound < _UNPRICED * gap or not entering.any()
        if is_priced:
            objectives.append(node.bound)
        stalled = (
            len(objectives) > _TAILING_ROUNDS
            and objectives[-1] - objectives[-1 - _TAILING_ROUNDS] < _TAILING_OFF * gap
        )
        families = FAMILIES if is_whole or not stalled else ()
        cuts = [row for family in families for row in family(layout, point)]
        if is_whole and not cuts:
            node = node.with_rows([_settle(layout, point, monitor)], permanent=True)
            if node.bound > relaxation.cutoff:
                return None
        elif not cuts and is_priced:
            node = _shed_columns(node, relaxed.reduced_costs, layout)
            return Bounded(node.compacted(_SLACK_HANDED_DOWN), relaxed.objective, point)
        # Shedding in rounds that gain nothing could cycle.
        if has_risen:
            node = _shed_columns(node, relaxed.reduced_costs, layout).compacted(_SLACK_WITHIN)
        node = node.with_rows(cuts, permanent=False)


def _entering(relaxed: Relaxed, layout: Layout) -> Bools:
    """The most promising columns that the LP has not seen."""
    node, reduced = relaxed.node, relaxed.reduced_costs
    waiting = np.flatnonzero(node.alive & ~node.working)
    entering = np.zeros(len(reduced), dtype=bool)
    wanted = waiting[reduced[waiting] < 0]
    most = _ENTERING_PER_CITY * layout.cities
    if len(wanted) > most:
        wanted = wanted[np.argpartition(reduced[wanted], most)[:most]]
    entering[wanted] = True
    return entering


def _shed_columns(node: Subproblem, reduced: Floats, layout: Layout) -> Subproblem:
    """Work with the basis and the columns that are closest to entering it."""
    most = _WORKING_PER_CITY * layout.cities + len(node.rhs)
    alive = reduced[node.alive]
    if len(alive) <= most:
        return replace(node, working=node.alive)
    limit = np.partition(alive, most)[most]
    return replace(
        node, working=node.basis.columns | (reduced <= limit) & (node.working | (reduced > 0))
    )


def _settle(layout: Layout, point: Floats, monitor: Monitor) -> Row:
    """Offer a whole point's tour. Returns a row that removes it, so that the search goes on
    even where rounding keeps the bound a hair below its cost."""
    drive = point[layout.drive]
    tour = tour_from(drive)
    if check(layout.instance, tour).feasible:
        monitor.offer(tour)
    columns = layout.drive[drive > 0.5]
    return Row(columns, -np.ones(len(columns)), 1.0 - len(columns))
