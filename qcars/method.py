"""What a method is, and the one way to run one."""

import signal
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from qcars.errors import InputError
from qcars.instance import Instance
from qcars.monitor import Monitor
from qcars.result import Result
from qcars.solution import Solution
from qcars.stop import Stop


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
        return {key: v.name if isinstance(v, Method) else v for key, v in values.items()}


def solve(
    instance: Instance,
    method: Method,
    *,
    seed: int = 0,
    stop: Stop | None = None,
    start: Solution | None = None,
    on_start: Callable[[Monitor], None] | None = None,
    on_tour: Callable[[Monitor], None] | None = None,
) -> Result:
    """Run `method` and return its checked result.

    Ctrl-C or SIGTERM ends the run with its best tour and `stopped_by == "interrupt"`.

    Args:
        stop: When to end. If it might never be met, the method's default budget is added.
        start: A feasible tour to beat.
        on_start: Called once with the monitor, to watch or interrupt the run from elsewhere.
        on_tour: Called with the monitor at each better tour.
    """
    require_seed(seed)
    stop = stop or Stop()
    if not stop.is_finite:
        stop |= method.budget(instance, timed=False)
    method.require_fits(instance)
    method.prepare()
    settings = method.settings() | {"stop": stop.rules()}
    monitor = Monitor(
        instance, stop, method=method.name, seed=seed, settings=settings, on_tour=on_tour
    )
    with on_interrupt(monitor.interrupt):
        if on_start:
            on_start(monitor)
        if start:
            monitor.offer(start)
        method.search(monitor)
        return monitor.result()


def require_seed(seed: int) -> None:
    if not 0 <= seed < 2**63:
        raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {seed}")


@contextmanager
def on_interrupt(action: Callable[[], None]) -> Iterator[None]:
    """Within this, Ctrl-C and SIGTERM call `action`. Only the main thread hears signals."""
    is_main = threading.current_thread() is threading.main_thread()
    kinds = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    previous = {kind: signal.signal(kind, lambda *_: action()) for kind in kinds}
    try:
        yield
    finally:
        for kind, handler in previous.items():
            signal.signal(kind, handler)
