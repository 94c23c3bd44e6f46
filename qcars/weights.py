"""The quota in integers of bounded size, for solvers that cannot use fractions.

A city's weight is its bonus, scaled and rounded. Every search works with weights, and only the
checker and the verifier with the exact bonuses.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qcars.instance import Instance
from qcars.numeric import Ints


class Weights(NamedTuple):
    """A tour meets the quota if the weights of its cities add up to `required`."""

    of_city: Ints
    required: int


def integer_bonuses(instance: Instance) -> tuple[list[int], int]:
    """Bonuses and quota on a common denominator: exact, and of any size."""
    denominator = instance.bonus_denominator
    bonuses = [int(bonus * denominator) for bonus in instance.exact_bonus]
    return bonuses, math.ceil(instance.required_bonus * denominator)


def weight_scale(instance: Instance, largest_total: int) -> Fraction:
    """The factor from bonuses to weights, before these are rounded."""
    return min(
        Fraction(instance.bonus_denominator), largest_total / (instance.total_bonus or Fraction(1))
    )


def quota_weights(instance: Instance, largest_total: int, *, relax: bool) -> Weights:
    """Weights that add up to about `largest_total` at most; exact whenever the bonuses fit.

    Where they must be rounded, `relax` keeps every feasible tour, as a proof needs. Otherwise
    no infeasible tour is let in, as a heuristic needs. Visiting every city is always allowed.
    """
    bonuses, required = integer_bonuses(instance)
    total = sum(bonuses)
    scale = weight_scale(instance, largest_total) / instance.bonus_denominator
    weights = [(math.floor if relax else math.ceil)(bonus * scale) for bonus in bonuses]
    may_skip = math.floor((total - required) * scale)
    return Weights(np.array(weights, dtype=np.int64), max(0, sum(weights) - may_skip))
