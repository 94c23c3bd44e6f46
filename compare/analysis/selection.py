"""Chooses among a store's methods and instances by the names that a user gives."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

from compare.methods.parameters import parse_method, split_label, split_methods
from compare.methods.values import literal
from qcars import InputError
from qcars.errors import suggestion
from qcars.library.catalogue import SET_NAMES, catalogue


def chosen_methods(wanted: Sequence[str], specs: dict[str, str]) -> dict[str, str]:
    """The new label for each chosen one, in the order of `wanted`.

    Args:
        wanted: Such as `grasp`, for all of its variants, `grasp[alpha=0.1]` or `G=grasp`.
        specs: For each label in the store, what the method would be called without it.
    """
    labels: dict[str, str] = {}
    for text in (part for item in wanted for part in split_methods(item)):
        label, name = ("", text) if text in specs else split_label(text)
        found = [old for old in specs if old == name]
        found = found or [old for old, spec in specs.items() if _fits(name, old, spec)]
        if not found:
            hint = suggestion(name, specs) or f" It has {', '.join(specs):.300}."
            raise InputError(f"the store has no method {name!r}.{hint}")
        for old in found:
            parameters = "".join(old.partition("[")[1:]) if len(found) > 1 else ""
            labels[old] = label + parameters if label else labels.get(old, old)
    for old, new in labels.items():
        if others := [other for other in labels if labels[other] == new and other != old]:
            raise InputError(f"{old} and {others[0]} cannot both be called {new}")
    return labels


def _fits(name: str, *known: str) -> bool:
    """Whether one of `known` has this name, and one of the given values for each parameter."""
    stem, grid = parse_method(name)
    for text in known:
        if text.partition("[")[0].lower() == stem.lower():
            own = _values(text)
            if all(own.get(key) in [literal(v) for v in values] for key, values in grid.items()):
                return True
    return False


def _values(label: str) -> dict[str, Any]:
    pairs = (pair.partition("=") for pair in label.replace("[", ",").replace("]", "").split(","))
    return {key: literal(value) for key, sign, value in pairs if sign}


def chosen_instances(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """Those of `names` that a name, a pattern such as `Brasil*`, or a set stands for."""
    chosen: dict[str, None] = {}
    for item in wanted:
        for text in [item] if item in names else filter(None, map(str.strip, item.split(","))):
            word = text.lower()
            found = [n for n in names if n.lower() == word or fnmatchcase(n.lower(), word)]
            if not found and word in SET_NAMES:
                found = [entry.name for entry in catalogue(word) if entry.name in names]
            if not found:
                raise InputError(f"the store has no instance {text!r}.{suggestion(text, names)}")
            chosen |= dict.fromkeys(found)
    return list(chosen)
