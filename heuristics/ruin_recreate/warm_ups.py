"""Tiny runs that compile the kernels of `ruin-recreate`, in parts that can go side by side."""

import math

import numpy as np

from heuristics.beam.rebuilding import Rebuilding
from heuristics.belief.sampler import NO_GUIDE, Sampler
from heuristics.belief.suitability import is_tree_like
from heuristics.eax.evolution import Evolution
from heuristics.problem import Problem
from heuristics.random_stream import new_stream
from heuristics.ruin_recreate.anneal import AnnealingState
from heuristics.ruin_recreate.annealer import Annealer, Candidate, Schedule
from heuristics.ruin_recreate.car_assignment import assign_cars
from heuristics.ruin_recreate.coarsening import keep_least
from heuristics.ruin_recreate.lin_kernighan import LinKernighan, improve_order
from heuristics.ruin_recreate.method import RuinRecreate
from heuristics.ruin_recreate.portfolio import gets_crossover
from heuristics.ruin_recreate.tour import load, surplus_weight, tour_cost
from qcars import Instance, Monitor, Solution, Stop
from qcars.system.compilation import warm_up

_CITIES = [0, 1, 2, 3]
_CARS = [0, 0, 0, 0]
_NEIGHBOURS = 3


def prepare(instance: Instance | None) -> None:
    """For a run on `instance` or, without one, on any."""
    parts = [_annealing, _local_search, _construction, _beam, _whole_search]
    if instance is None or _may_get_crossover(instance):
        parts.insert(3, _crossover)
    if instance is None or is_tree_like(instance):
        parts.insert(1, _belief)
    warm_up("ruin-recreate", *parts)


def prepare_building_blocks() -> None:
    warm_up("ruin-recreate", _annealing, _local_search, _construction)


def _may_get_crossover(instance: Instance) -> bool:
    return instance.n_cars == 1 and gets_crossover(Problem.of(instance, is_capped=False))


def _monitor() -> Monitor:
    return Monitor(Instance(np.ones((2, 4, 4)), np.ones((2, 4, 4))), Stop())


def _annealing() -> None:
    annealer = Annealer(_monitor(), _NEIGHBOURS, longest_string=2)
    annealer.run(Candidate(math.inf, _CITIES, _CARS), Schedule(1, 0.0, 0.0))


def _local_search() -> None:
    """The annealing calls these too, but comes to them late."""
    problem = Problem.of(_monitor().instance)
    state = AnnealingState.blank(len(_CITIES), 2)
    cities = np.array([*_CITIES, 0])
    cars = np.array(_CARS)
    load(state.tour, cities, cars, len(cars))
    assign_cars(problem, state.table, new_stream(0), cities, cars, len(cars))
    tour_cost(problem, state.tour)
    surplus_weight(problem, state.tour)
    state.saved[:] = state.tour.cells
    improve_order(problem, state.tour, LinKernighan.of(problem, _NEIGHBOURS), state.saved)


def _construction() -> None:
    Annealer(_monitor(), _NEIGHBOURS, longest_string=2).random_tour()


def _beam() -> None:
    monitor = _monitor()
    next(Rebuilding(monitor, Problem.of(monitor.instance)).steps(Solution([*_CITIES, 0], _CARS)))


def _belief() -> None:
    monitor = _monitor()
    problem = Problem.of(monitor.instance)
    sampler = Sampler(monitor, problem, problem)
    sampler.sample(sampler.rentals([0, 1]), NO_GUIDE, sweeps=1, coldness=1)


def _crossover() -> None:
    instance = Instance(np.ones((8, 8)))
    annealer = Annealer(Monitor(instance, Stop()), _NEIGHBOURS, longest_string=2)
    # With a monitor of its own, the crossover has a best tour to hand in.
    monitor = Monitor(instance, Stop(iterations=1000))
    near = annealer.candidate_cities(0)
    for _ in Evolution(monitor, annealer.real, near, annealer.random_tour).steps():
        if monitor.stopped_by():
            return


def _whole_search() -> None:
    """With a closed road, and long enough for the beam to start, so that all the rest runs."""
    cost = np.ones((2, 4, 4))
    cost[0, 1, 2] = math.inf
    RuinRecreate().search(Monitor(Instance(cost, np.ones((2, 4, 4))), Stop(iterations=2500)))
    # Only a large instance is coarsened.
    keep_least(Instance(np.ones((2, 2))).cost[0], np.zeros(2, dtype=np.int64), np.ones((1, 1)))
