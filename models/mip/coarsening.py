"""Small whole prices for a MIP solver, and the way back from its bound to a true one.

A solver's tolerances are fixed, so among costs of very different sizes its bound can be false.
It is given only whole numbers that add up to at most `MOST` in a good tour, which it tells apart.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from models.groundwork.precision import Precision
from qcars.numeric import Bools, Floats

MOST = 10**7
_PENALTIES_TRIED = 8


class Coarsening(NamedTuple):
    """A cost of q · `penalty` + r units has the price (q · `stand_in` + r) // `divisor`.

    The r of a whole tour add up to less than `stand_in`, so the first part keeps all tours in
    their order. Only the division loses anything, and it rounds down.
    """

    prices: Floats
    usable: Bools
    unit: Fraction
    penalty: int
    stand_in: int
    divisor: int

    @classmethod
    def of(
        cls, cost: Floats, precision: Precision, best: Fraction | None, terms: int
    ) -> "Coarsening":
        """A tour pays for at most `terms` columns. Those dearer than `best` are not usable."""
        unit = precision.unit(best)
        top = (precision.cutoff(None) if best is None else best) // unit
        whole = precision.whole(cost, unit, top + 1)
        usable = (whole <= top) & (cost < np.inf)
        whole = np.where(usable, whole, 0)
        penalty, stand_in = _compression(np.unique(whole), top, terms) if top > MOST else (1, 1)
        divisor = (top // penalty + 1) * stand_in // (MOST + 2) + 1
        prices = (whole // penalty * stand_in + whole % penalty) // divisor
        return cls(prices.astype(np.float64), usable, unit, penalty, stand_in, divisor)

    def true_bound(self, price: int) -> Fraction:
        """No tour whose price is at least `price` costs less than this."""
        penalties, rest = divmod(price * self.divisor, self.stand_in)
        return (penalties * self.penalty + rest) * self.unit


def _compression(values: np.ndarray, top: int, terms: int) -> tuple[int, int]:
    """The penalty and stand-in that shrink the costs most; 1 and 1 if there is no penalty."""
    jumps = np.argsort((values[:-1] + 1).astype(np.float64) / values[1:].astype(np.float64))
    after_jumps = [int(value) for value in values[1:][jumps[:_PENALTIES_TRIED]]]
    rounded = [int(str(value)[0]) * 10 ** (len(str(value)) - 1) for value in after_jumps]
    choices = [(1, 1)] + [(p, terms * int((values % p).max()) + 1) for p in after_jumps + rounded]
    return min((c for c in choices if c[1] <= c[0]), key=lambda c: (top // c[0] + 1) * c[1])
