"""The ways in which a call fails on purpose, or warns."""

import difflib
import logging
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input or usage. The message gives the cause and the place, and is fit to show as is."""


class OtherProblemError(InputError):
    """A sound file that holds something other than our problem, such as a CVRP instance."""


class SolverError(RuntimeError):
    """A method failed, or made a claim that the checker refutes."""


class RefutedError(SolverError):
    """A tour contradicts what a method has claimed, so none of its bounds can be trusted."""


def announce(notice: object) -> None:
    """Tell the user of input that was read, but perhaps not as it was meant."""
    logging.getLogger("qcars").warning("%s", notice)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that names the choices nearest to a misspelt word; empty if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower, n=3)
    return f" Did you mean {' or '.join(by_lower[match] for match in near)}?" if near else ""
