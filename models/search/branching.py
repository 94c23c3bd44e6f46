"""Reliability branching (Achterberg, Koch and Martin): try a split until its gains are known."""

from collections import defaultdict
from dataclasses import dataclass

from models.search.layout import Layout
from models.search.relaxation import Relaxation
from models.search.splits import Split
from models.search.subproblem import Subproblem

import os
P=lambda k,d: float(os.environ.get(k,d))
_RELIABLE = P("REL",1)
_MOST_TRIALS = P("TR",6)
_TRIAL_PIVOTS = int(P("PIV",40))


@dataclass
class _Mean:
    total: float = 0.0
    count: int = 0


class Brancher:
    def __init__(self, layout: Layout, relaxation: Relaxation) -> None:
        self._layout, self._relaxation = layout, relaxation
        # The gain in bound for each unit that an answer moves, by split and by kind of split.
        self._gains: dict[object, _Mean] = defaultdict(_Mean)

    def choose(self, node: Subproblem, objective: float, splits: list[Split]) -> Split:
        floor = 1e-3 * max(self._relaxation.cutoff - objective, 1e-9 * objective)

        def score(gains: list[float]) -> float:
            return max(gains[0], floor) * max(gains[1], floor)

        ranked = sorted(
            ((score(self._expected(split)), min(split.value, 1 - split.value), split) for split in splits),
            key=lambda entry: entry[:2],
            reverse=True,
        )
        if len(ranked) == 1:
            return ranked[0][2]
        # Gains go stale as the tree deepens, so the best of each kind is tried afresh.
        kinds, tried = defaultdict(int), []
        for _, _, split in ranked:
            kinds[split.kind] += 1
            if kinds[split.kind] <= P("PK",1) or (len(tried) < _MOST_TRIALS and self._gains[split[:2], 0].count < _RELIABLE):
                tried.append(split)
        best, best_score = tried[0], -1.0
        enough = (P("EN",0.3) * (self._relaxation.cutoff - objective))**2
        for split in tried:
            measured = score(self._try(node, objective, split))
            if measured > best_score:
                best, best_score = split, measured
            if best_score >= enough:
                break
        return best

    def learn(self, split: Split, answer: int, gain: float) -> None:
        for key in (split[:2], split.kind):
            mean = self._gains[key, answer]
            mean.total += max(gain, 0.0) / max(abs(answer - split.value), 0.1)
            mean.count += 1

    def _expected(self, split: Split) -> list[float]:
        gains = []
        for answer in (0, 1):
            mean = self._gains[split[:2], answer]
            mean = mean if mean.count else self._gains[split.kind, answer]
            rate = mean.total / mean.count if mean.count else self._relaxation.cutoff
            gains.append(rate * abs(answer - split.value))
        return gains

    def _try(self, node: Subproblem, objective: float, split: Split) -> list[float]:
        children = split.children(self._layout, node)
        gains = [self._relaxation.estimate(child, _TRIAL_PIVOTS) - objective for child in children]
        for answer, gain in enumerate(gains):
            self.learn(split, answer, gain)
        return gains
