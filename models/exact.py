"""The MILP as a method. Pyomo is imported only when it is run."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import ClassVar

from models import backends
from models.opening import open_run
from models.stopping import StoppedError, checkpoint_of
from models.warm_start import WarmStart
from qcars import InputError, Instance, Method, Monitor, Stop, generate

# The most cars × cities² of each formulation: a Pyomo model of about 1 GiB.
MAX_ARCS = {"tight": 500_000, "paper": 200_000}


@dataclass(frozen=True)
class Exact(Method):
    """Proves a tour optimal or, at a limit, gives the best tour and a lower bound.

    Attributes:
        formulation: `tight`, or the published baseline `paper`.
        solver: `highs`, `glpk`, or the name of another solver that Pyomo can call.
        heuristic: Finds tours for the search to beat, such as `heuristics.RuinRecreate()`.
    """

    formulation: str = "tight"
    solver: str = "highs"
    heuristic: Method | None = None

    is_exact: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.formulation not in MAX_ARCS:
            raise InputError(f"the formulation is tight or paper, not {self.formulation!r}")
        object.__setattr__(self, "solver", self.solver.lower())
        backends.require_installed(self.solver)

    @property
    def name(self) -> str:
        return "exact" if self.formulation == "tight" else "exact-paper"

    def require_fits(self, instance: Instance) -> None:
        arcs, limit = instance.n_cars * instance.n_cities**2, MAX_ARCS[self.formulation]
        if arcs > limit:
            raise InputError(
                f"{instance.name} is too large for the {self.formulation} model: cars × cities² is "
                f"{arcs:,}, past the limit of {limit:,}. `qcars-bench solve` finds a good tour."
            )

    def prepare(self) -> None:
        if self.heuristic:
            self.heuristic.prepare()
        _load(self.formulation, self.solver)

    def search(self, monitor: Monitor) -> None:
        from models.formulations import complete_model, tight
        from models.matrix import compile_model

        instance, checkpoint = monitor.instance, checkpoint_of(monitor)
        open_run(monitor)
        warm_start = WarmStart(self.heuristic, monitor)
        warm_start.first()
        lp_solver = backends.lp_solver(self.solver) if self.formulation == "tight" else None
        with suppress(StoppedError):
            checkpoint()
            if lp_solver:
                from models.search.tree import Tree

                compiled = compile_model(tight.build(instance, checkpoint), checkpoint)
                Tree(compiled, lp_solver, monitor).run(warm_start.between_nodes)
            else:
                from models.mip import MipSearch

                model = complete_model(instance, self.formulation, checkpoint)
                compiled = compile_model(model, checkpoint)
                del model
                MipSearch(compiled, backends.mip_solver(self.solver), monitor).run()


@cache
def _load(formulation: str, solver: str) -> None:
    for module in ("models.formulations", "models.mip"):
        import_module(module)
    if backends.lp_solver(solver) and formulation == "tight":
        from qcars.compiled import compiling

        with compiling("the cuts"):
            Exact(solver=solver).search(Monitor(generate(6, 2), Stop()))
