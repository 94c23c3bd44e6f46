"""Chooses the split by trial pivots: reliability branching (Achterberg, Koch and Martin).

Whether the order of cars or the order of cities is the harder part depends on the instance, so
questions of both kinds compete.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from models.network.layout import Layout
from models.search.bounding import Bounded
from models.search.relaxation import Relaxation
from models.search.splits import ABOUT_CARS, Split, car_splits, city_splits, last_splits
from qcars import Monitor

_MOST_UNTRIED, _TRIAL_PIVOTS = 4, 70
# A split that closes this share of the gap on both sides is taken at once.
_GOOD_ENOUGH = 0.3
# A question to which the LP's answer is closer than this to a whole one comes last.
_LEAST_DOUBT = 0.05
# An answer about cars also removes many columns, which no trial shows.
_FOR_CARS = 2


@dataclass
class _Mean:
    total: float = 0.0
    count: int = 0


class Brancher:
    def __init__(self, layout: Layout, relaxation: Relaxation) -> None:
        self._layout, self._relaxation = layout, relaxation
        # The share of the gap closed for each unit that an answer moves, by split and by kind.
        self._gains: dict[object, _Mean] = defaultdict(_Mean)

    def choose(self, bounded: Bounded, monitor: Monitor) -> Split | None:
        """None if the point leaves no question open."""
        point = bounded.point
        splits = car_splits(point) + city_splits(point, bounded.case.rows) or last_splits(point)
        splits = [split for split in splits if split.doubt > _LEAST_DOUBT] or splits
        splits.sort(key=lambda split: (_score(self._expected(split)), split.doubt), reverse=True)
        trials = self._worth_trying(splits)
        return (
            self._best_of(trials, bounded, monitor) if len(trials) > 1 else next(iter(trials), None)
        )

    def _worth_trying(self, ranked: list[Split]) -> list[Split]:
        """The untried and, since gains go stale as the tree deepens, the best of each kind."""
        chosen: list[Split] = []
        kinds = set()
        for split in ranked:
            is_untried = len(chosen) < _MOST_UNTRIED and (_name(split), 0) not in self._gains
            if is_untried or split.kind not in kinds:
                chosen.append(split)
            kinds.add(split.kind)
        return chosen

    def _best_of(self, trials: list[Split], bounded: Bounded, monitor: Monitor) -> Split:
        """The rows of all answers are in the LP at once, and each is switched on for its trial."""
        case, relaxed = bounded.case, bounded.relaxed
        sides = [split.sides(self._layout) for split in trials]
        rows = [side.row for pair in sides for side in pair if side.row]
        lp = self._relaxation.lp_of(case.with_rows(rows), bounded.columns)
        tight = None if relaxed.tight is None else np.pad(relaxed.tight, (0, len(rows)))
        lp.load(relaxed.prices, tight, relaxed=len(rows))
        gap = max(relaxed.gap - relaxed.unpriced, 0.1 * relaxed.gap, 1) * relaxed.prices.scale
        best, best_score, row = trials[0], -1.0, len(case.basic_rows)
        for split, pair in zip(trials, sides, strict=True):
            if best_score >= _GOOD_ENOUGH**2 or monitor.stopped_by():
                break
            gains = []
            for barred, own_row in pair:
                reached = lp.probe(
                    case.holds(barred),
                    row if own_row else None,
                    _TRIAL_PIVOTS,
                    relaxed.objective + gap,
                )
                gains.append(min(max(reached - relaxed.objective, 0) / gap, 1))
                row += own_row is not None
            self._learn(split, gains)
            self._relaxation.effort += lp.effort_of(2 * _TRIAL_PIVOTS)
            if (
                score := _score(gains) * (_FOR_CARS if split.kind in ABOUT_CARS else 1)
            ) > best_score:
                best, best_score = split, score
        return best

    def _expected(self, split: Split) -> list[float]:
        gains = []
        for answer in (0, 1):
            mean = self._gains.get((_name(split), answer)) or self._gains.get((split.kind, answer))
            gains.append((mean.total / mean.count if mean else 1) * abs(answer - split.value))
        return gains

    def _learn(self, split: Split, gains: list[float]) -> None:
        for answer, gain in enumerate(gains):
            for key in (_name(split), split.kind):
                mean = self._gains[key, answer]
                mean.total += gain / max(abs(answer - split.value), 0.1)
                mean.count += 1


def _name(split: Split) -> tuple[str, object]:
    return split.kind, split.subject


def _score(gains: list[float]) -> float:
    return (gains[0] + 1e-4) * (gains[1] + 1e-4)
