"""Minimum cuts in the graph of an LP's point."""

from typing import NamedTuple

import numpy as np

from qcars.numeric import Bools, Floats, Ints
from qcars.system.kernels import kernel

_EMPTY = 1e-5


class Network(NamedTuple):
    """Arcs come in pairs, k and k ^ 1, and are listed by head: `order[first[v]:first[v + 1]]`."""

    tail: Ints
    capacity: Floats
    order: Ints
    first: Ints
    residual: Floats
    surplus: Floats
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
        return cls(
            tails, capacities, order, first, capacities.copy(), np.zeros(nodes), queue, onward
        )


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
    """What has flowed to one target stays there as a surplus, from which the next one draws (Hao
    and Orlin). So the targets are taken each near the last, and most paths are short."""
    _empty(network)
    for target in range(len(enough)):
        flows[target] = -1.0 if enough[target] > 0 else 0.0
    start = 0
    for _ in range(len(enough)):
        target, sinks = _nearest_waiting(network, sink_of, flows, start), 0
        if target < 0:
            break
        for node in range(len(sink_of)):
            if sink_of[node] == target:
                network.queue[sinks], sinks, start = node, sinks + 1, node
        flows[target] = _flow(network, is_source, sinks, enough[target], inside[target])


@kernel
def fill_cut_tree(network: Network, parent: Ints, is_source: Bools, side: Bools) -> None:
    """Gomory and Hu's tree by Gusfield's method: the nodes below any node are a minimum cut."""
    for node in range(1, len(parent)):
        above = parent[node]
        is_source[above], network.queue[0] = True, node
        _empty(network)
        _flow(network, is_source, 1, np.inf, side)
        is_source[above] = False
        for other in range(len(parent)):
            if side[other] and other != node and parent[other] == above:
                parent[other] = node
        if side[parent[above]]:
            parent[node], parent[above] = parent[above], node


@kernel
def _empty(network: Network) -> None:
    for arc in range(len(network.residual)):
        network.residual[arc] = network.capacity[arc]
    for node in range(len(network.surplus)):
        network.surplus[node] = 0.0


@kernel
def _nearest_waiting(network: Network, sink_of: Ints, flows: Floats, start: int) -> int:
    """The target without a flow that is nearest to `start`, or any other, or else -1."""
    queue, is_queued = network.queue, network.onward
    for node in range(len(queue)):
        is_queued[node] = node == start
    queue[0], done, queued = start, 0, 1
    while done < queued:
        node, done = queue[done], done + 1
        if sink_of[node] >= 0 and flows[sink_of[node]] < 0:
            return sink_of[node]
        for place in range(network.first[node], network.first[node + 1]):
            other = network.tail[network.order[place]]
            if not is_queued[other] and network.capacity[network.order[place]] > 0.1:
                queue[queued], is_queued[other], queued = other, True, queued + 1
    for target in range(len(flows)):
        if flows[target] < 0:
            return target
    return -1


@kernel
def _flow(network: Network, is_source: Bools, sinks: int, enough: float, reached: Bools) -> float:
    """Draw to the sinks, the first nodes of the queue, until they have enough or no more comes.

    Each round searches backwards, breadth first, and draws from every surplus that it meets.
    """
    queue, onward, surplus, flow = network.queue, network.onward, network.surplus, 0.0
    for place in range(sinks):
        flow += surplus[queue[place]]
    has_drawn = True
    while flow < enough and has_drawn:
        for node in range(len(reached)):
            reached[node] = False
        for place in range(sinks):
            reached[queue[place]], onward[queue[place]] = True, -1
        done, queued, has_drawn = 0, sinks, False
        while done < queued and flow < enough:
            node, done = queue[done], done + 1
            for place in range(network.first[node], network.first[node + 1]):
                arc = network.order[place]
                before = network.tail[arc]
                if reached[before] or network.residual[arc] <= _EMPTY:
                    continue
                onward[before] = arc
                if is_source[before] or surplus[before] > _EMPTY:
                    flow += _draw(network, before, np.inf if is_source[before] else surplus[before])
                    has_drawn = True
                if not is_source[before]:
                    reached[before], queue[queued], queued = True, before, queued + 1
    return flow


@kernel
def _draw(network: Network, start: int, amount: float) -> float:
    """Send as much of `amount` as fits along `onward` to a sink."""
    residual, tail, onward, node = network.residual, network.tail, network.onward, start
    while onward[node] >= 0 and amount > 0:
        amount, node = min(amount, residual[onward[node]]), tail[onward[node] ^ 1]
    node = start
    while onward[node] >= 0 and amount > 0:
        residual[onward[node]] -= amount
        residual[onward[node] ^ 1] += amount
        node = tail[onward[node] ^ 1]
    network.surplus[start] -= amount
    network.surplus[node] += amount
    return amount
