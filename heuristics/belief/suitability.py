"""Whether belief propagation can work on an instance. This is known before anything is compiled."""

import numpy as np

from qcars import Instance
from qcars.numeric import Floats, Ints

# On fewer cities, even random roads form too many short cycles.
_MIN_CITIES = 80
# The share of pairs among a city's nearest that are near each other. It is at most 0.1 on unrelated
# costs, from 0.1 to 0.25 on a map with much noise, and over 0.5 on a plain map.
_MAX_CLUSTERING = 0.35
_NEAREST = 6
_SAMPLED_CITIES = 24


def is_tree_like(instance: Instance) -> bool:
    """Whether the cheap roads form few triangles, in which a message would return to its sender."""
    cities = instance.n_cities
    if cities < _MIN_CITIES:
        return False
    shares = []
    for number, city in enumerate(np.linspace(0, cities - 1, _SAMPLED_CITIES).astype(int)):
        matrix = instance.cost[number % instance.n_cars]
        [near] = _nearest(matrix, np.array([city]))
        is_linked = (_nearest(matrix, near)[:, :, None] == near).any(axis=1)
        share = (is_linked | is_linked.T).sum() / (_NEAREST * (_NEAREST - 1))
        is_open = np.isfinite(matrix[city, near])
        if is_open.any():
            # A network of very few roads may have no triangles, and yet be a plain map.
            shares.append(share if is_open.all() else 1)
    return bool(shares and np.mean(shares) <= _MAX_CLUSTERING)


def _nearest(matrix: Floats, cities: Ints) -> Ints:
    """Ties are broken at random, or the same few cities would be everybody's neighbours."""
    rows = matrix[cities]
    rows[np.arange(len(cities)), cities] = np.inf
    noise = 1 + 1e-12 * np.random.default_rng(cities).random(rows.shape)
    return np.argpartition((rows + 1e-100) * noise, _NEAREST)[:, :_NEAREST]
