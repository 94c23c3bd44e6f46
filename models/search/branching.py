"""Chooses the split: cars first, then reliability branching (Achterberg, Koch and Martin)."""

from collections import defaultdict
from dataclasses import dataclass

from models.search.layout import Layout
from models.search.relaxation import Relaxation
from models.search.splits import Split, car_is_idle, open_splits
from models.search.subproblem import Subproblem
from qcars.numeric import Floats

# A question about cars goes first only if the LP is at least this far from an answer.
_UNDECIDED = 0.1
_MOST_TRIALS = 6
_TRIAL_PIVOTS = 40
# A split that closes this share of the gap on both sides is taken at once.
_GOOD_ENOUGH = 0.3


@dataclass
class _Mean:
    total: float = 0.0
    count: int = 0


class Brancher:
    def __init__(self, layout: Layout, relaxation: Relaxation) -> None:
        self._layout, self._relaxation = layout, relaxation
        # The gain in bound for each unit that an answer moves, by split and by kind of split.
        self._gains: dict[object, _Mean] = defaultdict(_Mean)

    def choose(self, node: Subproblem, objective: float, point: Floats) -> Split:
        """The relaxation is weak because it blends tours of different cars, so settle those."""
        about_cars, about_cities = open_splits(self._layout, point)
        if undecided := [split for split in about_cars if split.doubt > _UNDECIDED]:
            return max(undecided, key=lambda split: (split.kind is car_is_idle, split.doubt))
        return self._best_tried(node, objective, about_cars + about_cities)

    def _best_tried(self, node: Subproblem, objective: float, splits: list[Split]) -> Split:
        gap = self._relaxation.cutoff - objective
        floor = 1e-3 * max(gap, 1e-9 * objective)

        def score(gains: list[float]) -> float:
            return max(gains[0], floor) * max(gains[1], floor)

        if len(splits) == 1:
            return splits[0]
        splits.sort(key=lambda split: (score(self._expected(split)), split.doubt), reverse=True)
        best, best_score = splits[0], -1.0
        for split in self._worth_trying(splits):
            measured = score(self._try(node, objective, split))
            if measured > best_score:
                best, best_score = split, measured
            if best_score >= (_GOOD_ENOUGH * gap) ** 2:
                break
        return best

    def _worth_trying(self, ranked: list[Split]) -> list[Split]:
        """The untried and, since gains go stale as the tree deepens, the best of each kind."""
        chosen: list[Split] = []
        kinds = set()
        for split in ranked:
            is_untried = len(chosen) < _MOST_TRIALS and not self._gains[split[:2], 0].count
            if is_untried or split.kind not in kinds:
                chosen.append(split)
            kinds.add(split.kind)
        return chosen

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
            for key in (split[:2], split.kind):
                mean = self._gains[key, answer]
                mean.total += max(gain, 0.0) / max(abs(answer - split.value), 0.1)
                mean.count += 1
        return gains
