"""The best tours that this project's runs have found."""

import json
from dataclasses import dataclass, replace
from functools import cache

from qcars.instance import Instance
from qcars.result import Result, Status
from qcars.system.files import DATA

TABLE = DATA / "best_known.jsonl"


@dataclass(frozen=True)
class BestKnown:
    """A tour, the best proved bound, and the commands that made them.

    It belongs to `instance_hash` and `quota`; `set` and `name` only say whose content that is.
    `verified` says that a certificate of its optimality has passed the verifier.
    """

    set: str
    name: str
    instance_hash: str
    quota: float
    cost: float
    bound: float | None
    method: str
    command: str
    bound_command: str | None
    tour: list[int]
    cars: list[int]
    verified: bool = False

    @property
    def proved(self) -> bool:
        return self.bound == self.cost

    @property
    def source(self) -> str:
        return f"qcars-bench {self.method}"


@cache
def table() -> dict[tuple[str, float], BestKnown]:
    lines = TABLE.read_text(encoding="utf-8").splitlines()
    records = (BestKnown(**json.loads(line)) for line in lines)
    return {(record.instance_hash, record.quota): record for record in records}


def best_known(instance: Instance) -> BestKnown | None:
    """The record for this content at this quota, whatever the instance is called."""
    return table().get((instance.content_hash, instance.quota))


def with_best_known(result: Result) -> Result:
    """`result` beside the table's value or, failing that, its own proof."""
    known = table().get((result.instance_hash or "", result.quota or 0.0))
    if known:
        proved = known.proved or result.bound == known.cost
        return replace(
            result, best_known=known.cost, best_known_proved=proved, best_known_source=known.source
        )
    if result.status is Status.OPTIMAL:
        return replace(
            result, best_known=result.cost, best_known_proved=True, best_known_source="this run"
        )
    return result
