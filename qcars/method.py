"""What a method is, and the one way to run one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from qcars.errors import InputError
from qcars.instance import Instance
from qcars.monitor import Monitor
from qcars.numeric import built_in
from qcars.result import Result
from qcars.solution import Solution
from qcars.stop import Stop
from qcars.system.signals import on_interrupt, pass_on


@dataclass(frozen=True)
class Method(ABC):
    """A way to solve instances. The fields of a subclass are its parameters."""

    # Raise it when a seed no longer gives the same result, so that stored runs are not reused.
    version: ClassVar[int] = 1
    # An exact method proves bounds, counts no iterations, and is run once whatever the seeds.
    is_exact: ClassVar[bool] = False

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def search(self, monitor: Monitor) -> None:
        """Offer tours and bounds to `monitor` until it says to stop."""

    def prepare(self) -> None:  # noqa: B027
        """Import and compile what the search needs. This is not timed."""

    def staged(self, instance: Instance) -> AbstractContextManager["Method"]:
        """The method made ready for one run, as by writing a program's input. This is not timed."""
        return nullcontext(self)

    def require_fits(self, instance: Instance) -> None:  # noqa: B027
        """Raise InputError if the instance is past this method's limits."""

    def budget(self, instance: Instance, timed: bool) -> Stop:
        """The default effort. `timed` says that a time limit will cap the run as well."""
        return Stop()

    def revision(self) -> str:
        """Stored runs of another revision are not reused."""
        return str(self.version)

    def settings(self) -> dict[str, Any]:
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {key: v.name if isinstance(v, Method) else built_in(v) for key, v in values.items()}


def solve(
    instance: Instance,
    method: Method,
    *,
    seed: int = 0,
    stop: Stop | None = None,
    start: Solution | None = None,
    on_start: Callable[[Monitor], None] | None = None,
    on_tour: Callable[[Monitor], None] | None = None,
    pass_signals: bool = False,
) -> Result:
    """Run `method` and return its checked result.

    Ctrl-C or SIGTERM ends the run with its best tour and `stopped_by == "interrupt"`.

    Args:
        stop: When to end. If it might never be met, the method's default budget is added.
        start: A feasible tour to beat.
        on_start: Called once with the monitor, to watch or interrupt the run from elsewhere.
        on_tour: Called with the monitor at each better tour.
        pass_signals: Once the run has ended, raise such a signal again, so that it also ends the
            caller. Ctrl-C then raises KeyboardInterrupt, whose `result` is the run's. SIGTERM
            goes to the caller's handler or else ends the process, so save tours in `on_tour`.
    """
    seed = built_in(seed)
    require_seed(seed)
    stop = stop or Stop()
    if not stop.is_finite:
        stop |= method.budget(instance, timed=False)
    method.require_fits(instance)
    method.prepare()
    settings = method.settings() | {"stop": stop.rules()}
    with method.staged(instance) as ready:
        monitor = Monitor(
            instance, stop, method=method.name, seed=seed, settings=settings, on_tour=on_tour
        )
        with on_interrupt(monitor.interrupt) as heard:
            if on_start:
                on_start(monitor)
            if start:
                monitor.offer(start)
            ready.search(monitor)
            result = monitor.result()
    if pass_signals:
        pass_on(heard, result)
    return result


def require_seed(seed: int) -> None:
    if not 0 <= seed < 2**63:
        raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {seed}")
