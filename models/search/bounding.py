"""Tightens one case by rounds of pricing and cutting."""

import math
from dataclasses import replace
from typing import NamedTuple

from models.cuts import FAMILIES
from models.cuts.covers import exact_cover
from models.groundwork.precision import Precision
from models.network.layout import Columns, Layout
from models.network.point import Point
from models.network.rows import Row
from models.search.case import Case, still_possible
from models.search.columns import entering, worth_working
from models.search.duals import Duals
from models.search.grid import Grid
from models.search.relaxation import STAND_IN_MARKUP, Relaxation, Relaxed
from models.search.splits import car_splits
from models.search.steps import dual_step
from qcars import Monitor, Solution, check

_MOST_MARKUP = 1e5
# Cutting waits until the unseen columns can explain less than a share of the gap, and so does
# splitting.
_UNPRICED_TO_CUT, _UNPRICED_TO_SPLIT = 0.7, 0.1
# Cutting ends when a round closes less than this share of the gap.
_TAILING_OFF = 0.03
# Within this share of a step of the cutoff, cutting goes on up to so many rows for each city.
_BRINK, _ROWS_AT_THE_BRINK = 1e-3, 5
# Of one family in one round. A cut goes when it has been slack in so many solves in a row.
_MOST_CUTS, _SLACK_SOLVES = 150, 3
# The share of the columns that is worth ruling out: between rounds, and before a split.
_RULED_OUT_AT_ONCE, _RULED_OUT_AT_LAST = 0.1, 0.01


class Bounded(NamedTuple):
    """A case that is still open, with its last LP."""

    case: Case
    columns: Columns
    grid: Grid
    relaxed: Relaxed
    point: Point


class Bounding:
    """`case` is sound between any two rounds, so the work can be stopped and taken up again.

    `steps` is None unless a certificate is wanted.
    """

    def __init__(
        self,
        layout: Layout,
        precision: Precision,
        relaxation: Relaxation,
        case: Case,
        steps: list[str] | None,
    ) -> None:
        self._layout, self._precision, self._relaxation = layout, precision, relaxation
        self.case, self._steps = case.with_columns(case.alive | case.basic), steps
        self._columns = layout.columns(self.case.ids)
        self._grid: Grid | None = None
        self._unwritten: Duals | None = None
        self._gap = math.inf
        self._markup = STAND_IN_MARKUP
        self._settled: Solution | None = None
        self.bounded: Bounded | None = None

    def is_closed(self, monitor: Monitor) -> bool:
        return self.case.bound > self._precision.cutoff(monitor.exact_cost)

    def is_done(self, monitor: Monitor) -> bool:
        return bool(self.bounded) or self.case.is_stuck or self.is_closed(monitor)

    def round(self, monitor: Monitor) -> None:
        """Solve the LP once, and add the columns and cuts that its answer calls for."""
        layout, grid = self._layout, self._current_grid(monitor)
        lp = self._relaxation.lp_of(self.case, self._columns)
        relaxed = self._relaxation.solve(lp, grid, self._markup, monitor)
        case = self.case = lp.solved_case()
        has_risen = relaxed.bound > case.bound + relaxed.duals.unit * int(relaxed.gap * 1e-4)
        if relaxed.bound > case.bound:
            self.case, self._unwritten = replace(case, bound=relaxed.bound), relaxed.duals
        if self.is_closed(monitor):
            return
        new_columns = entering(layout, case, self._columns, relaxed.reduced)
        unpriced = relaxed.unpriced / max(relaxed.gap, 1) if new_columns.any() else 0
        cuts: list[Row] = []
        if relaxed.values is None and not new_columns.any():
            # The stand-in was too cheap to show that the case holds nothing.
            self._markup *= 16
            self.case = replace(self.case, is_stuck=self._markup > _MOST_MARKUP)
        elif relaxed.values is not None and unpriced < _UNPRICED_TO_CUT:
            point = Point(
                layout, lp.columns, relaxed.values, relaxed.reduced[lp.seen], case.ids[case.alive]
            )
            is_priced = unpriced < _UNPRICED_TO_SPLIT
            if point.is_whole or not (is_priced and self._has_stalled(relaxed, point, grid)):
                cuts = self._cuts(point)
            if point.is_whole and not cuts:
                cuts = self._settle(point, monitor, is_final=not new_columns.any())
            elif is_priced and not cuts:
                self._rule_out(relaxed, _RULED_OUT_AT_LAST)
                self.case = replace(
                    self.case, working=worth_working(layout, self.case, relaxed.reduced)
                )
                self.bounded = Bounded(self.case, self._columns, grid, relaxed, point)
                return
        self._rule_out(relaxed, _RULED_OUT_AT_ONCE)
        case = self.case
        # Shedding in rounds that gain nothing could cycle.
        if has_risen:
            case = replace(
                case, working=worth_working(layout, case, relaxed.reduced)
            ).without_old_rows(_SLACK_SOLVES)
        self.case = replace(case, working=case.working | new_columns).with_rows(cuts)
        self._compact()

    def finish(self) -> Case:
        """The case, once the duals behind its bound are written down."""
        if self._unwritten:
            self._write(self._unwritten)
        return self.case

    def _current_grid(self, monitor: Monitor) -> Grid:
        if self._grid is None or self._grid.cost_of_best != monitor.exact_cost:
            grid = self._grid = Grid.of(
                self._precision, self._layout.costs(self.case.ids), monitor.exact_cost
            )
            self.case = replace(self.case, alive=self.case.alive & (grid.whole <= grid.limit))
            self._gap = math.inf
        return self._grid

    def _has_stalled(self, relaxed: Relaxed, point: Point, grid: Grid) -> bool:
        """While the LP blends orders of cars, a split gains more than slow cutting does."""
        before, self._gap = self._gap, relaxed.gap * float(relaxed.duals.unit)
        if self._gap < _BRINK * grid.unit:
            # Any gain closes such a case, and trial pivots show none for any split.
            return len(self.case.rows) > _ROWS_AT_THE_BRINK * self._layout.cities
        is_blend = any(split.doubt > 0.1 for split in car_splits(point))
        return before - self._gap < _TAILING_OFF * (1 + is_blend) * self._gap

    def _cuts(self, point: Point) -> list[Row]:
        known = set(self.case.rows)
        new = ([row for row in family(point) if row not in known] for family in FAMILIES)
        return list(dict.fromkeys(row for rows in new for row in rows[:_MOST_CUTS]))

    def _settle(self, point: Point, monitor: Monitor, is_final: bool) -> list[Row]:
        """Offer a whole point's tour. If it misses the quota by a rounding, cut it off."""
        tour = point.tour()
        if check(self._layout.instance, tour).feasible:
            monitor.offer(tour)
        elif cover := exact_cover(point):
            return [cover]
        if is_final:
            self.case = replace(self.case, is_stuck=tour == self._settled)
            self._settled = tour
        return []

    def _rule_out(self, relaxed: Relaxed, least_share: float) -> None:
        """Each time costs the certificate a step, so it waits until enough columns can go."""
        case = self.case
        ruled_out = relaxed.ruled_out & case.alive
        if ruled_out.sum() > least_share * case.alive.sum():
            self.case = replace(
                case, alive=still_possible(self._layout, self._columns, case.alive & ~ruled_out)
            )
            self._write(relaxed.duals)

    def _write(self, duals: Duals) -> None:
        if duals is self._unwritten:
            self._unwritten = None
        if self._steps is not None:
            self.case, step = dual_step(self.case, duals)
            self._steps.append(step)

    def _compact(self) -> None:
        kept = self.case.alive | self.case.basic
        if self._grid and kept.sum() < 0.95 * len(kept):
            self.case, self._columns = self.case.with_columns(kept), self._columns.take(kept)
            self._grid = self._grid._replace(whole=self._grid.whole[kept])
