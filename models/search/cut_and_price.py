"""The cut-and-price loop, which raises a node's bound until it is pruned or ready to branch.

`node_processor.py` calls `CutAndPrice.run_round` until `is_done`.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from models.common.precision import Precision
from models.cuts import FINE_SEPARATORS, SEPARATORS
from models.cuts.covers import quota_cover
from models.network.layered_model import Columns, LayeredModel
from models.network.point import Point
from models.network.rows import Row
from models.search import relaxation as lp_relaxation
from models.search.branching import car_branchings
from models.search.certificate_steps import dual_step
from models.search.integer_costs import IntegerCosts
from models.search.node import Node
from models.search.pricing import columns_to_keep, entering_columns
from models.search.propagation import propagate
from models.search.relaxation import LpResult, Relaxation
from models.search.restricted_lp import RestrictedLp
from models.search.safe_bound import Duals
from qcars import Monitor, Solution, check
from qcars.numeric import Bools


class CutAndPriceParams(NamedTuple):
    # Cutting waits until unpriced columns can explain less than this share of the gap.
    max_pricing_share_to_cut: float = 0.7
    # Branching waits until they can explain less than this share.
    max_pricing_share_to_branch: float = 0.1
    # Cutting has tailed off when a round closes less than this share of the gap.
    tailing_off_share: float = 0.03
    # That share doubles if a branching on cars is this fractional, since branching then gains more.
    car_fractionality: float = 0.1
    # A gap below this share of one unit of cost is closed by any gain, so tailing off is ignored.
    tiny_gap: float = 1e-3
    # With such a gap, cutting goes on until the node has so many named rows for each city.
    rows_per_city_at_tiny_gap: int = 5
    # The most cuts from one separator in one round.
    max_cuts_per_separator: int = 150
    # A patient loop puts the finer cuts off while a round has found so many others for each city.
    cuts_per_city_to_wait: float = 0.02

    # A cut is dropped when it has been slack in so many solves in a row.
    max_cut_age: int = 3
    # Cuts and columns are dropped only in a round that closes this share of the gap, lest it cycle.
    min_progress_share: float = 1e-4
    # Each fixing is a step of the certificate, so it waits until this share of the columns can go.
    min_fixing_share: float = 0.1
    # The same share in the last round before branching.
    min_final_fixing_share: float = 0.01
    # Fixed columns are deleted from the arrays once less than this share of the columns is left.
    compaction_share: float = 0.95
    # The factor by which big-M grows when it was too small to prove the LP infeasible.
    big_m_growth: float = 16
    # With a big-M of over so many incumbent costs, the node is given up as unresolvable.
    max_big_m_factor: float = 1e5


PARAMS = CutAndPriceParams()


class FractionalNode(NamedTuple):
    """A node that is ready to branch, with its last LP."""

    node: Node
    columns: Columns
    costs: IntegerCosts
    result: LpResult
    point: Point


class CutAndPrice:
    """The loop at one node. It can be stopped between any two rounds, and taken up again.

    Attributes:
        node: As it stands.
        fractional: Set once cutting and pricing have ended, if the node must be branched.
        point: The latest of the LP's points that was looked at.
        steps: The node's lines of the certificate, if one is being made.
    """

    def __init__(
        self,
        model: LayeredModel,
        precision: Precision,
        relaxation: Relaxation,
        node: Node,
        certifying: bool,
        patience: int = 1,
    ) -> None:
        """Tailing off is judged by the gain of the last `patience` rounds together."""
        self._model, self._precision, self._relaxation = model, precision, relaxation
        self._certifying = certifying
        self.node = node.with_columns(node.unfixed | node.basic)
        self.fractional: FractionalNode | None = None
        self.point: Point | None = None
        self.steps: list[str] = []
        self._columns = model.columns(self.node.ids)
        self._costs: IntegerCosts | None = None
        # The duals that prove the node's bound, until they are among the steps.
        self._unwritten_duals: Duals | None = None
        self._last_gaps = deque[float](maxlen=patience)
        self._big_m_factor = lp_relaxation.PARAMS.big_m_factor
        self._last_integral_tour: Solution | None = None

    def is_pruned(self, monitor: Monitor) -> bool:
        return self.node.bound > self._precision.cutoff(monitor.exact_cost)

    def is_done(self, monitor: Monitor) -> bool:
        return bool(self.fractional) or self.node.is_unresolvable or self.is_pruned(monitor)

    def run_round(self, monitor: Monitor) -> None:
        """Solve the LP once, price, separate, and fix by reduced cost."""
        costs = self._integer_costs(monitor)
        lp = self._relaxation.restricted_lp(self.node, self._columns)
        result = self._relaxation.solve(lp, costs, self._big_m_factor, monitor)
        self.node = lp.solved_node()
        has_progressed = self._update_bound(result)
        if self.is_pruned(monitor):
            return

        new_columns = entering_columns(self._model, self.node, self._columns, result.reduced)
        pricing_share = result.pricing_gap / max(result.gap, 1) if new_columns.any() else 0
        point = self._point(lp, result) if pricing_share < PARAMS.max_pricing_share_to_cut else None
        self.point = point or self.point
        cuts: list[Row] = []
        if result.values is None and not new_columns.any():
            self._raise_big_m()
        elif point and point.is_integral:
            cuts = self._separate(point) or self._offer_tour(point, monitor, new_columns)
        elif point:
            may_branch = pricing_share < PARAMS.max_pricing_share_to_branch
            if not (may_branch and self._is_tailing_off(result, point, costs)):
                cuts = self._separate(point)
            if may_branch and not cuts:
                self._end_for_branching(costs, result, point)
                return

        self._fix_by_reduced_cost(result, PARAMS.min_fixing_share)
        if has_progressed:
            self._trim_lp(result)
        self.node = replace(self.node, in_lp=self.node.in_lp | new_columns).with_rows(cuts)
        self._delete_fixed_columns()

    def finish(self) -> Node:
        """Return the node, once the duals that prove its bound are among the steps."""
        if self._unwritten_duals:
            self._write_step(self._unwritten_duals)
        return self.node

    def _integer_costs(self, monitor: Monitor) -> IntegerCosts:
        """They are scaled anew for each incumbent, which also fixes the columns dearer than it."""
        if self._costs is None or self._costs.incumbent_cost != monitor.exact_cost:
            cost = self._model.costs(self.node.ids)
            costs = self._costs = IntegerCosts.of(self._precision, cost, monitor.exact_cost)
            unfixed = self.node.unfixed & (costs.values <= costs.cutoff)
            self.node = replace(self.node, unfixed=unfixed)
            self._last_gaps.clear()
        return self._costs

    def _update_bound(self, result: LpResult) -> bool:
        """Returns whether the bound has risen by enough to count as progress."""
        before = self.node.bound
        if result.bound > before:
            self.node, self._unwritten_duals = replace(self.node, bound=result.bound), result.duals
        least_gain = result.duals.unit * int(result.gap * PARAMS.min_progress_share)
        return result.bound > before + least_gain

    def _point(self, lp: RestrictedLp, result: LpResult) -> Point | None:
        if result.values is None:
            return None
        reduced, unfixed_ids = result.reduced[lp.column_places], self.node.ids[self.node.unfixed]
        return Point(self._model, lp.columns, result.values, reduced, unfixed_ids)

    def _raise_big_m(self) -> None:
        """The LP uses the artificial variable and no column prices in, yet it is not pruned."""
        self._big_m_factor *= PARAMS.big_m_growth
        self.node = replace(self.node, is_unresolvable=self._big_m_factor > PARAMS.max_big_m_factor)

    def _is_tailing_off(self, result: LpResult, point: Point, costs: IntegerCosts) -> bool:
        gaps, gap = self._last_gaps, result.gap * float(result.duals.unit)
        before = gaps[0] if len(gaps) == gaps.maxlen else math.inf
        gaps.append(gap)
        if gap < PARAMS.tiny_gap * costs.unit:
            # On such a degenerate LP strong branching sees no gain anywhere, and branches blindly.
            return len(self.node.rows) > PARAMS.rows_per_city_at_tiny_gap * self._model.cities
        mixes_cars = any(b.fractionality > PARAMS.car_fractionality for b in car_branchings(point))
        return before - gap < PARAMS.tailing_off_share * (1 + mixes_cars) * gap

    def _separate(self, point: Point) -> list[Row]:
        known, cuts = set(self.node.rows), list[Row]()
        is_patient = self._last_gaps.maxlen != 1
        for separator in SEPARATORS:
            is_busy = len(cuts) > PARAMS.cuts_per_city_to_wait * self._model.cities
            if is_patient and is_busy and separator in FINE_SEPARATORS:
                continue
            new = [row for row in separator(point) if row not in known]
            cuts += new[: PARAMS.max_cuts_per_separator]
        return list(dict.fromkeys(cuts))

    def _offer_tour(self, point: Point, monitor: Monitor, new_columns: Bools) -> list[Row]:
        """Offer an integral point's tour. If it misses the quota, return the cut against it."""
        tour = point.tour()
        if check(self._model.instance, tour).feasible:
            monitor.offer_in_time(tour)
        elif cover := quota_cover(point):
            return [cover]
        if not new_columns.any():
            # The LP's optimum is a tour. If it comes again and does not prune, nothing will.
            self.node = replace(self.node, is_unresolvable=tour == self._last_integral_tour)
            self._last_integral_tour = tour
        return []

    def _end_for_branching(self, costs: IntegerCosts, result: LpResult, point: Point) -> None:
        self._fix_by_reduced_cost(result, PARAMS.min_final_fixing_share)
        in_lp = columns_to_keep(self._model, self.node, result.reduced)
        self.node = replace(self.node, in_lp=in_lp)
        self.fractional = FractionalNode(self.node, self._columns, costs, result, point)

    def _fix_by_reduced_cost(self, result: LpResult, min_share: float) -> None:
        unfixed = self.node.unfixed
        if (result.fixable & unfixed).sum() > min_share * unfixed.sum():
            unfixed = propagate(self._model, self._columns, unfixed & ~result.fixable)
            self.node = replace(self.node, unfixed=unfixed)
            self._write_step(result.duals)

    def _trim_lp(self, result: LpResult) -> None:
        """Drop old cuts, and the columns with the highest reduced costs, from the restricted LP."""
        in_lp = columns_to_keep(self._model, self.node, result.reduced)
        self.node = replace(self.node, in_lp=in_lp).without_old_rows(PARAMS.max_cut_age)

    def _delete_fixed_columns(self) -> None:
        kept = self.node.unfixed | self.node.basic
        if self._costs and kept.sum() < PARAMS.compaction_share * len(kept):
            self.node, self._columns = self.node.with_columns(kept), self._columns.take(kept)
            self._costs = self._costs._replace(values=self._costs.values[kept])

    def _write_step(self, duals: Duals) -> None:
        if duals is self._unwritten_duals:
            self._unwritten_duals = None
        if self._certifying:
            self.node, step = dual_step(self.node, duals)
            self.steps.append(step)
