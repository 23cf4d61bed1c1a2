import json
from dataclasses import replace

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.family.optimum.box import Box
from mdp_inv._systems.family.optimum.iteration import solve
from mdp_inv._systems.family.optimum.method import read_problem
from validation.cases import X_AND_Y, random_family, twelve_items


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_rise_to_the_optimum(seed):
    family = random_family(np.random.default_rng(seed), 3)
    period = {"review_period": 0.5} if seed % 2 else {}
    one, two, three = (mi.lower_bound(family, size, **period).cost for size in (1, 2, 3))
    best = mi.optimize(family, "optimal", **period).cost
    assert one <= two <= best * (1 + 1e-12)
    assert best * (1 - 1e-4) <= three <= best * (1 + 1e-12)


def test_it_is_the_sum_of_the_groups_optima():
    family = random_family(np.random.default_rng(1), 5)
    bound = mi.lower_bound(family, 2)
    parts = [
        mi.Family([family.items[index] for index in group], major_cost=share)
        for group, share in zip(bound.groups, bound.shares, strict=True)
    ]
    assert sorted(sum(bound.groups, ())) == list(range(5))
    assert bound.shares.sum() == pytest.approx(family.major_cost)
    assert bound.cost == pytest.approx(sum(mi.optimize(x, "optimal").cost for x in parts), rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_it_holds_under_targets(seed):
    family = random_family(np.random.default_rng(seed), 3, fill_rate=0.97)
    one, two, three = (mi.lower_bound(family, size).cost for size in (1, 2, 3))
    assert one <= min(two, three) <= max(two, three) <= mi.optimize(family, "renewal").cost
    assert three == pytest.approx(mi.optimize(family, "optimal").cost, rel=2e-3)
    free = mi.Family(
        [replace(x, fill_rate=None) for x in family.items], major_cost=family.major_cost
    )
    assert two > mi.lower_bound(free, 2).cost


def test_twelve_items_by_triples(run, tmp_path):
    assert 2136 < mi.lower_bound(twelve_items(), 3).cost < 2231
    words = ["lower-bound", "bed:twelve-items", "--group-size", "2", "--json", "-o"]
    assert json.loads(run(*words, tmp_path / "bound.csv")[1])["cost"] > 2098
    assert len((tmp_path / "bound.csv").read_text().splitlines()) == 13


@pytest.mark.parametrize("size", [0, -1, 2.5, "two"])
def test_a_bad_size_is_named(size):
    with pytest.raises(mi.InputError, match="group_size"):
        mi.lower_bound(X_AND_Y, size)


def test_groups_that_cannot_fit_are_refused():
    with pytest.raises(mi.TooLargeError, match="smaller groups"):
        mi.lower_bound(twelve_items(), 12)


@pytest.mark.parametrize("seed", range(40))
def test_what_is_proved_in_a_cramped_box_holds_outside_it(seed):
    random = np.random.default_rng(seed)
    family = random_family(random, 1 + seed % 2)
    problem = read_problem(family, 0.7 if seed % 4 > 1 else None, 0)
    best = solve(problem)
    assert best.proved
    lowest, highest = np.array(best.box)
    cut = (random.uniform(0.3, 0.7, len(lowest)) * (highest - lowest)).astype(int)
    sides = (lowest + cut, highest) if seed % 3 else (lowest, highest - cut)
    cramped = solve(problem, Box(*(tuple(side.tolist()) for side in sides)), grow=False)
    assert cramped.least_gain <= best.bounds[1]
    assert not cramped.proved or cramped.bounds[0] <= best.bounds[1]


def test_the_result_says_where_its_bounds_hold():
    assert mi.optimize(X_AND_Y, "optimal").details["bounds_hold_for"] == "all policies"
    cramped = mi.optimize(X_AND_Y, "optimal", box=[(1, 12), (-3, 10)])
    assert cramped.details["bounds_hold_for"] == "the box"
    assert "only for policies that stay in the box" in cramped.notes[-1]


@pytest.mark.parametrize("period", [None, 0.5])
@pytest.mark.parametrize("size", [None, 1, 2])
def test_an_item_that_is_best_never_ordered_buys_nothing(size, period):
    stocked = mi.Item(mi.Poisson(2), order_cost=5, holding_cost=2, backorder_cost=7, lead_time=1)
    idle = mi.Item(mi.Poisson(1), holding_cost=1, shortage_cost=1, order_cost=50, unit_cost=10)
    least = mi.optimize(mi.Family([stocked], major_cost=10), "optimal", review_period=period).cost
    bound = mi.lower_bound(mi.Family([stocked, idle], major_cost=10), size, review_period=period)
    assert 0.99 * (least + 1) < bound.cost <= least + 1 + 1e-9
