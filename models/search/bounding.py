"""Tightens one node by rounds of pricing and cutting."""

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

import os
P=lambda k,d: float(os.environ.get(k,d))
_TAILING_OFF = P("TO",0.01)
_TAILING_ROUNDS = int(P("TOR",2))
_SLACK_LIMIT = int(P("SL",3))
ADD=P("ADD",4); KEEP=P("KEEP",8); FAM=os.environ.get("FAM","01235"); SEQ=P("SEQ",0)


class Bounded(NamedTuple):
    """A node that is still open, with the fractional point of its last LP."""

    node: Subproblem
    objective: float
    point: Floats


def tighten(
    node: Subproblem, layout: Layout, relaxation: Relaxation, monitor: Monitor, report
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
        entering = _entering(relaxed, layout, 1e-9 * monitor.cost)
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
        is_priced = relaxed.objective - node.bound < P('PRC',0.1) * gap or not entering.any()
        if is_priced:
            objectives.append(node.bound)
        stalled = (
            len(objectives) > _TAILING_ROUNDS
            and objectives[-1] - objectives[-1 - _TAILING_ROUNDS] < _TAILING_OFF * gap
        )
        cuts = []
        if is_whole or not stalled:
            for k in FAM:
                cuts += FAMILIES[int(k)](layout, point)
                if SEQ and len(cuts) >= SEQ: break
        if P("DEBUG",0)>1: print('   ',round(relaxed.objective,1),round(node.bound,1),'work',(node.working&node.alive).sum(),'alive',node.alive.sum(),'in',entering.sum(),'rows',len(node.rhs),node.rows.nnz,'cuts',len(cuts),__import__('models.backends.highs').backends.highs.STATS[1],round(monitor.seconds,3))
        if is_whole and not cuts:
            node = node.with_rows([_settle(layout, point, monitor)], permanent=True)
            if node.bound > relaxation.cutoff:
                return None
        elif not cuts and is_priced:
            node = _shed_columns(node, relaxed.reduced_costs, layout)
            return Bounded(node.compacted(int(P("SL2",2))), relaxed.objective, point)
        # Shedding in rounds that gain nothing could cycle.
        if has_risen:
            node = _shed_columns(node, relaxed.reduced_costs, layout).compacted(_SLACK_LIMIT)
        node = node.with_rows(cuts, permanent=False)


def _entering(relaxed: Relaxed, layout: Layout, noise: float) -> Bools:
    """The most promising columns that the LP has not seen."""
    node, reduced = relaxed.node, relaxed.reduced_costs
    waiting = np.flatnonzero(node.alive & ~node.working)
    entering = np.zeros(len(reduced), dtype=bool)
    wanted = waiting[reduced[waiting] < 0]
    most = int(ADD * layout.cities)
    if len(wanted) > most and P("DIV",1):
        wanted = wanted[np.argsort(reduced[wanted])]
        columns = node.columns[wanted]
        for ends in (layout.out_of, layout.into):
            entering[wanted[np.unique(ends[columns], return_index=True)[1]]] = True
        wanted = wanted[:most//2]
    if len(wanted) > most:
        wanted = wanted[np.argpartition(reduced[wanted], most)[:most]]
    entering[wanted] = True
    return entering


def _shed_columns(node: Subproblem, reduced: Floats, layout: Layout) -> Subproblem:
    """Work with the basis and the columns that are closest to entering it."""
    most = int(KEEP * layout.cities + len(node.rhs))
    alive = reduced[node.alive]
    if len(alive) <= most:
        return replace(node, working=node.alive)
    limit = np.partition(alive, most)[most]
    return replace(node, working=node.basis.columns | (reduced <= limit) & (node.working | (reduced > 0)))


def _settle(layout: Layout, point: Floats, monitor: Monitor) -> Row:
    """Offer a whole point's tour. Returns a row that removes it, so that the search goes on
    even where rounding keeps the bound a hair below its cost."""
    drive = point[layout.drive]
    tour = tour_from(drive)
    if check(layout.instance, tour).feasible:
        monitor.offer(tour)
    columns = layout.drive[drive > 0.5]
    return Row(columns, -np.ones(len(columns)), 1.0 - len(columns))
