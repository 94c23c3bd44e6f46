"""A user's Python function, or subclass of `Method`, as a method."""

import inspect
import random
import re
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from compare.methods.isolation import stdout_to_stderr
from compare.methods.parameters import ANY_KEY, Defaults, defaults_of
from compare.methods.user_code import Code, ObjectCode, describe_error
from compare.methods.user_method import DEFAULT_SECONDS, UserMethod, accept, timed_out, with_grace
from heuristics import RuinRecreate
from qcars import (
    InputError,
    Instance,
    Method,
    Monitor,
    Result,
    Solution,
    SolverError,
    Stop,
    generate,
)
from qcars.formats.solution_file import Claim, claim_from_record
from qcars.method import preparing_in_full
from qcars.system.signals import on_interrupt

# A function is given those of these that it names, after the instance.
_SUPPLIED = ("seed", "time_limit", "quota", "settings")
# How long after 110 % of its time limit a plug-in is interrupted.
GRACE_SECONDS = 3.0


class _TimeLimitExceeded(BaseException):
    """Not an Exception, which the user's code might catch."""


@dataclass(frozen=True)
class Plugin(UserMethod):
    """It holds no loaded code, so that it can be sent to any worker."""

    label: str
    code: Code
    parameters: dict[str, Any]

    @classmethod
    def of(cls, label: str, code: Code, parameters: dict[str, Any]) -> "Plugin":
        plugin = cls(label, code, parameters)
        plugin._own_method()
        return plugin

    @staticmethod
    def defaults(code: Code) -> Defaults:
        target = code.load()
        defaults = defaults_of(target)
        if _is_method_class(target):
            return defaults
        if not defaults:
            raise InputError(f"{name_of(target)} must take the instance as its first argument")
        own = {key: defaults[key] for key in list(defaults)[1:] if key not in _SUPPLIED}
        return own | ({ANY_KEY: None} if "settings" in defaults else {})

    @property
    def name(self) -> str:
        return self.label

    @cached_property
    def is_exact(self) -> bool:  # type: ignore[override]
        """What a subclass of `Method` says of itself. A function never is."""
        target = self.code.load()
        return (isinstance(target, Method) or _is_method_class(target)) and target.is_exact

    def home(self) -> Path | None:
        return self.code.home()

    def process_key(self) -> object:
        return self.code

    def settings(self) -> dict[str, Any]:
        return dict(self.parameters)

    def revision(self) -> str:
        return self.code.revision()

    def iteration_note(self) -> str | None:
        target = self.code.load()
        if isinstance(target, Method) or _is_method_class(target):
            return None
        if inspect.isgeneratorfunction(target):
            return (
                "is a generator, so each yield counts as an iteration, whatever work lies between"
            )
        return "counts no iterations, unless it yields tours: then each yield is one"

    def budget(self, instance: Instance, timed: bool) -> Stop:
        with self._running():
            own = self._own_method()
            return (own.budget(instance, timed) if own else Stop()) | Stop(seconds=DEFAULT_SECONDS)

    def require_fits(self, instance: Instance) -> None:
        with self.code.running(), stdout_to_stderr():
            if own := self._own_method():
                own.require_fits(instance)

    def prepare(self) -> None:
        with self._running():
            uses_building_blocks = _uses_building_blocks(self.code)
        if uses_building_blocks:
            # All of it, since such code may well run the whole heuristic too.
            RuinRecreate().prepare()
        with self._running(), preparing_in_full():
            if own := self._own_method():
                own.prepare()
            else:
                _warm_up(self.code.load())

    def search(self, monitor: Monitor) -> None:
        try:
            with self._running(), on_interrupt(_raise_interrupt), _alarm(monitor):
                own = self._own_method()
                function = self.code.load()
                random.seed(monitor.seed)
                np.random.seed(monitor.seed % 2**32)
                if own:
                    own.search(monitor)
                    return
                answer = function(monitor.instance, **self._arguments(function, monitor))
                for found in answer if inspect.isgenerator(answer) else [answer]:
                    if found is not None:
                        accept(_claim(found), monitor)
                    monitor.iterations += 1
                    if monitor.stopped_by():
                        return
        except KeyboardInterrupt:
            monitor.interrupt()
        except _TimeLimitExceeded:
            if monitor.best is None:
                raise SolverError(timed_out(monitor.stop)) from None

    def _own_method(self) -> Method | None:
        target = self.code.load()
        if isinstance(target, Method):
            return target
        return target(**self.parameters) if _is_method_class(target) else None

    def _arguments(self, function: Any, monitor: Monitor) -> dict[str, Any]:
        wanted = defaults_of(function)
        seconds = monitor.stop.seconds or DEFAULT_SECONDS
        values = monitor.seed, seconds, monitor.instance.quota, self.settings()
        supplied = dict(zip(_SUPPLIED, values, strict=True))
        if ANY_KEY in wanted:
            wanted |= dict.fromkeys(["seed", "time_limit", *self.parameters])
        return {key: value for key, value in (supplied | self.parameters).items() if key in wanted}

    @contextmanager
    def _running(self) -> Iterator[None]:
        try:
            with self.code.running(), stdout_to_stderr():
                yield
        except SolverError:
            raise
        except (Exception, SystemExit) as error:
            raise SolverError(describe_error(error)) from error


@dataclass(frozen=True)
class OwnMethod(Plugin):
    """A `Method` object of the user's. It keeps its own budget and settings."""

    @classmethod
    def wrapping(cls, method: Method) -> "OwnMethod":
        return cls(method.name, ObjectCode.of(method), method.settings())

    def revision(self) -> str:
        return f"{self.code.load().revision()}@{self.code.revision()}"

    def budget(self, instance: Instance, timed: bool) -> Stop:
        return self.code.load().budget(instance, timed)


def name_of(target: Any) -> str:
    """Of a function, a class, a partial function or another object that can be called."""
    stated = getattr(target, "name", None) if _is_method_class(target) else None
    named = getattr(target, "func", target)
    return stated if isinstance(stated, str) else getattr(named, "__name__", type(named).__name__)


@lru_cache(64)
def _uses_building_blocks(code: Code) -> bool:
    """Whether loading it imports them, or its module names one that it may import later."""
    target = code.load()
    if "heuristics.building_blocks" in sys.modules:
        return True
    source = ""
    with suppress(OSError, TypeError):
        source = inspect.getsource(inspect.getmodule(target) or target)
    return bool(re.search(r"(?s)\b(from|import) heuristics\b.*\b(assign_cars|improve)\b", source))


@lru_cache(64)
def _warm_up(function: Any) -> None:
    """Once in each process: the function's attribute `warm_up`, or its module's function."""
    module = sys.modules.get(getattr(function, "__module__", ""))
    warm_up = getattr(function, "warm_up", None) or getattr(module, "warm_up", None)
    if callable(warm_up):
        warm_up(*[generate(8, 2)][: len(defaults_of(warm_up))])


@contextmanager
def _alarm(monitor: Monitor) -> Iterator[None]:
    """Break in on code that runs past its limit and grace, so that its tours can be kept."""
    seconds = monitor.stop.seconds
    if not seconds or seconds > 1e8 or threading.current_thread() is not threading.main_thread():
        yield
        return

    def raise_timeout(*_: object) -> None:
        raise _TimeLimitExceeded

    previous = signal.signal(signal.SIGALRM, raise_timeout)
    timer = signal.setitimer(signal.ITIMER_REAL, with_grace(seconds, GRACE_SECONDS))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, previous)


def _is_method_class(target: Any) -> bool:
    return isinstance(target, type) and issubclass(target, Method)


def _claim(found: Any) -> Claim:
    if isinstance(found, Solution):
        return Claim(found)
    if isinstance(found, Result):
        found = found.to_dict()
    elif isinstance(found, tuple | list) and len(found) in (2, 3):
        found = dict(zip(("tour", "cars", "cost"), found, strict=False))
    try:
        return claim_from_record(found)
    except InputError as error:
        raise SolverError(f"it must return (tour, cars) or a Solution: {error}") from None


def _raise_interrupt() -> None:
    """A user's function does not ask the monitor whether to stop."""
    raise KeyboardInterrupt
