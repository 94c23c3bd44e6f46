"""Minimum cuts from one set of sources to each of many sets of sinks."""

from typing import NamedTuple

import numpy as np

from qcars.compiled import kernel
from qcars.numeric import Bools, Floats, Ints

_EMPTY = 1e-7


class _Network(NamedTuple):
    """Arcs come in pairs, k and k ^ 1, and are listed by head: `order[first[v]:first[v + 1]]`."""

    tail: Ints
    capacity: Floats
    order: Ints
    first: Ints
    is_source: Bools
    residual: Floats
    queue: Ints
    onward: Ints


def minimum_cuts(
    tail: Ints, head: Ints, capacity: Floats, is_source: Bools, sinks: Bools, demand: Floats
) -> tuple[Floats, Bools]:
    """For each row of `sinks`, the flow up to its demand and, if it falls short, the least set
    of nodes around the sinks into which no more can flow."""
    tails, heads = np.column_stack([tail, head]).ravel(), np.column_stack([head, tail]).ravel()
    capacities = np.column_stack([capacity, np.zeros(len(tail))]).ravel()
    order, nodes = np.argsort(heads, kind="stable"), len(is_source)
    first = np.searchsorted(heads[order], np.arange(nodes + 1))
    queue, onward = np.zeros((2, nodes), dtype=np.int64)
    network = _Network(tails, capacities, order, first, is_source, capacities.copy(), queue, onward)
    flows, inside = np.zeros(len(demand)), np.zeros(sinks.shape, dtype=bool)
    fill_flows(network, np.ascontiguousarray(sinks), demand, flows, inside)
    return flows, inside


@kernel
def fill_flows(
    network: _Network, sinks: Bools, demand: Floats, flows: Floats, inside: Bools
) -> None:
    residual, tail, onward = network.residual, network.tail, network.onward
    for target in range(len(demand)):
        for arc in range(len(residual)):
            residual[arc] = network.capacity[arc]
        while flows[target] < demand[target] - _EMPTY:
            source = _search_backwards(network, sinks[target], inside[target])
            if source < 0:
                break
            amount, node = 1.0, source
            while onward[node] >= 0:
                amount, node = min(amount, residual[onward[node]]), tail[onward[node] ^ 1]
            node = source
            while onward[node] >= 0:
                residual[onward[node]] -= amount
                residual[onward[node] ^ 1] += amount
                node = tail[onward[node] ^ 1]
            flows[target] += amount


@kernel
def _search_backwards(network: _Network, is_sink: Bools, reached: Bools) -> int:
    """Breadth first from the sinks. Returns a source with a path to them, or -1."""
    queued = 0
    for node in range(len(is_sink)):
        reached[node], network.onward[node] = is_sink[node], -1
        if is_sink[node]:
            network.queue[queued] = node
            queued += 1
    done = 0
    while done < queued:
        node = network.queue[done]
        done += 1
        for place in range(network.first[node], network.first[node + 1]):
            arc = network.order[place]
            before = network.tail[arc]
            if not reached[before] and network.residual[arc] > _EMPTY:
                reached[before], network.onward[before] = True, arc
                if network.is_source[before]:
                    return before
                network.queue[queued] = before
                queued += 1
    return -1
