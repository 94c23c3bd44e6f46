"""What a run had reached at some moment, read from its traces."""

import math
from collections.abc import Iterable

from qcars import Result


def cost_at(result: Result, seconds: float) -> float:
    return _last_until(result.trace, seconds, math.inf)


def bound_at(result: Result, seconds: float) -> float:
    return _last_until(result.bound_trace, seconds, 0)


def gap_at(result: Result, seconds: float) -> float:
    """Between the tour and the bound that the run had then, in percent. Infinite without a tour."""
    cost = cost_at(result, seconds)
    return 100 * (1 - bound_at(result, seconds) / cost) if cost < math.inf else math.inf


def _last_until(trace: Iterable[tuple[float, float]], seconds: float, default: float) -> float:
    return [default, *(value for at, value in trace if at <= seconds)][-1]
