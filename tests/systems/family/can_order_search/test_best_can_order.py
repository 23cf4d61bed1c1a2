from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import mdp_inv as mi
from validation.cases import X, Y, random_family
from validation.reference.chains import family_chain
from validation.reference.stock import rates_at


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_the_exhaustive_search_agrees_with_brute_force(seed):
    target = {"fill_rate": 0.9, "backorder_cost": 0, "shortage_cost": 0} if seed % 2 else {}
    demand = mi.CompoundPoisson(0.7, {1: 0.7, 2: 0.3})
    items = random_family(np.random.default_rng(seed), 2, demand=demand, **target).items
    family = mi.Family(items, major_cost=6)
    tables = [rates_at(item, range(-20, 30)) for item in items]
    shapes = [(-21, c - 21, span - 21) for span in range(1, 9) for c in range(span)]
    best = np.inf
    for policy in product(shapes, repeat=2):
        chain = family_chain(family, policy)
        law = np.reshape(list(chain.stationary.values()), (policy[0][2] + 21, -1))
        cost = chain.cost
        for own, item, (costs, fills) in zip((law.sum(1), law.sum(0)), items, tables, strict=True):
            met = np.correlate(fills, own) >= (item.fill_rate or 0) - 1e-12
            cost += np.correlate(costs, own)[met].min() - costs[: len(own)] @ own
        best = min(best, cost)
    found = mi.optimize(family, "best-can-order")
    assert found.details["search"] == "exhaustive"
    assert found.cost == pytest.approx(found.history[-1].cost, rel=1e-10)
    if all(S - s <= 8 for s, _, S in found.policy):
        assert found.cost == pytest.approx(best, rel=1e-10)
    assert found.cost <= best * (1 + 1e-10)


def test_the_exhaustive_search_does_not_rest_on_its_start(monkeypatch):
    family = mi.Family(
        [Y, replace(Y, demand=mi.CompoundPoisson(1, {1: 0.5, 3: 0.5}))], major_cost=9
    )
    best = mi.optimize(family, "best-can-order")
    poor = lambda *_, **__: mi.evaluate(family, [(0, 0, 1)] * 2)  # noqa: E731
    monkeypatch.setattr(
        "mdp_inv._systems.family.can_order_search.best_can_order.optimize_renewal", poor
    )
    monkeypatch.setattr("mdp_inv._systems.family.can_order_search.best_can_order.NEAR_MOVES", [])
    monkeypatch.setattr("mdp_inv._systems.family.can_order_search.best_can_order._FAR", [])
    found = mi.optimize(family, "best-can-order")
    assert found.policy == best.policy
    assert found.history[-1].cost == pytest.approx(
        family_chain(family, best.policy).cost, rel=1e-10
    )


def test_no_neighbour_beats_the_local_search_on_three_items():
    family = mi.Family([X, Y, replace(Y, order_cost=1)], major_cost=10)
    found = mi.optimize(family, "best-can-order")
    assert (found.exact, found.details["search"]) == (True, "local")
    assert found.cost > mi.optimize(family, "optimal").cost
    for item, move in product(np.eye(3), product((-1, 0, 1), repeat=3)):
        policy = found.policy + np.outer(item, move)
        if all(s <= c < S for s, c, S in policy):
            assert mi.evaluate(family, policy).cost >= found.cost * (1 - 1e-10)
    with pytest.raises(mi.InputError, match="takes two items, got 3"):
        mi.optimize(family, "best-can-order", search="exhaustive")
