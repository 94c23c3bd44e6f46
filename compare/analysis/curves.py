"""The numbers behind the report's curves."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from compare.analysis.comparison import Comparison
from qcars import Result
from qcars.numeric import Floats

# A run's first tour can come before the clock has moved.
SHORTEST_SECONDS = 1e-4
_TARGET_GAPS = 0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000
_LEAST_TOP_GAP = 10
# A cost that misses a target by no more than this share has reached it.
_ROUNDING = 1e-12


def time_to_target(run: Result, target: float) -> float:
    """Infinite if the run never reached it."""
    times = (max(seconds, SHORTEST_SECONDS) for seconds, cost in run.trace if cost <= target)
    return next(times, math.inf)


def target_ladder(comparison: Comparison) -> list[float]:
    """Gaps in percent, from 0 up to 10 or, if need be, to the first that every method reaches.

    A method reaches a gap if its mean gap is no higher.
    """
    gaps = [summary.mean_gap_percent or 0 for summary in comparison.summaries.values()]
    return list(_TARGET_GAPS[: bisect_left(_TARGET_GAPS, max(_LEAST_TOP_GAP, *gaps)) + 1])


def times_to_target(comparison: Comparison, name: str, method: str, gap: float) -> list[float]:
    """To a gap in percent, for each run that was asked for. Some never arrive."""
    target = (comparison.references[name].value or 0) * (1 + gap / 100) * (1 + _ROUNDING)
    times = [time_to_target(run, target) for run in comparison.results[name, method]]
    return times + [math.inf] * comparison.scores[name, method].missing


def ratios_to_best(values: Floats) -> Floats:
    """Dolan and Moré's ratios, with a row for each instance. A failure stays infinite."""
    best = values.min(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.isinf(values), np.inf, np.where(values == best, 1.0, values / best))


def median_progress(runs: list[Result], times: Floats) -> Floats:
    """The median of the runs' best costs at each time; infinite before there is one."""
    costs = []
    for run in runs:
        moments = [seconds for seconds, _ in run.trace]
        values = [cost for _, cost in run.trace]
        costs.append([[math.inf, *values][bisect_right(moments, time)] for time in times])
    return np.sort(costs, axis=0)[len(runs) // 2]
