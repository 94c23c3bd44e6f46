"""One sum-product sweep over all cities at once, with reinforcement.

The loops run along the cities in single precision, so that they compile to vector instructions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.belief.graph import ALWAYS, FIRST_END, Graph
from qcars.system.kernels import inline_kernel, kernel

Singles = NDArray[np.float32]

# Weights and messages lie within 2 to the power of ± this, so that a product of four is finite.
_MAX_EXPONENT = np.float32(29)
_LARGEST = np.float32(2) ** _MAX_EXPONENT
_SMALLEST = np.float32(1) / _LARGEST
# The weight of skipping a city that must be visited.
_FORBIDDEN = _SMALLEST * _SMALLEST
# Reinforcement feeds back log-odds of at most ± this.
_MAX_LOG_ODDS = np.float32(17)
_ZERO = np.float32(0)
# The bits of a single-precision 1, and what a doubling adds to them.
_BITS_OF_ONE = np.float32(127 << 23)
_BITS_OF_DOUBLING = np.float32(1 << 23)


class Beliefs(NamedTuple):
    """The state of a run. All logarithms are to the base 2.

    Attributes:
        message: For each end, flat, by how much its city prefers to have that road.
        prior: For each end, its road's log-weight from its cost.
        penalty: For each end, what stray cycles have taken from that.
        log_odds: For each end, the log-odds that its road is driven.
        inflow: For each end, its road's weight times the message from the far city.
        others, pairs: For each end, the sum of the other inflows of its port, and the sum of their
            products in pairs.
        port_sum, port_pairs: The same for each whole port.
        skip: For each city, the weight of leaving it out.
        visit: For each stretch and city, the weight of a visit in that stretch.
        rest: For each stretch and city, the weight of all else: other stretches, and skipping.
    """

    message: Singles
    prior: Singles
    penalty: Singles
    log_odds: Singles
    inflow: Singles
    others: Singles
    pairs: Singles
    port_sum: Singles
    port_pairs: Singles
    skip: Singles
    visit: Singles
    rest: Singles

    @classmethod
    def of(cls, prior: np.ndarray, messages: np.ndarray) -> "Beliefs":
        """Both are shaped as the graph's ends."""
        message = np.append(np.zeros(FIRST_END), messages).astype(np.float32)
        message[ALWAYS] = _LARGEST
        slots, sides, stretches, cities = prior.shape
        ports = sides * stretches * cities
        shapes = [(slots, ports)] * 5 + [ports] * 2 + [cities] + [stretches * cities] * 2
        blanks = (np.zeros(shape, dtype=np.float32) for shape in shapes)
        return cls(message, prior.reshape(slots, ports).astype(np.float32), *blanks)


@inline_kernel
def rough_log(value: np.float32) -> np.float32:
    """Within 0.09, by reading a float's bits as an integer (Schraudolph)."""
    bits = np.float32(np.float32(value).view(np.int32))
    return (bits - _BITS_OF_ONE) * (np.float32(1) / _BITS_OF_DOUBLING)


@inline_kernel
def rough_power(exponent: np.float32, limit: np.float32) -> np.float32:
    """The inverse of `rough_log`, for an exponent that is first kept within ± `limit`."""
    bits = min(max(exponent, -limit), limit) * _BITS_OF_DOUBLING + _BITS_OF_ONE
    return np.int32(bits).view(np.float32)


@kernel
def sweep(graph: Graph, beliefs: Beliefs, reinforcement: float, penalty_decay: float) -> None:
    _receive(graph, beliefs, np.float32(reinforcement), np.float32(penalty_decay))
    _sum_others(beliefs)
    _weigh_states(graph, beliefs)
    _send(beliefs)


@kernel
def _receive(graph: Graph, beliefs: Beliefs, strength: np.float32, decay: np.float32) -> None:
    """A road's weight grows with `strength` times its log-odds, so that the beliefs freeze."""
    slots, ports = beliefs.inflow.shape
    for slot in range(slots):
        opposite = graph.opposite[slot].flat
        own = beliefs.message[FIRST_END + slot * ports :]
        inflow = beliefs.inflow[slot]
        log_odds = beliefs.log_odds[slot]
        penalty = beliefs.penalty[slot]
        prior = beliefs.prior[slot]
        for port in range(ports):
            inflow[port] = beliefs.message[opposite[port]]
        for port in range(ports):
            penalty[port] *= decay
            field = strength * min(max(log_odds[port], -_MAX_LOG_ODDS), _MAX_LOG_ODDS)
            inflow[port] *= rough_power(prior[port] + field - penalty[port], _MAX_EXPONENT)
            log_odds[port] = rough_log(inflow[port] * own[port])


@kernel
def _sum_others(beliefs: Beliefs) -> None:
    """From both directions, since a difference from the total would lose all its digits."""
    slots, ports = beliefs.inflow.shape
    total = beliefs.port_sum
    total_pairs = beliefs.port_pairs
    for is_backwards in range(2):
        for port in range(ports):
            total[port] = 0
            total_pairs[port] = 0
        for step in range(slots):
            slot = slots - 1 - step if is_backwards else step
            inflow = beliefs.inflow[slot]
            others = beliefs.others[slot]
            pairs = beliefs.pairs[slot]
            if is_backwards:
                for port in range(ports):
                    pairs[port] += total_pairs[port] + others[port] * total[port]
                    others[port] += total[port]
            else:
                for port in range(ports):
                    pairs[port] = total_pairs[port]
                    others[port] = total[port]
            for port in range(ports):
                total_pairs[port] += total[port] * inflow[port]
                total[port] += inflow[port]


@kernel
def _weigh_states(graph: Graph, beliefs: Beliefs) -> None:
    """A visit takes two roads of one stretch: one of each side, if there are two."""
    _, sides, stretches, cities = graph.opposite.shape
    arriving = beliefs.port_sum[(sides - 1) * len(beliefs.visit) :]
    for port in range(len(beliefs.visit)):
        directed = beliefs.port_sum[port] * arriving[port]
        beliefs.visit[port] = directed if sides == 2 else beliefs.port_pairs[port]
    for stretch in range(stretches):
        rest = beliefs.rest[stretch * cities :]
        for city in range(cities):
            rest[city] = beliefs.skip[city]
        for other in range(stretches):
            if other != stretch:
                visit = beliefs.visit[other * cities :]
                for city in range(cities):
                    rest[city] += visit[city]
        for city in graph.rentals.cities:
            rest[city] = _FORBIDDEN


@kernel
def _send(beliefs: Beliefs) -> None:
    """A message is the weight of the city's states with the road, over that of those without."""
    slots, ports = beliefs.inflow.shape
    rest = beliefs.rest
    half = len(rest)
    for slot in range(slots):
        for first in range(0, ports, half):
            message = beliefs.message[FIRST_END + slot * ports + first :]
            others = beliefs.others[slot, first:]
            pairs = beliefs.pairs[slot, first:]
            facing = beliefs.port_sum[half - first :]
            if half == ports:
                for port in range(half):
                    new = others[port] / (rest[port] + pairs[port])
                    message[port] = _damped(message[port], new)
            else:
                for port in range(half):
                    new = facing[port] / (rest[port] + others[port] * facing[port])
                    message[port] = _damped(message[port], new)


@inline_kernel
def _damped(old: np.float32, new: np.float32) -> np.float32:
    return np.sqrt(old * min(max(new, _SMALLEST), _LARGEST))
