"""What tuning has found."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from compare.analysis.statistics import LEVEL
from compare.tuning.space import Domain

# The gap of a failed run, in percent. The gap of a tour is capped at one less.
FAILED_GAP = 1000.0


class Trial(NamedTuple):
    """One setting in the race.

    Attributes:
        method: As `--methods` takes it.
        parameters: The values of those that are tuned.
        gap_percent: The winner's mean gap, plus `behind_percent`. So settings can be compared
            although they had different runs.
        runs: How many it had, of which `failed` failed.
        dropped: Whether the race dropped it before it had all.
        behind_percent: Its mean gap less the winner's, on the instances and seeds that both had.
        won: Whether it is the winner of the race.
    """

    method: str
    parameters: dict[str, Any]
    gap_percent: float
    runs: int
    failed: int
    dropped: bool
    behind_percent: float = 0.0
    won: bool = False


class Challenger(NamedTuple):
    """A winner of the race that fresh runs did not put ahead of the defaults."""

    method: str
    parameters: dict[str, Any]


class Confirmation(NamedTuple):
    """The winner against the defaults, on all instances and with seeds that the race did not use.

    Attributes:
        runs: Of each of the two on each instance.
        gap_percent: The winner's mean gap, and `default_gap_percent` that of the defaults.
        compared: "instances" or, if those are too few, "runs": what `wins`, `ties` and `losses`
            count.
        p: Of Wilcoxon's one-sided signed-rank test.
    """

    runs: int
    gap_percent: float
    default_gap_percent: float
    compared: str
    wins: int
    ties: int
    losses: int
    p: float

    @property
    def is_ahead(self) -> bool:
        """Whether the winner's mean gap is below that of the defaults, by however little."""
        return round(self.default_gap_percent - self.gap_percent, 9) > 0


@dataclass(frozen=True)
class Tuning:
    """The outcome of `tune`.

    Attributes:
        method: The setting to use, as `--methods` and `Experiment` take it. It is the winner of
            the race, unless fresh runs did not put that ahead: then it is the defaults.
        parameters: Its values, with those that were fixed.
        confirmation: None if the defaults won the race, or it was interrupted.
        trials: Every setting that was tried, the defaults first.
        domains: What each tuned parameter could be.
        instances: Their names.
        runs: How many were made or taken from the store, and `failed` how many of them failed.
        first_error: The cause of the first that failed.
        interrupted: Whether a signal ended it early. `method` is then the best so far.
        store: The file that has the runs, and `store_error` why some are not in it.
        challenger: The winner of the race, if `method` is the defaults in its place.
    """

    method: str
    parameters: dict[str, Any]
    confirmation: Confirmation | None
    trials: list[Trial]
    domains: dict[str, Domain]
    instances: list[str]
    runs: int
    failed: int
    first_error: str | None
    interrupted: bool
    store: Path | None
    store_error: str | None
    challenger: Challenger | None = None

    @property
    def is_better(self) -> bool:
        """Whether fresh runs show, at the 5 % level, that the winner beats the defaults."""
        found = self.confirmation
        return bool(found and found.p < LEVEL and found.is_ahead)

    @property
    def ranked(self) -> list[Trial]:
        """The trials by how far they came, and then by their gaps. The winner is the first."""
        return sorted(
            self.trials,
            key=lambda t: (not t.won, t.dropped, 0 if t.dropped else -t.runs, t.gap_percent),
        )

    def to_dict(self) -> dict[str, Any]:
        """What `tune --json` prints."""
        return vars(self) | {
            "is_better": self.is_better,
            "confirmation": self.confirmation and self.confirmation._asdict(),
            "challenger": self.challenger and self.challenger._asdict(),
            "trials": [trial._asdict() for trial in self.trials],
            "domains": {key: str(domain) for key, domain in self.domains.items()},
            "store": self.store and str(self.store),
        }
