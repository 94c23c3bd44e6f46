"""What is to be compared, and the runs that this takes."""

import hashlib
import json
import logging
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from compare.methods.contender import Contender, contenders
from qcars import InputError, Instance, Method, Result, Status, Stop
from qcars.method import require_seed

DEFAULT_RUNS = 5
MAX_RUNS = 1_000_000
# Unless a limit is given, so that one hard instance does not hold up the rest.
EXACT_SECONDS = 60.0
# Seeds fit a signed 32-bit number, for programs in any language. An odd step never repeats one.
_SEEDS, _SEED_STEP = 2**31, 1_327_217_885


@dataclass(frozen=True)
class Experiment:
    """Methods × instances × seeds.

    Attributes:
        methods: Names such as `grasp[alpha=0.1,0.5]` or `mine.py:solve`, or methods.
        runs: How often each heuristic is run on each instance. An exact method is run once.
        seed: The master seed, from which each run's seed follows.
        stop: Rules for every run. Exact methods take only the time limit.
        full_time: Let heuristics use all of the time limit, not just their default effort.
    """

    instances: Sequence[Instance]
    methods: Sequence[str | Method | Contender]
    runs: int = DEFAULT_RUNS
    seed: int = 0
    stop: Stop = field(default_factory=Stop)
    full_time: bool = False

    def __post_init__(self) -> None:
        require_seed(self.seed)
        if not 1 <= self.runs <= MAX_RUNS:
            raise InputError(f"the number of runs must be from 1 to {MAX_RUNS:,}, not {self.runs}")
        if not self.instances or not self.methods:
            raise InputError("an experiment needs at least one instance and one method")
        if self.full_time and self.stop.seconds is None:
            raise InputError("using the full time needs a time limit")


@dataclass(frozen=True)
class Cell:
    """The runs of one method on one instance.

    Attributes:
        key: A hash of all that decides a result besides the seed. Names are not in it.
        variant: The method's settings as the user chose them, the same for every instance.
        wanted: How many runs were asked for; 0 if the instance is past the method's limits.
    """

    key: str
    instance: str
    instance_hash: str
    quota: float
    method: str
    variant: dict[str, Any]
    is_exact: bool
    wanted: int


class Task(NamedTuple):
    cell: Cell
    method: Method
    stop: Stop
    seed: int

    def failed(self, error: str, seconds: float = 0.0) -> Result:
        cell = self.cell
        return Result(
            cell.instance,
            cell.method,
            self.seed,
            Status.ERROR,
            seconds=round(seconds, 6),
            error=error,
            quota=cell.quota,
            instance_hash=cell.instance_hash,
            settings=self.method.settings() | {"stop": self.stop.rules()},
        )


def plan(experiment: Experiment) -> tuple[dict[str, Instance], list[Cell], list[Task]]:
    instances = {instance.name: instance for instance in _named_apart(experiment.instances)}
    tasks: list[Task] = []
    cells, refusals = [], {}
    entered = _entered(experiment.methods)
    for instance in instances.values():
        for contender in entered:
            method = contender.method
            chosen, stop = _stops(experiment, contender, instance)
            seeds = [0] if method.is_exact else run_seeds(experiment, instance)
            try:
                method.require_fits(instance)
            except InputError as error:
                refusals[contender.label], seeds = error, []
            identity = method.settings() | {"revision": method.revision()}
            content = instance.content_hash, instance.quota
            key = digest([*content, _kind(method), identity, _as_floats(stop.rules())])
            variant = identity | chosen | {"master_seed": experiment.seed}
            cell = Cell(
                key, instance.name, *content, contender.label, variant, method.is_exact, len(seeds)
            )
            cells.append(cell)
            tasks += (Task(cell, method, stop, seed) for seed in seeds)
    for label, refusal in refusals.items():
        if not tasks:
            raise refusal
        logging.getLogger("qcars").warning("%s skips what is past its limit: %s", label, refusal)
    return instances, cells, tasks


def run_seeds(experiment: Experiment, instance: Instance) -> list[int]:
    """Methods share them, so that variants of one heuristic are compared on the same draws."""
    first = int(digest([experiment.seed, instance.content_hash]), 16)
    return [(first + run * _SEED_STEP) % _SEEDS for run in range(experiment.runs)]


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]


def _kind(method: Method) -> str:
    """A plug-in's path is left out: its revision already stands for its code."""
    return method.name.rpartition("/")[2]


def _as_floats(rules: dict[str, float]) -> dict[str, float]:
    return {rule: float(value) for rule, value in rules.items()}


def _stops(
    experiment: Experiment, contender: Contender, instance: Instance
) -> tuple[dict[str, Any], Stop]:
    """The rules that the user chose, and the rules of the run."""
    if contender.method.is_exact:
        stop = contender.stop | Stop(seconds=experiment.stop.seconds or EXACT_SECONDS)
        return _as_floats(stop.rules()), stop
    stop = contender.stop | experiment.stop
    chosen: dict[str, Any] = _as_floats(stop.rules())
    if experiment.full_time:
        return chosen | {"full_time": True}, stop
    budget = contender.method.budget(instance, timed=stop.seconds is not None)
    if stop.iterations or stop.stagnation:
        budget = replace(budget, iterations=None, stagnation=None)
    return chosen, stop | budget


def _entered(methods: Sequence[str | Method | Contender]) -> list[Contender]:
    entered: dict[str, Contender] = {}
    for method in methods:
        if isinstance(method, Method):
            method = Contender(method.name, method)
        for contender in contenders(method) if isinstance(method, str) else [method]:
            if contender not in entered.values():
                label = unused_name(contender.label, entered)
                entered[label] = replace(contender, label=label)
    return list(entered.values())


def _named_apart(instances: Sequence[Instance]) -> Iterator[Instance]:
    """Each instance once, and no two under one name."""
    seen, names = set(), set[str]()
    for instance in instances:
        identity = instance.name, instance.content_hash, instance.quota
        if identity not in seen:
            seen.add(identity)
            names.add(name := unused_name(instance.name, names))
            yield instance.with_name(name)


def unused_name(name: str, taken: Container[str]) -> str:
    number, free = 1, name
    while free in taken:
        number += 1
        free = f"{name} ({number})"
    return free
