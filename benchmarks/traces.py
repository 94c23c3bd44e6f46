"""What a run had reached at its end, or by its traces at some moment."""

import math
from collections.abc import Iterable

from qcars import Result


def cost_of(result: Result) -> float:
    """Infinite without a tour."""
    return math.inf if result.cost is None else result.cost


def percent_above(result: Result, value: float) -> float:
    return 100 * (cost_of(result) / value - 1)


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
