"""A case's costs as whole numbers."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from models.groundwork.precision import Precision
from qcars.numeric import Floats

# For the duals, the dearest tour of interest is scaled to about 2 ** BITS.
BITS = 42


class Grid(NamedTuple):
    """`whole` is in multiples of `unit`. Tours of up to `limit` would be better than the best."""

    cost_of_best: Fraction | None
    unit: Fraction
    limit: int
    whole: np.ndarray

    @classmethod
    def of(cls, precision: Precision, cost: Floats, best: Fraction | None) -> "Grid":
        unit = precision.unit(best)
        limit = precision.cutoff(best) // unit
        return cls(best, unit, limit, precision.whole(cost, unit, limit + 1))

    @property
    def shift(self) -> int:
        return BITS - (self.limit + 1).bit_length()

    def shifted(self, shift: int) -> np.ndarray:
        """The costs times 2 ** `shift`, rounded down. Beyond the grid's own shift, as Python's."""
        whole = self.whole if shift == self.shift else self.whole.astype(object)
        whole = whole << shift if shift >= 0 else whole >> -shift
        return whole.astype(np.int64, copy=False) if shift == self.shift else whole
