"""The value that an instance's gaps are measured against."""

import math
from typing import NamedTuple

from qcars import Instance, Result, Status
from qcars.library import BestKnown, best_known

THIS_RUN = "best of this run"


class Reference(NamedTuple):
    """The value, whether it is proved optimal, and where it comes from.

    Attributes:
        known: The project's record for this content and quota, if it has one.
        best: The best run.
        contradiction: Says which tour costs less than which bound. Then nothing is proved.
        is_infeasible: A run has proved that there is no tour.
        record: The run that beats the project's record, if one does.
        bound: The highest that is proved, by these runs or in the project's record.
        prover: The method that proved it.
    """

    value: float | None
    proved: bool
    source: str | None
    known: BestKnown | None
    best: Result | None
    contradiction: str | None
    is_infeasible: bool = False
    record: Result | None = None
    bound: float | None = None
    prover: str = ""

    @property
    def credit(self) -> str:
        """Whether the value is proved, and whose the proof and the tour are."""
        if not self.proved:
            return f"unproved ({self.source})"
        if self.source == f"qcars-bench {self.prover}":
            return f"proved ({self.source})"
        return f"proved by {self.prover} (tour: {self.source})"

    def fails(self, run: Result) -> bool:
        """Finding no tour is no failure where there is none."""
        return not run.is_answer and not (self.is_infeasible and run.status is Status.NO_SOLUTION)


def reference_for(instance: Instance, runs: list[Result]) -> Reference:
    known = best_known(instance)
    solved = [run for run in runs if run.cost is not None]
    best = min(solved, key=lambda run: (run.cost, run.bound != run.cost), default=None)
    costs = [(best.cost or 0, f"{best.method} (seed {best.seed})")] if best else []
    bounds = [(run.bound, run.method) for run in solved if run.bound is not None]
    bounds += [(math.inf, run.method) for run in runs if run.status is Status.INFEASIBLE]
    if known:
        costs.append((known.cost, "the table of best-known values"))
        bounds.append((known.bound or 0, "the table of best-known values"))
    bound, prover = max(bounds, default=(None, ""))
    contradiction = None
    if bound is not None and costs and instance.is_cheaper(min(costs)[0], bound):
        cost, finder = min(costs)
        contradiction = (
            f"{instance.name}: {finder} has a checked tour of cost {cost}, below the bound of "
            f"{bound} proved by {prover}. That proof is wrong: please report this."
        )
    value = known.cost if known else best.cost if best else None
    source = known.source if known else THIS_RUN if best else None
    proved = value is not None and bound is not None and bound >= value and not contradiction
    is_record = known and best and instance.is_cheaper(best.cost or 0, known.cost)
    record = best if is_record and not contradiction else None
    is_infeasible = bound == math.inf and not costs
    usable = bound if bound and bound < math.inf and not contradiction else None
    # Every bound in the table is from `exact`, whichever method found the tour.
    credited = "exact" if known and known.bound == bound else prover
    return Reference(
        value, proved, source, known, best, contradiction, is_infeasible, record, usable, credited
    )
