"""Minimum cuts in the graph of an LP's point."""

from typing import NamedTuple

import numpy as np

from qcars.compiled import kernel
from qcars.numeric import Bools, Floats, Ints

_EMPTY = 1e-7


class Network(NamedTuple):
    """Arcs come in pairs, k and k ^ 1, and are listed by head: `order[first[v]:first[v + 1]]`."""

    tail: Ints
    capacity: Floats
    order: Ints
    first: Ints
    residual: Floats
    queue: Ints
    onward: Ints

    @classmethod
    def of(cls, nodes: int, one: Ints, other: Ints, capacity: Floats) -> "Network":
        """Each edge has its capacity in both directions."""
        tails, heads = np.empty((2, 2 * len(one)), dtype=np.int64)
        tails[::2] = heads[1::2] = one
        tails[1::2] = heads[::2] = other
        capacities, order = np.repeat(capacity, 2), np.argsort(heads, kind="stable")
        first = np.searchsorted(heads[order], np.arange(nodes + 1))
        queue, onward = np.zeros((2, nodes), dtype=np.int64)
        return cls(tails, capacities, order, first, capacities.copy(), queue, onward)


def short_cuts(
    network: Network, is_source: Bools, sink_of: Ints, demand: Floats, by: float
) -> tuple[Ints, Bools]:
    """The targets to which the flow falls short of their demand by over `by`, the worst first,
    and for each the least set of nodes around its sinks into which no more can flow.

    `sink_of` names each node's target, or is -1.
    """
    flows, inside = np.zeros(len(demand)), np.zeros((len(demand), len(is_source)), dtype=bool)
    fill_flows(network, is_source, sink_of, demand - by, flows, inside)
    short = np.flatnonzero(flows < demand - by - _EMPTY)
    short = short[np.argsort((flows - demand)[short], kind="stable")]
    return short, inside[short]


@kernel
def fill_flows(
    network: Network, is_source: Bools, sink_of: Ints, enough: Floats, flows: Floats, inside: Bools
) -> None:
    for target in range(len(enough)):
        sinks = 0
        for node in range(len(sink_of) if enough[target] > 0 else 0):
            if sink_of[node] == target:
                network.queue[sinks], sinks = node, sinks + 1
        if enough[target] > 0:
            flows[target] = _flow(network, is_source, sinks, enough[target], inside[target])


@kernel
def fill_cut_tree(network: Network, parent: Ints, is_source: Bools, side: Bools) -> None:
    """Gomory and Hu's tree by Gusfield's method: the nodes below any node are a minimum cut."""
    for node in range(1, len(parent)):
        above = parent[node]
        is_source[above], network.queue[0] = True, node
        _flow(network, is_source, 1, np.inf, side)
        is_source[above] = False
        for other in range(len(parent)):
            if side[other] and other != node and parent[other] == above:
                parent[other] = node
        if side[parent[above]]:
            parent[node], parent[above] = parent[above], node


@kernel
def _flow(network: Network, is_source: Bools, sinks: int, enough: float, reached: Bools) -> float:
    """The sinks are the first nodes of the queue."""
    residual, tail, onward, flow = network.residual, network.tail, network.onward, 0.0
    for arc in range(len(residual)):
        residual[arc] = network.capacity[arc]
    while flow < enough:
        source = _search_backwards(network, is_source, sinks, reached)
        if source < 0:
            break
        amount, node = np.inf, source
        while onward[node] >= 0:
            amount, node = min(amount, residual[onward[node]]), tail[onward[node] ^ 1]
        node = source
        while onward[node] >= 0:
            residual[onward[node]] -= amount
            residual[onward[node] ^ 1] += amount
            node = tail[onward[node] ^ 1]
        flow += amount
    return flow


@kernel
def _search_backwards(network: Network, is_source: Bools, queued: int, reached: Bools) -> int:
    """Breadth first from the sinks. Returns a source with a path to them, or -1."""
    for node in range(len(reached)):
        reached[node] = False
    for place in range(queued):
        reached[network.queue[place]], network.onward[network.queue[place]] = True, -1
    done = 0
    while done < queued:
        node = network.queue[done]
        done += 1
        for place in range(network.first[node], network.first[node + 1]):
            arc = network.order[place]
            before = network.tail[arc]
            if not reached[before] and network.residual[arc] > _EMPTY:
                reached[before], network.onward[before] = True, arc
                if is_source[before]:
                    return before
                network.queue[queued] = before
                queued += 1
    return -1
