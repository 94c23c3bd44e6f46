"""A linear program as arrays, which is how every back end takes it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qcars.numeric import Bools, Floats


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x` for `0 <= x <= upper`, where each row is `>= rhs`, or `==` if `equal`.

    Column k has the entries `values[starts[k]:starts[k + 1]]`, in those of `rows`.
    """

    cost: Floats
    upper: Floats
    starts: NDArray[np.int32]
    rows: NDArray[np.int32]
    values: Floats
    rhs: Floats
    equal: Bools

    def column_of_entries(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.cost)), np.diff(self.starts))
