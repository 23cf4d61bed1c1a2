"""What every method of a family must do, on the awkward families too."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y

CAN_ORDER = ["independent", "federgruen", "erlang", "compensation", "van-eijs", "renewal"]
METHODS = [*CAN_ORDER, "RS", "QS", "PsS"]


def family(*items, major_cost=20, **changes):
    return mi.Family([replace(item, **changes) for item in items], major_cost=major_cost)


FAST, SLOW = (replace(Y, demand=mi.Poisson(rate)) for rate in (200, 0.2))
FAMILIES = {
    "one item": family(X),
    "identical items": family(Y, Y, Y),
    "no major cost": family(X, Y, major_cost=0),
    "no order costs at all": family(X, Y, major_cost=0, order_cost=0),
    "thousandfold rates": family(FAST, SLOW),
    "thousandfold rates and targets": family(FAST, SLOW, backorder_cost=0, fill_rate=0.95),
    "targets alone": family(X, Y, backorder_cost=0, shortage_cost=0, fill_rate=0.98),
    "shortage costs alone": family(X, Y, backorder_cost=0, shortage_cost=25, unit_cost=2),
    "even sizes": family(X, Y, demand=mi.CompoundPoisson(1, {2: 0.5, 6: 0.5}), lead_time=0),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_every_method_answers_and_renewal_is_the_best_can_order_method(name):
    system = FAMILIES[name]
    targets = np.array([item.fill_rate or 0 for item in system.items])
    true_costs = {}
    for method in METHODS:
        found = pickle.loads(pickle.dumps(mi.optimize(system, method)))
        true = mi.evaluate(system, found.policy)
        assert found.method == method
        assert found.iterations == len(found.history) > 0
        assert found.exact == (method in ("independent", "van-eijs", "RS", "QS", "PsS"))
        assert found.cost == pytest.approx(true.cost, rel=1e-9 if found.exact else 0.25)
        assert found.value(found.states[-1] if method != "QS" else found.policy.S) == pytest.approx(
            0, abs=1e-9
        )
        if (true.fill_rate >= targets - 2e-12).all():
            true_costs[method] = true.cost
        else:
            assert method in ("federgruen", "erlang", "compensation")
    best = min(cost for method, cost in true_costs.items() if method in CAN_ORDER)
    assert true_costs["renewal"] <= best * (1 + 1e-9)
    if name == "one item":
        alone = mi.optimize(replace(X, order_cost=23), "sS").cost
        assert [true_costs[method] for method in CAN_ORDER] == pytest.approx([alone] * 6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shortage_cost", [0, 0.5])
@pytest.mark.parametrize("idle", [1, 2])
def test_every_method_says_when_never_ordering_is_best(method, shortage_cost, idle):
    pointless = replace(Y, backorder_cost=0, shortage_cost=shortage_cost)
    with pytest.raises(mi.InputError, match="never ordering is best"):
        mi.optimize(mi.Family([X] * (2 - idle) + [pointless] * idle, major_cost=20), method)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_needs_a_holding_cost(method):
    with pytest.raises(mi.InputError, match="item 'Y': holding_cost must be above 0"):
        mi.optimize(mi.Family([X, replace(Y, holding_cost=0)], major_cost=20), method)


@pytest.mark.parametrize("method", CAN_ORDER)
def test_every_can_order_method_keeps_to_a_floor(method):
    policy = mi.optimize(X_AND_Y, method, min_s=[30, 2]).policy
    assert policy[0].s >= 30
    assert policy[1].s >= 2
