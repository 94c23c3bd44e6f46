"""A linear program as arrays, which is how every back end takes it."""

from dataclasses import dataclass
from typing import Any

from qcars.numeric import Bools, Floats


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` for `0 <= x <= upper`, where `rows @ x >= rhs`, or `==` if `equal`."""

    cost: Floats
    upper: Floats
    rows: Any
    rhs: Floats
    equal: Bools
