"""Friedman's test, with a p-value that holds for few methods and few instances too."""

from itertools import permutations

import numpy as np

from qcars.numeric import Floats, Ints

# SciPy calls its chi-square approximation reliable only above these sizes.
_FEW_INSTANCES = 10
_FEW_METHODS = 6
# The most combinations of ranks that are formed for an exact p-value.
_MAX_EXACT_WORK = 2_000_000
_SHUFFLES = 19_999


def friedman_test(gaps: Floats) -> tuple[float, float]:
    """The statistic and its p-value. `gaps` has a row for each instance, and not all rows tie."""
    from scipy import stats

    statistic, p = stats.friedmanchisquare(*gaps.T)
    instances, methods = gaps.shape
    if instances > _FEW_INSTANCES and methods > _FEW_METHODS:
        return float(statistic), float(p)
    # Doubled ranks are whole numbers. The statistic grows with the squares of their sums.
    ranks = np.rint(2 * stats.rankdata(gaps, axis=1)).astype(np.int64)
    ranks = ranks[np.ptp(ranks, axis=1) > 0]
    observed = int((ranks.sum(axis=0) ** 2).sum())
    exact = _exact_p(ranks, observed) if methods <= _FEW_METHODS else None
    return float(statistic), _shuffled_p(ranks, observed) if exact is None else exact


def _exact_p(ranks: Ints, observed: int) -> float | None:
    """From the distribution of the rank sums, one instance at a time; None if that is too large."""
    methods = ranks.shape[1]
    sums = np.zeros((1, methods), dtype=np.int64)
    chances = np.ones(1)
    work = 0
    for row in ranks.tolist():
        orders = np.array(sorted(set(permutations(row))))
        work += len(sums) * len(orders)
        if work > _MAX_EXACT_WORK:
            return None
        # Which method has which sum does not matter, so sorted sums stand for all of their orders.
        grown = np.sort((sums[:, None] + orders).reshape(-1, methods))
        keys = np.ravel_multi_index(tuple(grown.T), tuple(grown.max(axis=0) + 1))
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        sums = grown[first]
        chances = np.bincount(group, chances.repeat(len(orders))) / len(orders)
    return min(1.0, float(chances[(sums**2).sum(axis=1) >= observed].sum()))


def _shuffled_p(ranks: Ints, observed: int) -> float:
    """A seeded permutation test, which does not depend on the order of methods or instances."""
    generator = np.random.default_rng(0)
    sums = np.zeros((_SHUFFLES, ranks.shape[1]), dtype=np.int64)
    for row in sorted(np.sort(ranks).tolist()):
        sums += generator.permuted(np.tile(row, (_SHUFFLES, 1)), axis=1)
    return (1 + np.count_nonzero((sums**2).sum(axis=1) >= observed)) / (1 + _SHUFFLES)
