import numpy as np
import pytest

from heuristics import RuinRecreate
from heuristics.problem import Problem
from heuristics.ruin_recreate import race
from heuristics.ruin_recreate.anneal import Chain
from heuristics.ruin_recreate.annealer import Entrant
from heuristics.ruin_recreate.descent import Descent, descend
from heuristics.ruin_recreate.grow import complete
from heuristics.ruin_recreate.kick import double_bridge
from heuristics.ruin_recreate.reassign import reassign
from heuristics.ruin_recreate.recreate import recreate
from heuristics.ruin_recreate.ruin import ruin
from heuristics.ruin_recreate.shortfall import STRICT, Quota
from heuristics.ruin_recreate.tour import load, surplus_weight, unload
from heuristics.ruin_recreate.workspace import Workspace
from models import DynamicProgram
from qcars import Instance, Solution, Stop, check, generate, solve
from tests.truths import SHAPES, all_car_choices, cost_of, random_instance


@pytest.mark.parametrize("shape", ["whole", "asymmetric", "no-bonuses"])
@pytest.mark.parametrize("cities", [5, 60])
@pytest.mark.parametrize("width", [STRICT, 20.0])
def test_each_change_in_cost_is_the_checkers(shape, cities, width):
    instance = random_instance(shape, 0, cities, cars=4).with_quota(0.7)
    problem, chain = Problem.of(instance), Chain.blank(cities, 4)
    work, tour, descent = Workspace.of(instance.cost, 0, 8, 4), chain.tour, Descent.of(problem, 16)
    quota, gains = Quota(shape != "no-bonuses", 3.0, width if shape != "no-bonuses" else STRICT), 0

    def checked():
        legs = unload(tour, chain.cities, chain.cars)
        solution = Solution(chain.cities[: legs + 1], chain.cars[:legs])
        return check(instance.with_quota(0.7 * (width == STRICT)), solution).cost

    for step in range(300):
        if step % 20 == 0:
            load(tour, np.arange(4), np.arange(4), 4)
            complete(problem, tour, work, step % 40 / 20)
            cost = checked()
        before, surplus = tour.cells.copy(), surplus_weight(problem, tour)
        pooled, removal, weight = ruin(problem, tour, work)
        insertion, surplus = recreate(problem, tour, work, pooled, surplus + weight, quota)
        cost += removal + insertion
        assert (checked(), surplus_weight(problem, tour)) == (cost, surplus)
        change = descend(problem, tour, descent, before)
        cost, gains = cost + change, gains + (change < 0)
        assert checked() == cost and change <= 0
        cost += double_bridge(problem, tour, work, descent.exchange)
        assert checked() == cost
    assert gains > (5 if cities > 5 else -1)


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


@pytest.mark.parametrize("cars", [1, 3])
def test_it_keeps_to_the_one_town_that_meets_the_quota(cars):
    """Eight towns on a ring around the base; the nearest two would do, and one is rich enough."""
    rng, town = np.random.default_rng(0), np.arange(160) % 8
    points = (1000 + 40 * town) * np.exp(2j * np.pi * town / 8) + rng.normal(0, 9, (160, 2)) @ [
        1,
        1j,
    ]
    points[0] = 0
    cost = np.tile(np.abs(points[:, None] - points).round(), (cars, 1, 1))
    instance = Instance(cost, 0 * cost + 50, np.where(town == 5, 2, 1), quota=0.2)
    for seed in range(3):
        tour = solve(instance, RuinRecreate(), seed=seed, stop=Stop(30_000)).tour
        assert set(town[list(tour[1:-1])]) == {5}


def test_a_start_is_improved_and_never_made_worse(cli):
    good = cli("solve Rowan30n --out good.json --json").json["cost"]
    poor = cli("solve Rowan30n --method grasp --iterations 1 --out poor.json --json").json["cost"]
    assert cli("solve Rowan30n --start good.json --iterations 1 --json").json["cost"] == good
    improved = cli("solve Rowan30n --start poor.json --iterations 500 --json").json
    assert improved["trace"][0][1] == poor > improved["cost"]
    assert cli("solve Alder8e --start good.json").code == 2


def test_the_race_forgets_so_that_its_memory_stays_the_same():
    rung = race._Rung()
    for cost in range(20_000):
        rung.admit(Entrant(-cost, [], []))
    assert len(rung.seen) + len(rung.waiting) < 5_000
