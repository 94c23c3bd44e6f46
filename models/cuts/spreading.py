"""Puts the nodes that the LP does not use on one side of a cut or the other.

Either side gives the same violation. But if a set left out the unused nodes in its midst, the LP
would cross its border cheaply by a step to one of them. So each follows its nearest used node.
"""

import numpy as np

from models.network.point import SUPPORT, Point
from qcars.numeric import Bools, Ints
from qcars.system.kernels import kernel


def leaders(is_used: Bools, links: Ints) -> Ints:
    """For each node, the used one that it follows, by Kruskal's method over `links`, best first."""
    leader = np.arange(len(is_used))
    join_to_used(is_used, np.ascontiguousarray(links), leader)
    return leader


@kernel
def join_to_used(is_used: Bools, links: Ints, leader: Ints) -> None:
    for link in range(len(links)):
        one, other = _root(leader, links[link, 0]), _root(leader, links[link, 1])
        if not is_used[one]:
            leader[one] = other
        elif not is_used[other]:
            leader[other] = one
    for node in range(len(leader)):
        leader[node] = _root(leader, node)


@kernel
def _root(leader: Ints, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


def city_leaders(point: Point) -> Ints:
    return leaders(point.skip < 1 - SUPPORT, point.links % point.layout.cities)


def node_leaders(point: Point, within_layers: bool = False) -> Ints:
    layout, links = point.layout, point.links
    is_used = np.zeros(layout.nodes, dtype=bool)
    is_used[point.turns[0]] = is_used[point.turns[1]] = is_used[:: layout.cities] = True

    if within_layers:
        links = links[links[:, 0] // layout.cities == links[:, 1] // layout.cities]
    return leaders(is_used, links)
