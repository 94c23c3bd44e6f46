"""The dynamic program as a method."""

from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from models.common.initial_bounds import set_initial_bounds
from models.common.stopping import StoppedError
from qcars import InputError, Instance, Method, Monitor, Stop, generate

# Each takes 10 bytes in the main tables, or 18 where costs have more digits than a float.
MAX_STATES = 40_000_000


@dataclass(frozen=True)
class DynamicProgram(Method):
    """Held and Karp's dynamic program, extended to cars. It has no parameters.

    It proves instances of up to 17 cities with 5 cars, or 20 with 2, and refuses larger ones.
    """

    is_exact: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return "dp"

    def require_fits(self, instance: Instance) -> None:
        others = instance.n_cities - 1
        if 2 ** (instance.n_cars + others) * others > MAX_STATES:
            raise InputError(
                f"{instance.name} is too large for dp: {instance.n_cities} cities with "
                f"{instance.n_cars} cars is past the limit of {MAX_STATES:,} states "
                "(17 cities with 5 cars, or 20 with 2). Use the method exact."
            )

    def prepare(self) -> None:
        from qcars.system.compilation import warm_up

        warm_up("dp", _tiny_run)

    def search(self, monitor: Monitor) -> None:
        from models.dp.tables import optimal_tour

        precision = set_initial_bounds(monitor)
        with suppress(StoppedError):
            if tour := optimal_tour(monitor, precision):
                monitor.offer(tour)
            monitor.prove(monitor.cost)


def _tiny_run() -> None:
    DynamicProgram().search(Monitor(generate(3, 2), Stop()))
