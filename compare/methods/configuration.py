"""A method with its parameters filled in: one column of a comparison."""

from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

from compare.methods.parameters import ANY_KEY, REQUIRED, Grid, converted, parse_method, shown
from compare.methods.registry import Recipe, find_recipe, plugin_recipe
from heuristics import Grasp, RuinRecreate
from models import DynamicProgram, Exact
from qcars import InputError, Method, Stop
from qcars.errors import suggestion

# The rules of `Stop` can be set for one method, as if they were its parameters.
_STOP_KEYS = {"iterations": 0, "stagnation": 0, "time_limit": 0.0, "target": 0.0}


@dataclass(frozen=True)
class Contender:
    """`stop` holds the rules of this method alone, which go before the experiment's."""

    label: str
    method: Method
    stop: Stop = field(default_factory=Stop)


def contenders(*specs: str) -> list[Contender]:
    """One for each combination of values in specs such as `grasp[alpha=0.1,0.5]`."""
    return expand([read_spec(spec) for spec in specs], {})


def contenders_of(method: Any) -> list[Contender]:
    """Of anything that an experiment takes as a method."""
    from compare.methods.user_method import UserMethod
    from compare.methods.plugin import OwnMethod, name_of
    from compare.methods.user_code import ObjectCode

    if isinstance(method, str):
        return contenders(method)
    if isinstance(method, Method):
        method = Contender(method.name, method)
    if isinstance(method, Contender):
        is_ready = isinstance(method.method, UserMethod) or _is_ours(method.method)
        return [method if is_ready else replace(method, method=OwnMethod.wrapping(method.method))]
    if not callable(method):
        raise InputError(f"{method!r:.60} is no method: give a name, a Method or a function")
    return expand([(plugin_recipe(name_of(method), ObjectCode.of(method)), {})], {})


def _is_ours(method: Method) -> bool:
    heuristic = getattr(method, "heuristic", None)
    return type(method) in (Exact, DynamicProgram, Grasp, RuinRecreate) and (
        heuristic is None or _is_ours(heuristic)
    )


def read_spec(spec: str, folder: Path = Path()) -> tuple[Recipe, Grid]:
    name, grid = parse_method(spec)
    return find_recipe(name, folder), grid


def expand(chosen: list[tuple[Recipe, Grid]], shared: Grid) -> list[Contender]:
    """`shared` goes to each method that has the parameter, and at least one must."""
    for key in shared:
        if not any(takes(recipe, key) for recipe, _ in chosen):
            raise unknown_parameter(key, [recipe for recipe, _ in chosen])
    found: dict[str, Contender] = {}
    for recipe, own in chosen:
        grid = {key: values for key, values in shared.items() if takes(recipe, key)} | own
        for key, values in grid.items():
            if not values:
                raise InputError(f"{recipe.name}: {key} has no value")
        for choice in product(*grid.values()):
            contender = _contender(recipe, dict(zip(grid, choice, strict=True)))
            if found.setdefault(contender.label, contender) != contender:
                raise InputError(f"two different methods are called {contender.label}")
    return list(found.values())


def _contender(recipe: Recipe, given: dict[str, Any]) -> Contender:
    for key in given:
        if not takes(recipe, key):
            raise unknown_parameter(key, [recipe])
    try:
        defaults = _STOP_KEYS | recipe.defaults
        given = {key: converted(key, given[key], defaults.get(key)) for key in sorted(given)}
        for key, default in recipe.defaults.items():
            if default is REQUIRED and key != ANY_KEY and key not in given:
                raise InputError(f"the parameter {key} needs a value")
        rules = {
            key: given[key] for key in given if key in _STOP_KEYS and key not in recipe.defaults
        }
        method = recipe.make(**{key: given[key] for key in given if key not in rules})
        stop = Stop(seconds=rules.pop("time_limit", None), **rules)
    except InputError as error:
        raise InputError(f"{recipe.name}: {error}") from None
    if method.is_exact and (stop.iterations or stop.stagnation):
        raise InputError(f"{recipe.name} is exact, and counts no iterations")
    listed = ",".join(f"{key}={shown(value)}" for key, value in given.items())
    return Contender(f"{recipe.name}[{listed}]" if listed else recipe.name, method, stop)


def takes(recipe: Recipe, key: str) -> bool:
    return key in recipe.defaults or key in _STOP_KEYS or ANY_KEY in recipe.defaults


def unknown_parameter(key: str, recipes: list[Recipe]) -> InputError:
    keys = list(dict.fromkeys([*(key for r in recipes for key in r.defaults), *_STOP_KEYS]))
    hint = suggestion(key, keys) or f" Choose from {', '.join(keys)}."
    return InputError(f"{key!r} is no parameter of {' or '.join(r.name for r in recipes)}.{hint}")
