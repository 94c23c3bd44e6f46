"""A user's Python function, or subclass of `Method`, as a method."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import Any

from compare.methods.claims import DEFAULT_SECONDS, accept
from compare.methods.parameters import ANY_KEY, Defaults, defaults_of
from compare.methods.user_code import FileCode, InstalledCode, describe_error
from qcars import InputError, Instance, Method, Monitor, Result, Solution, SolverError, Stop
from qcars.formats.solution_file import Claim, claim_from_record
from qcars.method import on_interrupt

# A function is given those of these that it names, after the instance.
_SUPPLIED = ("seed", "time_limit", "quota", "settings")


@dataclass(frozen=True)
class Plugin(Method):
    """It holds no loaded code, so that it can be sent to any worker."""

    label: str
    code: FileCode | InstalledCode
    parameters: dict[str, Any]
    code_revision: str

    @classmethod
    def of(cls, label: str, code: FileCode | InstalledCode, parameters: dict[str, Any]) -> "Plugin":
        plugin = cls(label, code, parameters, code.revision())
        plugin._own_method()
        return plugin

    @staticmethod
    def defaults(code: FileCode | InstalledCode) -> Defaults:
        target = code.load()
        defaults = defaults_of(target)
        if _is_method_class(target):
            return defaults
        if not defaults:
            raise InputError(f"{target.__name__} must take the instance as its first argument")
        own = {key: defaults[key] for key in list(defaults)[1:] if key not in _SUPPLIED}
        return own | ({ANY_KEY: None} if "settings" in defaults else {})

    @property
    def name(self) -> str:
        return self.label

    def settings(self) -> dict[str, Any]:
        return dict(self.parameters)

    def revision(self) -> str:
        return f"{getattr(self.code, 'attribute', '')}@{self.code_revision}"

    def budget(self, instance: Instance, timed: bool) -> Stop:
        own = self._own_method()
        return (own.budget(instance, timed) if own else Stop()) | Stop(seconds=DEFAULT_SECONDS)

    def require_fits(self, instance: Instance) -> None:
        if own := self._own_method():
            own.require_fits(instance)

    def prepare(self) -> None:
        if own := self._own_method():
            with self._running():
                own.prepare()

    def search(self, monitor: Monitor) -> None:
        own, function = self._own_method(), self.code.load()
        try:
            with self._running(), on_interrupt(_raise_interrupt):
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

    def _own_method(self) -> Method | None:
        target = self.code.load()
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
            with self.code.running(), redirect_stdout(sys.stderr):
                yield
        except SolverError:
            raise
        except (Exception, SystemExit) as error:
            raise SolverError(describe_error(error)) from error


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
