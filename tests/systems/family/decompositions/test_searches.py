"""Searches that a ragged cost, demand in packs or the order of the items could lead astray."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._support.loops import at_most
from validation.cases import X, Y, random_family
from validation.entries.searches import BRUTE_FORCE, meets_targets, small_family
from validation.reference.orders import every_order

METHODS = [
    *("independent", "federgruen", "erlang", "compensation", "van-eijs", "renewal"),
    *("RS", "QS", "PsS"),
]
PACKS = mi.Family(
    [
        mi.Item(mi.CompoundPoisson(3, {3: 1}), holding_cost=4, backorder_cost=20, lead_time=1),
        mi.Item(mi.Poisson(0.05), holding_cost=2, backorder_cost=1, order_cost=5),
    ],
    major_cost=2,
)


def test_the_optimum_under_demand_in_packs():
    assert mi.compare(PACKS, progress=False).optimum == pytest.approx(37.6120857942, abs=1e-9)


@pytest.mark.parametrize("sizes", [{2: 1}, {3: 1}, {2: 0.5, 4: 0.5}])
def test_the_optimum_in_packs_is_that_of_the_listed_process(sizes):
    items = [
        mi.Item(mi.CompoundPoisson(0.6, sizes), holding_cost=4, backorder_cost=9),
        mi.Item(mi.Poisson(0.1), holding_cost=2, backorder_cost=5, order_cost=1),
    ]
    found = mi.optimize(family := mi.Family(items, major_cost=3), "optimal")
    listed = every_order(family, [(low - 2, high + 2) for low, high in found.details["box"]])[0]
    assert found.cost == pytest.approx(mi.solve(listed).gain.min(), rel=1e-9)


def test_the_optimum_is_free_with_no_order_costs_and_no_lead_times():
    items = [replace(item, order_cost=0, lead_time=0, shortage_cost=0) for item in (X, Y)]
    assert mi.optimize(mi.Family(items, major_cost=0), "optimal").cost == pytest.approx(0)


def test_the_period_under_a_target():
    items = [mi.Item(mi.Poisson(x), holding_cost=4, order_cost=1, fill_rate=0.8) for x in (3, 2)]
    found = mi.optimize(family := mi.Family(items, major_cost=10), "RS")
    assert found.cost <= 24.8145
    assert meets_targets(family, found)


@pytest.mark.parametrize("method", ["van-eijs", "renewal"])
def test_the_levels_under_a_target(method):
    items = [
        mi.Item(mi.Poisson(rate), holding_cost=h, fill_rate=0.9, lead_time=0.5)
        for rate, h in [(0.2, 2), (1, 8)]
    ]
    found = mi.optimize(mi.Family(items, major_cost=20), method)
    assert found.policy == ((0, 0, 1), (0, 3, 4))
    assert found.cost == pytest.approx(27.534, abs=5e-4)


def test_a_long_period_wins_though_short_ones_come_close():
    family = small_family(136)
    assert mi.optimize(family, "PsS").cost <= 1.001 * BRUTE_FORCE["PsS"](family).cost


def by_item(policy):
    if isinstance(policy, tuple):
        return list(policy)
    shared = getattr(policy, "Q", None) or pytest.approx(policy.review_period, rel=1e-9)
    return [(shared, *own) for own in zip(policy.S, getattr(policy, "s", policy.S), strict=True)]


@pytest.mark.parametrize("method", [*METHODS, "best-can-order"])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_order_of_the_items_does_not_matter(method, seed):
    targets = {"fill_rate": 0.9, "backorder_cost": 0} if seed % 2 else {}
    family = random_family(np.random.default_rng([4, seed]), 3, **targets)
    if method == "best-can-order":
        family = mi.Family(family.items[:2], major_cost=3)
    first = mi.optimize(family, method)
    for order in list(permutations(range(len(family.items))))[1::2]:
        shuffled = mi.Family([family.items[x] for x in order], major_cost=family.major_cost)
        found = mi.optimize(shuffled, method)
        assert by_item(found.policy) == [by_item(first.policy)[x] for x in order]
        assert found.cost == pytest.approx(first.cost, rel=1e-9)


@pytest.mark.parametrize("method", [*METHODS, "best-can-order", "optimal"])
def test_a_message_names_min_s_only_where_it_works(method):
    idle = mi.Family([replace(Y, backorder_cost=0, shortage_cost=0.5)] * 2, major_cost=20)
    with pytest.raises(mi.InputError, match="never ordering is best") as caught:
        mi.optimize(idle, method)
    assert ("min_s" in str(caught.value)) == (method not in ("RS", "QS", "PsS", "optimal"))
    if "min_s" in str(caught.value):
        assert mi.optimize(idle, method, min_s=0).cost > 0
    with pytest.raises(mi.InputError, match=r"higher shortage_cost$"):
        mi.compare(idle, [method], progress=False)


def test_a_floor_does_not_stop_an_endless_period():
    idle = mi.Family([replace(Y, backorder_cost=0, shortage_cost=0.5)] * 2, major_cost=20)
    with pytest.raises(mi.InputError, match="never ordering is best"):
        mi.optimize(idle, "PsS", min_s=0)


def test_a_loop_that_does_not_end_is_stopped():
    with pytest.raises(mi.ConvergenceError, match="the search had not ended after 3 steps"):
        list(at_most(3, "the search"))
