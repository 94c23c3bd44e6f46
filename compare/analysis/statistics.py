"""Tests on each method's mean gap per instance, as Demšar (2006) advises."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from compare.analysis.comparison import Comparison
from qcars.numeric import Floats

# The significance level of every test.
LEVEL = 0.05
# With fewer, not even a win on every instance is significant in Wilcoxon's test.
FEWEST_INSTANCES = 6
# Gaps that differ only by rounding noise are ties.
_DECIMALS = 9
# The most pairs for which every pattern of signs is tried. SciPy takes a second for the same.
_MOST_ENUMERATED = 13


class MethodRank(NamedTuple):
    """`interval` is Student's 95 % interval for the mean gap; None with one instance."""

    method: str
    mean_gap: float
    interval: tuple[float, float] | None
    mean_rank: float


class Pair(NamedTuple):
    """`ahead` has the greater sum of Wilcoxon's signed ranks in its favour."""

    ahead: str
    behind: str
    wins: int
    ties: int
    losses: int
    p: float
    holm_p: float


@dataclass(frozen=True)
class Statistics:
    """
    Attributes:
        instances: How many were used, and `left_out` how many lack some method's runs.
        ranks: Best first.
        friedman: The statistic and its p-value; None with under three methods.
        untested: Why no test was made, if none was.
    """

    instances: int
    left_out: int
    ranks: list[MethodRank]
    friedman: tuple[float, float] | None
    pairs: list[Pair]
    untested: str | None


def statistics_of(comparison: Comparison) -> Statistics:
    names = comparison.complete_instances()
    methods = comparison.methods
    gaps = [[comparison.scores[name, m].mean_gap_percent for m in methods] for name in names]
    table = np.array(gaps, dtype=float).reshape(len(names), len(methods))
    return analyse(table, methods, len(comparison.instances) - len(names))


def analyse(gaps: Floats, methods: list[str], left_out: int = 0) -> Statistics:
    """`gaps` has a row for each instance and a column for each method."""
    # Importing scipy.stats takes most of a second, and is put off until there is a test to make.
    from scipy.special import stdtrit

    count = len(gaps)
    gaps = gaps.round(_DECIMALS)
    ranks = []
    for column, method in enumerate(methods if count else []):
        mean = float(gaps[:, column].mean())
        interval = None
        if count > 1:
            half = float(
                stdtrit(count - 1, 1 - LEVEL / 2) * gaps[:, column].std(ddof=1) / count**0.5
            )
            interval = mean - half, mean + half
        own = gaps[:, [column]]
        rank = float(((gaps < own).sum(axis=1) + ((gaps == own).sum(axis=1) + 1) / 2).mean())
        ranks.append(MethodRank(method, mean, interval, rank))
    ranks.sort(key=lambda entry: entry.mean_gap)
    untested = None
    if len(methods) < 2:
        untested = "There is only one method, so there is nothing to test."
    elif count < FEWEST_INSTANCES:
        untested = (
            f"There are too few instances for a test: {count}, and it takes {FEWEST_INSTANCES}."
        )
    elif (gaps == gaps[:, :1]).all():
        untested = "All results tie, so there is nothing to test."
    if untested:
        return Statistics(count, left_out, ranks, None, [], untested)
    friedman = None
    if len(methods) > 2:
        from scipy.stats import friedmanchisquare

        result = friedmanchisquare(*gaps.T)
        friedman = float(result.statistic), float(result.pvalue)
    return Statistics(count, left_out, ranks, friedman, _pairs(gaps, methods), None)


def signed_rank_p(lead: Floats, is_one_sided: bool = False) -> float:
    """Wilcoxon's test without the ties: that `lead` is centred on 0 or, one-sided, not above it."""
    from scipy import stats

    lead = lead[lead != 0]
    if len(lead) > _MOST_ENUMERATED:
        return float(
            stats.wilcoxon(lead, alternative="greater" if is_one_sided else "two-sided")[1]
        )
    ranks = stats.rankdata(abs(lead))
    sums = (np.arange(2 ** len(lead))[:, None] >> np.arange(len(lead)) & 1) @ ranks
    above = (sums >= ranks @ (lead > 0)).mean()
    below = (sums <= ranks @ (lead > 0)).mean()
    return float(above if is_one_sided else min(1, 2 * above, 2 * below))


def indistinct_groups(statistics: Statistics) -> list[list[str]]:
    """The longest runs of methods, in the order of mean rank, of which no two are told apart."""
    order = [entry.method for entry in sorted(statistics.ranks, key=lambda r: r.mean_rank)]
    apart = [{pair.ahead, pair.behind} for pair in statistics.pairs if pair.holm_p < LEVEL]
    groups = []
    end = 0
    for first in range(len(order)):
        covered = end
        end = max(end, first + 1)
        while end < len(order) and not any({m, order[end]} in apart for m in order[first:end]):
            end += 1
        if end > max(covered, first + 1):
            groups.append(order[first:end])
    return groups


def holm(p_values: list[float]) -> list[float]:
    order = np.argsort(p_values, kind="stable")
    stepped = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    return np.minimum(np.maximum.accumulate(stepped), 1)[np.argsort(order)].tolist()


def _pairs(gaps: Floats, methods: list[str]) -> list[Pair]:
    from scipy import stats

    pairs = []
    for one, other in combinations(range(len(methods)), 2):
        lead = (gaps[:, other] - gaps[:, one]).round(_DECIMALS)
        lead = lead[lead != 0]
        if stats.rankdata(abs(lead)) @ np.sign(lead) < 0:
            one, other = other, one
            lead = -lead
        p = signed_rank_p(lead)
        counts = int((lead > 0).sum()), len(gaps) - len(lead), int((lead < 0).sum())
        pairs.append(Pair(methods[one], methods[other], *counts, p, p))
    corrected = holm([pair.p for pair in pairs])
    return [pair._replace(holm_p=p) for pair, p in zip(pairs, corrected, strict=True)]
