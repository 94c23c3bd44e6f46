"""Chooses the hand-overs of a run, which its messages cannot move."""

from itertools import pairwise

import numpy as np

from heuristics.belief.graph import Rentals
from heuristics.belief.terms import Terms
from qcars.numeric import Floats, Ints

# The cheapest chains that are extended by each further car.
_CHAINS = 40
# The noise on each city's cost as a hand-over, in units.
_NOISE = 2.0


def cheap_rentals(
    fee: Floats, terms: Terms, price: float, cars: Ints, random: np.random.Generator
) -> Rentals:
    """A cheap chain of fees for the cars in this order, with cheap roads at each hand-over.

    If what is closed allows no chain, the last cars are left out.
    """
    cities = np.arange(len(terms.bonus))
    chains = np.zeros((1, 1), dtype=np.int64)
    costs = np.zeros(1)
    rentals = Rentals(cars[:1].copy(), np.zeros(2, dtype=np.int64))
    for count, (car, following) in enumerate(pairwise(cars), start=2):
        extended = costs[:, None] + fee[car, chains[:, -1]]
        extended[np.arange(len(chains))[:, None], chains] = np.inf
        parent = extended.argmin(axis=0)
        costs = extended[parent, cities] + terms.cheapest[-1, car] + terms.cheapest[0, following]
        costs += _NOISE * terms.unit * random.random(len(cities))
        costs -= price * terms.bonus + 2 * terms.potential * (terms.fixed_prize > 0)
        home = costs + fee[following, :, 0]
        chains = np.column_stack([chains[parent], cities])
        if home.min() < np.inf:
            rentals = Rentals(cars[:count].copy(), np.append(chains[home.argmin()], 0))
        kept = np.argsort(costs, kind="stable")[:_CHAINS]
        chains, costs = chains[kept], costs[kept]
    return rentals
