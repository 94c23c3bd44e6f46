"""What a comparison shows, in plain sentences."""

from statistics import fmean

from compare.analysis.comparison import Comparison
from compare.analysis.statistics import LEVEL, MethodRank, Statistics
from compare.tables.numbers import counted, listed, p_value, seconds


def headline(comparison: Comparison, statistics: Statistics) -> list[str]:
    """Which method wins, by how much, how much is proved, and what is lacking."""
    sentences = _winner(comparison, statistics.ranks)
    proved = sum(
        reference.proved or reference.is_infeasible for reference in comparison.references.values()
    )
    here = len({score.instance for score in comparison.scores.values() if score.proved})
    total = counted(len(comparison.instances), "instance")
    sentences.append(f"The optimum is proved for {proved} of {total} ({here} by these runs).")
    if verified := sum(bool(r.known and r.known.verified) for r in comparison.references.values()):
        sentences.append(f"For {verified}, a certificate of the proof was verified.")
    if late := sum(summary.late for summary in comparison.summaries.values()):
        sentences.append(f"Late runs: {late:,}.")
    failed = sum(summary.failed for summary in comparison.summaries.values())
    missing = sum(summary.missing for summary in comparison.summaries.values())
    if failed or missing:
        sentences.append(f"Failed runs: {failed:,}. Missing runs: {missing:,}.")
    if statistics.left_out and statistics.instances:
        sentences.append(
            f"The ranking leaves out {counted(statistics.left_out, 'instance')} on which some "
            "method lacks a run or a gap."
        )
    return sentences


def _winner(comparison: Comparison, ranks: list[MethodRank]) -> list[str]:
    if not ranks:
        return ["No method wins: there is no instance on which all of them finished every run."]
    gap = ranks[0].mean_gap
    if len(ranks) == 1:
        return [f"{ranks[0].method}, the only method, has a mean gap of {gap:.2f} %."]
    leaders = [entry.method for entry in ranks if entry.mean_gap - gap < 1e-9]
    verb = "wins, with" if len(leaders) == 1 else "tie, with"
    sentences = [f"{listed(leaders)} {verb} a mean gap of {gap:.2f} %."]
    if len(leaders) > 1:
        names = comparison.complete_instances()
        times = sorted(
            (fmean(comparison.scores[n, m].seconds or 0 for n in names), m) for m in leaders
        )
        sentences.append(
            f"Of these, {times[0][1]} has the shortest runs: {seconds(times[0][0])} s, against "
            f"{seconds(times[1][0])} s for {times[1][1]}."
        )
    if rest := ranks[len(leaders) :]:
        lead = rest[0].mean_gap - gap
        amount = f"{lead:.2f}" if lead >= 0.005 else "under 0.01"
        sentences.append(f"Next is {rest[0].method}, {amount} points behind.")
    return sentences


def test_sentences(statistics: Statistics) -> list[str]:
    if statistics.untested:
        return [statistics.untested]
    sentences = ["Friedman's test needs three methods."]
    if statistics.friedman:
        statistic, p = statistics.friedman
        meaning = (
            "do not all rank alike"
            if p < LEVEL
            else "may all rank alike, as far as these runs show"
        )
        sentences = [
            f"Friedman's test over {statistics.instances} instances (statistic {statistic:.2f}, "
            f"p-value {p_value(p)}): the methods {meaning}."
        ]
    clear = sum(pair.holm_p < LEVEL for pair in statistics.pairs)
    sentences.append(
        f"Wilcoxon's signed-rank test with Holm's correction tells {clear} of "
        f"{counted(len(statistics.pairs), 'pair')} apart at the 5 % level."
    )
    return sentences
