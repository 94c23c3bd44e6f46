"""Chooses the split: cars first, then reliability branching (Achterberg, Koch and Martin)."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from models.network.layout import Layout
from models.search.bounding import Bounded, P
from models.search.relaxation import Relaxation
from models.search.splits import Split, car_splits, city_splits, last_splits, unsettled_car_splits

_MOST_TRIALS = P["trials"]
_TRIAL_PIVOTS = P["pivots"]
# A split that closes this share of the gap on both sides is taken at once.
_GOOD_ENOUGH = P["enough"]


@dataclass
class _Mean:
    total: float = 0.0
    count: int = 0


class Brancher:
    def __init__(self, layout: Layout, relaxation: Relaxation) -> None:
        self._layout, self._relaxation = layout, relaxation
        # The share of the gap closed for each unit that an answer moves, by split and by kind.
        self._gains: dict[object, _Mean] = defaultdict(_Mean)

    def choose(self, bounded: Bounded) -> Split | None:
        """None if the point leaves no question open."""
        point = bounded.point
        about_cars = car_splits(point)
        if undecided := [split for split in about_cars if split.doubt > P["undecided"]]:
            if P["carfirst"]:
                return max(undecided, key=lambda split: (split.kind == "idle", split.doubt))
        if P["settle"] and (unsettled := unsettled_car_splits(point)):
            return max(
                unsettled, key=lambda split: (split.kind == "idle", split.doubt, split.value)
            )
        splits = about_cars + city_splits(point, bounded.case.rows) or last_splits(point)
        splits = [split for split in splits if split.kind not in P["no"]] or splits
        splits = [split for split in splits if split.doubt > P["doubt"]] or splits
        return self._best_tried(bounded, splits) if splits else None

    def _best_tried(self, bounded: Bounded, splits: list[Split]) -> Split:
        splits.sort(key=lambda split: (_score(self._expected(split)), split.doubt), reverse=True)
        trials = self._worth_trying(splits)
        if len(trials) == 1:
            return trials[0]
        case, relaxed = bounded.case, bounded.relaxed
        sides = [split.sides(self._layout) for split in trials]
        rows = [side.row for pair in sides for side in pair if side.row]
        lp = self._relaxation.lp_of(case.with_rows(rows), bounded.columns)
        tight = (
            None
            if relaxed.tight is None
            else np.append(relaxed.tight, [False] * len(rows)).astype(bool)
        )
        lp.load(relaxed.prices, tight, relaxed=len(rows))
        gap = max(relaxed.gap - relaxed.unpriced, 0.1 * relaxed.gap, 1) * relaxed.prices.scale
        best, best_score, row = trials[0], -1.0, len(case.basic_rows)
        for split, pair in zip(trials, sides, strict=True):
            gains = []
            for side in pair:
                reached = lp.probe(
                    case.holds(side.barred),
                    row if side.row else None,
                    _TRIAL_PIVOTS,
                    relaxed.objective + gap,
                )
                gains.append(min(max(reached - relaxed.objective, 0) / gap, 1))
                row += side.row is not None
            self._learn(split, gains)
            self._relaxation.effort += 2 * _TRIAL_PIVOTS * (20 + len(lp.program.values) / 400)
            score = _score(gains) * (
                P["bias"] if split.kind in ("idle", "first", "last", "follows") else 1
            )
            if score > best_score:
                best, best_score = split, score
            if best_score >= _GOOD_ENOUGH**2:
                break
        return best

    def _worth_trying(self, ranked: list[Split]) -> list[Split]:
        """The untried and, since gains go stale as the tree deepens, the best of each kind."""
        chosen: list[Split] = []
        kinds = set()
        for split in ranked:
            is_untried = len(chosen) < _MOST_TRIALS and (
                P["always"] or (split[:2], 0) not in self._gains
            )
            if is_untried or split.kind not in kinds:
                chosen.append(split)
            kinds.add(split.kind)
        return chosen

    def _expected(self, split: Split) -> list[float]:
        gains = []
        for answer in (0, 1):
            mean = self._gains.get((split[:2], answer)) or self._gains.get((split.kind, answer))
            gains.append((mean.total / mean.count if mean else 1) * abs(answer - split.value))
        return gains

    def _learn(self, split: Split, gains: list[float]) -> None:
        for answer, gain in enumerate(gains):
            for key in (split[:2], split.kind):
                mean = self._gains[key, answer]
                mean.total += gain / max(abs(answer - split.value), 0.1)
                mean.count += 1


def _score(gains: list[float]) -> float:
    return (gains[0] + P["floor"]) * (gains[1] + P["floor"])
