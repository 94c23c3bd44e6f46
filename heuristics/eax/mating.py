"""One generation: each tour is crossed with the next, and gives way to the best of its children.

The best child is the one that saves the most for the entropy that it takes from the population's
edges. That keeps the tours diverse, so that a small population does not converge too soon.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.eax.ab_cycles import Cycles, find_cycles
from heuristics.eax.links import Edits, Links, redo, undo, walk
from heuristics.eax.subtours import Subtours, make_child
from heuristics.problem import NOISE, Problem
from heuristics.random_stream import Stream
from qcars.numeric import Floats, Ints
from qcars.system.kernels import inline_kernel, kernel

# A child that loses no entropy counts as losing this much.
_LEAST_LOSS = 1e-9


class Population(NamedTuple):
    """The tours, and the memory for crossing them.

    Attributes:
        frequency: How many tours have each edge. With symmetric costs, the lower city comes first.
        entropy: What an edge adds to the entropy, by its frequency.
        edits: Those of the child at hand, and `best_edits` those of the best so far.
    """

    links: Links
    costs: Floats
    frequency: NDArray[np.int16]
    entropy: Floats
    cycles: Cycles
    subtours: Subtours
    edits: Edits
    best_edits: Edits

    @classmethod
    def of(cls, problem: Problem, tours: Ints, near: np.ndarray, children: int) -> "Population":
        """`tours` has a row of cities for each."""
        (size, cities) = tours.shape
        heads = np.roll(tours, -1, axis=1)
        links = np.zeros((size, cities, 2), dtype=np.int32)
        rows = np.arange(size)[:, None]
        links[rows, tours, 0] = heads
        links[rows, heads, 1] = tours
        frequency = np.zeros((cities, cities), dtype=np.int16)
        edges = np.array([tours, heads])
        np.add.at(frequency, tuple(np.sort(edges, axis=0) if problem.symmetric else edges), 1)
        shares = np.arange(size + 2) / size
        return cls(
            links=links,
            costs=problem.cost[0, tours, heads].sum(axis=1),
            frequency=frequency,
            entropy=-shares * np.log(np.maximum(shares, 1 / size)),
            cycles=Cycles.blank(cities, children),
            subtours=Subtours.of(near),
            edits=Edits.blank(cities),
            best_edits=Edits.blank(cities),
        )


@kernel
def mate(problem: Problem, population: Population, pairs: Ints, stream: Stream) -> int:
    """Cross each of these tours but the last with the next. Returns the work, in cities."""
    cycles = population.cycles
    subtours = population.subtours
    work = 0
    edits = population.edits
    best = population.best_edits
    for pair in range(len(pairs) - 1):
        a = population.links[pairs[pair]]
        b = population.links[pairs[pair + 1]]
        walk(a, subtours.order, subtours.position)
        best_merit = 0.0
        best_saving = 0.0
        best.length[0] = 0
        work += len(a) // 8
        for k in range(find_cycles(a, b, problem.symmetric, cycles, stream)):
            cycle = cycles.cities[cycles.start[k] : cycles.start[k + 1]]
            work += make_child(problem, a, cycle, subtours, edits)
            undo(a, edits)
            saving = 0.0
            for index in range(edits.length[0]):
                entry = edits.edges[index]
                saving -= entry[2] * problem.cost[0, entry[0], entry[1]]
            if saving <= NOISE * population.costs[pairs[pair]]:
                continue
            loss = _count_edges(problem, population, edits, 1)
            _count_edges(problem, population, edits, -1)
            if saving / max(loss, _LEAST_LOSS) > best_merit:
                best_merit = saving / max(loss, _LEAST_LOSS)
                best_saving = saving
                _copy(edits, best)
        redo(a, best)
        _count_edges(problem, population, best, 1)
        population.costs[pairs[pair]] -= best_saving
    return work


@kernel
def _count_edges(problem: Problem, population: Population, edits: Edits, sign: int) -> float:
    """Enter the edits into the frequencies, or take them back. Returns the entropy lost."""
    loss = 0.0
    count = edits.length[0]
    for index in range(count):
        entry = edits.edges[index if sign > 0 else count - 1 - index]
        tail = entry[0]
        head = entry[1]
        if problem.symmetric and tail > head:
            tail, head = head, tail
        before = population.frequency[tail, head]
        population.frequency[tail, head] += sign * entry[2]
        loss += population.entropy[before] - population.entropy[before + sign * entry[2]]
    return loss


@inline_kernel
def _copy(source: Edits, target: Edits) -> None:
    target.length[0] = source.length[0]
    for index in range(source.length[0]):
        for column in range(3):
            target.edges[index, column] = source.edges[index, column]
