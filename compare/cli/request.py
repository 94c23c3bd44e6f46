"""What `compare` was asked to do, from flags, an experiment file, or both."""

from dataclasses import dataclass, field
from pathlib import Path

from compare.cli.console import notice
from compare.experiment import DEFAULT_RUNS, Experiment
from compare.methods.contender import expand, read_spec
from compare.methods.parameters import Grid
from compare.methods.registry import DEFAULT_METHODS, Recipe
from compare.tables.numbers import counted
from qcars import InputError, Instance, Stop
from qcars.instance import DEFAULT_QUOTA, require_quota
from qcars.library import catalogue
from qcars.library.locate import Source
from qcars.library.lookup import from_source, gather, load_all


@dataclass(frozen=True)
class Request:
    """The fields are the keys of an experiment file."""

    instances: list[str] = field(default_factory=list)
    all: bool = False
    sets: list[str] = field(default_factory=list)
    max_cities: int | None = None
    quota: float | None = None
    methods: list[tuple[Recipe, Grid]] = field(default_factory=list)
    parameters: Grid = field(default_factory=dict)
    runs: int = DEFAULT_RUNS
    seed: int = 0
    time_limit: float | None = None
    full_time: bool = False
    iterations: int | None = None
    stagnation: int | None = None
    jobs: int | None = None
    scheduler: str | None = None
    store: Path | None = None
    report: Path | None = None
    max_gap: float | None = None
    format: str = "table"

    def experiment(self) -> Experiment:
        require_quota(self.quota or 0)
        stop = Stop(self.iterations, self.time_limit, None, self.stagnation)
        methods = expand(self.methods or list(map(read_spec, DEFAULT_METHODS)), self.parameters)
        if self.max_gap is not None:
            if not self.max_gap >= 0:
                raise InputError(
                    f"the largest gap is a percentage of 0 or more, not {self.max_gap:g}"
                )
            if not any(not contender.method.is_exact for contender in methods):
                raise InputError("--max-gap judges heuristics, and there is none among the methods")
        return Experiment(self._load(), methods, self.runs, self.seed, stop, self.full_time)

    def _load(self) -> list[Instance]:
        if not (self.instances or self.all or self.sets):
            raise InputError("name some instances, or give --all or --set")
        instances = [instance for name in self.instances for instance in load_all(name, self.quota)]
        instances += [from_source(source, self.quota) for source in self._of_sets()]
        instances = [instance for instance in instances if self._fits(instance.n_cities)]
        if not instances:
            raise InputError(f"no instance has at most {self.max_cities} cities")
        if self.quota not in (None, DEFAULT_QUOTA, 1) and any(i.bonus is None for i in instances):
            notice("The quota does not apply to files without bonuses: every city is visited.")
        return instances

    def _of_sets(self) -> list[Source]:
        sets = [*self.sets, *(("bundled", "qcarslib") if self.all else ())]
        entries = [
            e for e in (catalogue(*sets) if sets else []) if e.is_public and self._fits(e.cities)
        ]
        paths, failures = gather(entries)
        for failure in failures:
            # A set that was asked for by name must be whole, or a gate could pass on half of it.
            if failure.entry.set in self.sets:
                raise failure
        if failures:
            notice(f"Going on without {counted(len(failures), 'library file')}: {failures[0]}")
        return paths

    def _fits(self, cities: int) -> bool:
        return self.max_cities is None or cities <= self.max_cities
