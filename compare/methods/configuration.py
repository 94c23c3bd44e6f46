"""A configuration: a method with a value for each parameter. It is one column of a comparison."""

from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from compare.methods.parameters import ANY_KEY, REQUIRED, Grid, converted, parse_method, shown
from compare.methods.registry import MethodFactory, find_factory, plugin_factory
from heuristics import Grasp, RuinRecreate
from models import DynamicProgram, Exact
from qcars import InputError, Method, Stop
from qcars.errors import suggestion

# The rules of `Stop` can be set for one method, as if they were its parameters.
_STOP_KEYS = {"iterations": 0, "stagnation": 0, "time_limit": 0.0, "target": 0.0}


@dataclass(frozen=True)
class Configuration:
    """`stop` holds the rules of this method alone, which go before the experiment's."""

    label: str
    method: Method
    stop: Stop = field(default_factory=Stop)


def configurations(*specs: str) -> list[Configuration]:
    """One for each combination of values in specs such as `grasp[alpha=0.1,0.5]`."""
    return expand([read_spec(spec) for spec in specs], {})


def configurations_of(method: Any) -> list[Configuration]:
    """Of anything that an experiment takes as a method."""
    from compare.methods.plugin import OwnMethod, name_of
    from compare.methods.user_code import ObjectCode
    from compare.methods.user_method import UserMethod

    if isinstance(method, str):
        return configurations(method)
    if isinstance(method, Method):
        method = Configuration(method.name, method)
    if isinstance(method, Configuration):
        is_ready = isinstance(method.method, UserMethod) or _is_built_in(method.method)
        return [method if is_ready else replace(method, method=OwnMethod.wrapping(method.method))]
    if not callable(method):
        raise InputError(f"{method!r:.60} is no method: give a name, a Method or a function")
    return expand([(plugin_factory(name_of(method), ObjectCode.of(method)), {})], {})


def _is_built_in(method: Method) -> bool:
    heuristic = getattr(method, "heuristic", None)
    return type(method) in (Exact, DynamicProgram, Grasp, RuinRecreate) and (
        heuristic is None or _is_built_in(heuristic)
    )


def read_spec(spec: str, folder: Path = Path()) -> tuple[MethodFactory, Grid]:
    name, grid = parse_method(spec)
    return find_factory(name, folder), grid


def expand(chosen: list[tuple[MethodFactory, Grid]], shared: Grid) -> list[Configuration]:
    """`shared` goes to each method that has the parameter, and at least one must."""
    for key in shared:
        if not any(takes(factory, key) for factory, _ in chosen):
            raise unknown_parameter(key, [factory for factory, _ in chosen])
    found: dict[str, Configuration] = {}
    for factory, own in chosen:
        grid = {key: values for key, values in shared.items() if takes(factory, key)} | own
        for key, values in grid.items():
            if not values:
                raise InputError(f"{factory.name}: {key} has no value")
        for choice in product(*grid.values()):
            configuration = _configuration(factory, dict(zip(grid, choice, strict=True)))
            if found.setdefault(configuration.label, configuration) != configuration:
                raise InputError(f"two different methods are called {configuration.label}")
    return list(found.values())


def _configuration(factory: MethodFactory, given: dict[str, Any]) -> Configuration:
    for key in given:
        if not takes(factory, key):
            raise unknown_parameter(key, [factory])
    try:
        defaults = _STOP_KEYS | factory.defaults
        given = {key: converted(key, given[key], defaults.get(key)) for key in sorted(given)}
        for key, default in factory.defaults.items():
            if default is REQUIRED and key != ANY_KEY and key not in given:
                raise InputError(f"the parameter {key} needs a value")
        rules = {
            key: given[key] for key in given if key in _STOP_KEYS and key not in factory.defaults
        }
        method = factory.make(**{key: given[key] for key in given if key not in rules})
        stop = Stop(seconds=rules.pop("time_limit", None), **rules)
    except InputError as error:
        raise InputError(f"{factory.name}: {error}") from None
    if method.is_exact and (stop.iterations or stop.stagnation):
        raise InputError(f"{factory.name} is exact, and counts no iterations")
    listed = ",".join(f"{key}={shown(value)}" for key, value in given.items())
    return Configuration(f"{factory.name}[{listed}]" if listed else factory.name, method, stop)


def takes(factory: MethodFactory, key: str) -> bool:
    return key in factory.defaults or key in _STOP_KEYS or ANY_KEY in factory.defaults


def unknown_parameter(key: str, factories: list[MethodFactory]) -> InputError:
    keys = list(dict.fromkeys([*(key for r in factories for key in r.defaults), *_STOP_KEYS]))
    hint = suggestion(key, keys) or f" Choose from {', '.join(keys)}."
    return InputError(f"{key!r} is no parameter of {' or '.join(r.name for r in factories)}.{hint}")
