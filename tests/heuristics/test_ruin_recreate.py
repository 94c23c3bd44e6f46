import numpy as np
import pytest
from heuristics.ruin_recreate.reorder import move_segment, two_opt

from heuristics import RuinRecreate
from heuristics.problem import Problem
from heuristics.ruin_recreate.anneal import Chain
from heuristics.ruin_recreate.reassign import reassign
from heuristics.ruin_recreate.recreate import complete, recreate
from heuristics.ruin_recreate.ruin import ruin
from heuristics.ruin_recreate.tour import load, surplus_weight, unload
from heuristics.ruin_recreate.workspace import Workspace
from models import DynamicProgram
from qcars import Solution, Stop, check, generate, solve
from tests.truths import SHAPES, all_car_choices, cost_of, random_instance


@pytest.mark.parametrize("shape", ["whole", "asymmetric", "no-bonuses"])
@pytest.mark.parametrize("cities", [5, 60])
def test_each_change_in_cost_is_the_checkers(shape, cities):
    instance = random_instance(shape, 0, cities, cars=4).with_quota(0.7)
    problem, chain = Problem.of(instance), Chain.blank(cities, 4)
    work, tour, moved = Workspace.of(instance.cost, 0, 8, 4), chain.tour, 0

    def checked():
        legs = unload(tour, chain.cities, chain.cars)
        return check(instance, Solution(chain.cities[: legs + 1], chain.cars[:legs])).cost

    for step in range(300):
        if step % 20 == 0:
            load(tour, np.arange(4), np.arange(4), 4)
            complete(problem, tour, work)
            cost = checked()
        surplus = surplus_weight(problem, tour)
        pooled, removal, weight = ruin(problem, tour, work)
        insertion, surplus = recreate(
            problem, tour, work, pooled, surplus + weight, shape != "no-bonuses"
        )
        cost += removal + insertion
        assert (checked(), surplus_weight(problem, tour)) == (cost, surplus)
        for move in (two_opt, move_segment):
            change = move(problem, tour, work, step % cities, np.inf)
            cost, moved = cost + change, moved + (change != 0)
            assert checked() == cost
    assert moved > 5


@pytest.mark.parametrize("seed", range(10))
def test_reassigning_gives_the_best_cars_for_an_order(seed):
    instance, tour = random_instance("asymmetric", seed, cities=7, cars=4), [*range(7), 0]
    chain, cars = Chain.blank(7, 4), np.zeros(8, dtype=np.int64)
    stream = Workspace.of(instance.cost, 0, 3, 3).stream
    reassign(Problem.of(instance), chain.table, stream, np.array(tour), cars, 7)
    costs = [cost_of(instance, Solution(tour, choice)) for choice in all_car_choices(7, 4)]
    assert cost_of(instance, Solution(tour, cars[:7])) == min(costs)


@pytest.mark.parametrize("shape", SHAPES)
def test_it_reaches_the_optimum_of_odd_instances(shape):
    for seed in range(3):
        instance = random_instance(shape, seed, cities=8)
        optimum = solve(instance, DynamicProgram()).cost
        assert solve(instance, RuinRecreate(), stop=Stop(100_000, target=optimum)).cost == optimum


@pytest.mark.parametrize("cars", [10, 20])
def test_many_cities_and_cars_make_progress(cars):
    result = solve(generate(300, cars), RuinRecreate(), stop=Stop(iterations=10_000))
    assert result.cost < 0.8 * result.trace[0][1]
    assert len(set(result.cars)) > 3
