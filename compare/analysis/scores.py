"""The figures of one method: on one instance, and over all."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean, stdev

from compare.analysis.integral import primal_integral
from compare.analysis.reference import Reference
from qcars import Instance, Result, Status
from qcars.result import gap_percent

_PROOFS = (Status.OPTIMAL, Status.INFEASIBLE)


@dataclass(frozen=True)
class Score:
    """One method on one instance. Costs and seconds are over the runs that found a tour.

    Attributes:
        best_known: The reference value, whether it is proved, and where it comes from.
        best: The lowest cost, and `mean` the mean cost.
        best_gap_percent: How far `best` is above the reference, and likewise `mean_gap_percent`.
        hits: How many runs reached the best known value.
        runs: How many were asked for: those that found a tour, `failed` or are `missing`.
        seconds: The mean for one run.
        bound: The highest lower bound that the method proved.
        proved: Whether the method itself proved its tour optimal, or that there is none.
        late: How many found their tour only after the time limit.
        primal_integral: The mean over all runs made; docs/experiments.md defines it.
        disturbed: How many were suspended or starved of processor time.
        deviation: The sample standard deviation of the costs; None with fewer than two.
        best_bound: The highest lower bound that is proved for the instance, by any method.
        gap_to_bound_percent: How far `mean` is above that, and so at most above the optimum.
    """

    instance: str
    method: str
    best_known: float | None
    best_known_proved: bool
    best_known_source: str | None
    best: float | None
    mean: float | None
    best_gap_percent: float | None
    mean_gap_percent: float | None
    hits: int
    runs: int
    failed: int
    missing: int
    seconds: float | None
    bound: float | None
    proved: bool
    late: int = 0
    primal_integral: float | None = None
    disturbed: int = 0
    deviation: float | None = None
    best_bound: float | None = None
    gap_to_bound_percent: float | None = None

    @property
    def is_complete(self) -> bool:
        """Whether every run was made and found a tour, so that the mean gap compares fairly."""
        return self.mean_gap_percent is not None and not self.failed and not self.missing


@dataclass(frozen=True)
class Summary:
    """One method over all instances. The means are over those on which it found a tour.

    Attributes:
        instances: On how many it found a tour.
        reached: On how many its best run reached the best known value.
        proved: How many it proved itself.
        best_gap_percent: The mean of that figure in its scores, like `mean_gap_percent`,
            `seconds` and `primal_integral`.
        failed: The total of that count in its scores, like `missing`, `late` and `disturbed`.
        gap_to_bound_percent: The mean of that figure; None if an instance with a tour has no bound.
    """

    method: str
    instances: int
    reached: int
    proved: int
    best_gap_percent: float | None
    mean_gap_percent: float | None
    seconds: float | None
    failed: int
    missing: int
    late: int = 0
    primal_integral: float | None = None
    disturbed: int = 0
    gap_to_bound_percent: float | None = None


def score(
    place: tuple[str, str],
    instance: Instance,
    runs: list[Result],
    wanted: int,
    reference: Reference,
    horizon: float,
) -> Score:
    costs = [run.cost for run in runs if run.cost is not None]
    value = reference.value or 0
    # A cost that equals the reference within the tolerance is a hit, and has a gap of 0.
    counted = [
        cost if instance.is_cheaper(min(cost, value), max(cost, value)) else value for cost in costs
    ]
    return Score(
        *place,
        best_known=reference.value,
        best_known_proved=reference.proved,
        best_known_source=reference.source,
        best=min(costs, default=None),
        mean=_mean_cost(costs),
        best_gap_percent=gap_percent(min(counted, default=None), value),
        mean_gap_percent=gap_percent(_mean_cost(counted), value),
        hits=sum(cost <= value for cost in counted),
        runs=max(wanted, len(runs)),
        failed=sum(map(reference.fails, runs)),
        missing=max(0, wanted - len(runs)),
        seconds=_mean([run.seconds for run in runs if run.is_answer]),
        bound=max((run.bound for run in runs if run.bound is not None), default=None),
        proved=not reference.contradiction and any(run.status in _PROOFS for run in runs),
        late=sum(run.late for run in runs),
        primal_integral=_mean([primal_integral(run, value, horizon) for run in runs]),
        disturbed=sum(bool(run.disturbed) for run in runs),
        deviation=stdev(costs) if len(costs) > 1 else None,
        best_bound=reference.bound,
        gap_to_bound_percent=gap_percent(_mean_cost(counted), reference.bound),
    )


def summarise(method: str, scores: list[Score]) -> Summary:
    to_bounds = [s.gap_to_bound_percent for s in scores if s.mean_gap_percent is not None]
    return Summary(
        method,
        gap_to_bound_percent=None if None in to_bounds else _mean(to_bounds),
        instances=sum(s.best is not None for s in scores),
        reached=sum(s.hits > 0 for s in scores),
        proved=sum(s.proved for s in scores),
        best_gap_percent=_mean([s.best_gap_percent for s in scores]),
        mean_gap_percent=_mean([s.mean_gap_percent for s in scores]),
        seconds=_mean([s.seconds for s in scores]),
        failed=sum(s.failed for s in scores),
        missing=sum(s.missing for s in scores),
        late=sum(s.late for s in scores),
        primal_integral=_mean([s.primal_integral for s in scores]),
        disturbed=sum(s.disturbed for s in scores),
    )


def by_merit(summaries: Iterable[Summary]) -> list[Summary]:
    """The least mean gap first, then the quickest. One that lacks instances comes after all."""

    def merit(s: Summary) -> tuple[float, ...]:
        gap = math.inf if s.mean_gap_percent is None else round(s.mean_gap_percent, 9)
        return -s.instances, gap, s.failed, s.seconds or 0

    return sorted(summaries, key=merit)


def _mean_cost(costs: list[float]) -> float | None:
    """The mean of equal decimals must be that decimal, to the last bit."""
    return fmean(costs) if len(set(costs)) > 1 else min(costs, default=None)


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
