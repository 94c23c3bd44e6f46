"""The loop at a node whose LP is too large for the simplex method to be quick.

Each round takes a few hundred iterations of a first-order method from where the last one ended,
and then prices and separates. So cuts, columns and duals converge together. Once cutting tails
off, further rounds only let the duals settle, until the safe bound is near the LP's optimum.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.common.precision import Precision
from models.cuts import FINE_SEPARATORS, FIRST_ORDER_SEPARATORS
from models.cuts.blossoms import layered_blossom_cuts
from models.cuts.connectivity import subtour_cuts_on_known_sets
from models.network.layered_model import Ids, LayeredModel
from models.network.point import Point
from models.network.rows import Row
from models.search.branching import Branch
from models.search.first_order.approximate_lp import ApproximateLp
from models.search.integer_costs import IntegerCosts
from models.search.node import Node
from models.search.node_loop import FractionalNode, LpResult, NodeLoop
from models.search.pricing import entering_columns
from models.search.safe_bound import Duals, safe_bound
from models.search.simplex.relaxation import Relaxation
from qcars import Monitor
from qcars.numeric import Bools


class RelaxAndCutParams(NamedTuple):
    # The iterations of a round, of polishing, and of one branch in strong branching.
    iterations: int = 200
    polishing_iterations: int = 120
    strong_branching_iterations: int = 100
    # Below this gap, as a share of the cost, a node's primal weight falls in proportion: the noise
    # of long steps would drown the gains.
    full_weight_gap: float = 0.025
    # A node without an iterate takes so many restarts in its first round.
    cold_restarts: int = 3
    # While it cuts, the root polishes in one of so many rounds, so that its bound is seen to rise.
    rounds_per_polishing: int = 4
    # A smaller value counts as 0 in separation and branching.
    min_value: float = 1e-3

    # A round is done again with new columns if these explain this share of its own gap,
    max_pricing_share: float = 0.7
    # and also this share of the node's.
    max_pricing_share_of_node: float = 0.5
    # The LP keeps so many columns for each city, and so many for each core row or used column.
    kept_per_city: float = 4
    kept_per_row: float = 1.5

    # Cutting has tailed off when a round closes less than this share of the gap.
    tailing_off_share: float = 0.06
    # The same at the root, on average over so many rounds: in towns, many gain nothing.
    root_tailing_off_share: float = 0.005
    root_patience: int = 3
    # It also ends if so many rounds are no better than as many before, as when cuts come and go.
    cycling_rounds: int = 10
    # A gap counts as at most this share of the cost, since a wide one is no reason to end sooner.
    max_counted_gap: float = 0.05
    # The most cuts from one separator in one round.
    max_cuts_per_separator: int = 150
    # The finer cuts take long to find. They miss one round for so many drives in the support,
    drives_per_missed_round: int = 600
    # and with more than so many there are no layered blossoms.
    max_drives_for_layered_blossoms: int = 1_500

    # Branching waits until the bound is within this share of the gap of the estimated optimum,
    max_error_to_branch: float = 0.15
    # or after so many rounds, within half of it.
    patient_rounds: int = 6
    # After so many, the simplex method takes over.
    max_settling_rounds: int = 20
    # Each of these rounds takes this share more iterations, and this factor on the primal weight.
    settling_growth: float = 0.33
    settling_weight: float = 0.6
    # Neither these rounds nor a small gap lower the weight to less than this share.
    min_weight_share: float = 0.2
    # Simplex also takes over where the gap is below this share of the cost,
    min_gap: float = 2e-4
    # or every value is this close to an integer.
    nearly_integral: float = 0.06


PARAMS = RelaxAndCutParams()


class RelaxAndCut(NodeLoop):
    """
    Attributes:
        needs_simplex: Set if the node can be neither pruned nor branched at this accuracy.
        best_iterate: The one whose duals prove the node's bound.
        duals: Those of the latest round.
        point: The latest of the LP's points that was looked at.
    """

    def __init__(
        self,
        model: LayeredModel,
        precision: Precision,
        relaxation: Relaxation,
        node: Node,
        certifying: bool,
    ) -> None:
        super().__init__(model, precision, node, certifying)
        self._relaxation = relaxation
        self.needs_simplex = False
        self.best_iterate = node.iterate
        self.duals: Duals | None = None
        self.point: Point | None = None
        self._rounds = self._settling_rounds = 0
        # The estimated optimum in each round of cutting.
        self._estimates: list[float] = []
        # From a cold start, the finer cuts gain little while the LP's point still falls apart.
        self._has_fine_cuts = node.iterate is not None

    def is_done(self, monitor: Monitor) -> bool:
        return self.needs_simplex or super().is_done(monitor)

    def price_start(self, monitor: Monitor) -> None:
        """Take the bound of the duals that the node starts from."""
        costs = self._integer_costs(monitor)
        self._raise_bound(self._priced(self._lp(self.node, costs), costs))

    def widen(self, ids: Ids) -> None:
        """Take in columns that the node has left out so far, and go on even if it was done."""
        self.node = self.node.with_new_columns(ids)
        self._columns = self._model.columns(self.node.ids)
        self._costs = None
        self.fractional = None
        self.needs_simplex = False
        self._settling_rounds = 0

    def run_round(self, monitor: Monitor) -> None:
        costs = self._integer_costs(monitor)
        before = self.node
        lp = self._lp(before, costs)
        cutoff = float(costs.cutoff * costs.unit)
        growth = 1 + PARAMS.settling_growth * self._settling_rounds
        for _ in range(1 if before.iterate else PARAMS.cold_restarts):
            lp.solve(growth * PARAMS.iterations, self._share_of_weight(cutoff))
        values = lp.point.primal
        estimate = lp.estimated_optimum()
        self.node = lp.solved_node()
        self._rounds += 1

        # While cutting goes on, the next round starts from the unpolished point, which is livelier.
        is_settling = self._ends_cutting(estimate, cutoff)
        if is_settling or not (before.path or self._rounds % PARAMS.rounds_per_polishing):
            lp.polish(growth * PARAMS.polishing_iterations)
        result = self._priced(lp, costs)
        self.duals = result.duals
        self._relaxation.effort += lp.effort + len(before.ids) / 40 + 12 * np.count_nonzero(values)
        if result.bound > before.bound:
            self.best_iterate = lp.iterate()
        self._raise_bound(result)
        if self.is_pruned(monitor) or monitor.stopped_by():
            return

        new_columns = entering_columns(self._model, self.node, self._columns, result.reduced)
        gap = cutoff - float(self.node.bound)
        if new_columns.any() and _lacks_columns(result, gap):
            # The duals have run off where the LP had no column to hold them.
            start = before.iterate or self.node.iterate
            self.node = replace(self.node, iterate=start, ages=before.ages)
            self._add(new_columns, [])
            return

        point = self.point = self._point(lp, values, result)
        self._estimates.append(estimate)
        is_integral = np.abs(values - np.rint(values)).max(initial=0) < PARAMS.nearly_integral
        # An integral point leaves nothing to branch on, so it is cut off for longer.
        cuts_on = is_integral and self._settling_rounds < PARAMS.max_settling_rounds
        cuts = self._separate(point, monitor) if cuts_on or not is_settling else []
        if is_settling and not cuts:
            self.node = replace(self.node, iterate=lp.iterate())
            if self._has_settled(is_integral, estimate, cutoff):
                self._fix_by_reduced_cost(result, is_final=True)
                self._add(new_columns, [])
                if not self.needs_simplex:
                    self.fractional = FractionalNode(self.node, self._columns, costs, result, point)
                return
        self._settling_rounds += is_settling or not cuts
        self._fix_by_reduced_cost(result)
        self._trim_lp(lp, result, monitor)
        self._add(new_columns, cuts)
        self._delete_fixed_columns()

    def strong_branch(self, branches: list[Branch]) -> Iterator[float]:
        assert self.fractional
        node, _, costs, _, _ = self.fractional
        rows = [branch.row for branch in branches if branch.row]
        lp = self._lp(node.with_rows(rows), costs, len(rows))
        next_row = len(node.basic_rows)
        start = lp.estimated_optimum()
        cutoff = float(costs.cutoff * costs.unit)
        gap = max(cutoff - start, PARAMS.min_gap * cutoff)
        for branch in branches:
            zeroed = node.flags_of(branch.zeroed)
            row = next_row if branch.row else None
            estimate = lp.strong_branch(zeroed, row, PARAMS.strong_branching_iterations)
            self._relaxation.effort += lp.effort
            lp.effort = 0
            next_row += branch.row is not None
            yield min(max(estimate - start, 0) / gap, 1)

    def _lp(self, node: Node, costs: IntegerCosts, inactive: int = 0) -> ApproximateLp:
        coefficients = self._relaxation.coefficients
        return ApproximateLp(self._model, coefficients, node, self._columns, costs, inactive)

    def _share_of_weight(self, cutoff: float) -> float:
        for_settling = PARAMS.settling_weight**self._settling_rounds
        for_gap = 1.0
        if self.node.path and cutoff > 0:
            for_gap = min((1 - float(self.node.bound) / cutoff) / PARAMS.full_weight_gap, 1)
        return max(for_settling, PARAMS.min_weight_share) * max(for_gap, PARAMS.min_weight_share)

    def _priced(self, lp: ApproximateLp, costs: IntegerCosts) -> LpResult:
        duals = lp.integer_duals()
        coefficients = self._relaxation.coefficients
        cost = costs.shifted(costs.shift)
        safe = safe_bound(self._model, coefficients, self._columns, self.node.unfixed, cost, duals)
        gap = math.floor(costs.cutoff * costs.unit / duals.unit - safe.bound)
        return LpResult(
            duals=duals,
            bound=safe.bound * duals.unit,
            fixable=safe.reduced > max(gap, 0),
            reduced=safe.reduced.astype(np.float64),
            gap=float(gap),
            pricing_gap=lp.lagrangian_bound() / float(duals.unit) - safe.bound,
        )

    def _point(self, lp: ApproximateLp, values: np.ndarray, result: LpResult) -> Point:
        values = np.where(values < PARAMS.min_value, 0, values).astype(np.float64)
        return self._point_at(lp.columns, values, result.reduced[lp.column_places])

    def _ends_cutting(self, estimate: float, cutoff: float) -> bool:
        """Tailing off for the first time only brings in the finer cuts, if they were left out."""
        if self._settling_rounds or estimate > cutoff:
            return True
        rounds = 1
        share = PARAMS.tailing_off_share
        if not self.node.path:
            rounds = PARAMS.root_patience
            share = PARAMS.root_tailing_off_share
        estimates = [*self._estimates, estimate]
        gap = min(cutoff - estimate, PARAMS.max_counted_gap * cutoff)
        is_cycling = _gain_per_round(estimates, PARAMS.cycling_rounds) <= 0
        if abs(_gain_per_round(estimates, rounds)) >= share * gap and not is_cycling:
            return False
        had_fine_cuts = self._has_fine_cuts
        self._has_fine_cuts = True
        if not had_fine_cuts:
            del self._estimates[:-rounds]
        return had_fine_cuts

    def _has_settled(self, is_integral: bool, estimate: float, cutoff: float) -> bool:
        """Whether the loop ends, for branching or for the simplex method."""
        bound = float(self.node.bound)
        error = estimate - bound
        gap = cutoff - bound
        is_tiny = gap <= PARAMS.min_gap * cutoff
        self.needs_simplex = bool(
            is_integral
            or (is_tiny and self._settling_rounds)
            or self._settling_rounds >= PARAMS.max_settling_rounds
        )
        share = PARAMS.max_error_to_branch if self._settling_rounds < PARAMS.patient_rounds else 0.5
        return self.needs_simplex or (error < share * gap and not is_tiny)

    def _separate(self, point: Point, monitor: Monitor) -> list[Row]:
        known = set(self.node.rows)
        cuts = list[Row]()
        drives = len(point.driven)
        is_fine_round = self._rounds % (1 + drives // PARAMS.drives_per_missed_round) == 0
        for separator in FIRST_ORDER_SEPARATORS:
            if (
                separator in FINE_SEPARATORS
                and cuts
                and not (self._has_fine_cuts and is_fine_round)
            ):
                continue
            if (
                separator is layered_blossom_cuts
                and drives > PARAMS.max_drives_for_layered_blossoms
            ):
                continue
            if not monitor.stopped_by():
                new = [row for row in separator(point) if row not in known]
                cuts += new[: PARAMS.max_cuts_per_separator]
        cuts += subtour_cuts_on_known_sets(point, [*self.node.rows, *cuts])
        return [row for row in dict.fromkeys(cuts) if row not in known]

    def _trim_lp(self, lp: ApproximateLp, result: LpResult, monitor: Monitor) -> None:
        """Drop the slack cuts, and the unused columns with the highest reduced costs.

        The incumbent's columns stay, since they keep the root's LP feasible.
        """
        is_used = lp.point.primal > 0
        reduced = result.reduced[lp.column_places]
        rows = max(int(np.count_nonzero(is_used)), self._model.offsets.end)
        most = int(PARAMS.kept_per_city * self._model.cities + PARAMS.kept_per_row * rows)
        in_lp = self.node.in_lp
        if len(reduced) > most and monitor.best:
            is_dear = reduced > max(np.partition(reduced, most)[most], 0)
            is_dear &= ~np.isin(lp.columns.id, self._model.ids_of_tour(monitor.best))
            in_lp = in_lp.copy()
            in_lp[lp.column_places[is_dear & ~is_used]] = False
        self.node = replace(self.node, in_lp=in_lp).without_old_rows(1)

    def _add(self, columns: Bools, cuts: list[Row]) -> None:
        self.node = replace(self.node, in_lp=self.node.in_lp | columns).with_rows(cuts)


def _gain_per_round(estimates: list[float], rounds: int) -> float:
    """They are noisy, so the mean of the last `rounds` is set against that of as many before."""
    if len(estimates) < 2 * rounds:
        return math.inf
    return (sum(estimates[-rounds:]) - sum(estimates[-2 * rounds : -rounds])) / rounds**2


def _lacks_columns(result: LpResult, node_gap: float) -> bool:
    own = PARAMS.max_pricing_share * result.gap
    of_node = PARAMS.max_pricing_share_of_node * node_gap / float(result.duals.unit)
    return result.pricing_gap > max(own, of_node)
