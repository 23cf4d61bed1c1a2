"""A serial system under a discount, against its model's optimum and its simulator."""

import pytest

import mdp_inv as mi

LAW = mi.PerPeriod([0.25, 0.5, 0.25])


@pytest.mark.parametrize(
    ("holding", "leads", "discount", "start"),
    [
        ([2, 1], [1, 1], 0.9, (0, 0)),
        ([2, 1.9], [0, 2], 0.3, (0, 0, 0)),
        ([1, 1], [1, 1], 0.7, (0, 6)),  # stage 1 takes all, and there is more than the top level
        ([3, 2, 1], [1, 0, 1], 0.5, (1, 0, 2)),
        ([8, 4, 1.5], [0, 1, 1], 0.6, (0, 0, 6)),
        ([6, 2, 1], [0, 1, 1], 0.4, (0, 0, 6)),
    ],
)
def test_the_levels_are_the_best_of_all_policies(holding, leads, discount, start):
    line = mi.Serial(LAW, holding_costs=holding, lead_times=leads, backorder_cost=6)
    terms = {"discount": discount, "start": start}
    best = mi.optimize(line, "clark-scarf", **terms)
    model = line.to_model(box=[(-9, 9)] + [(0, 8)] * (len(start) - 1))
    assert best.discounted_cost == pytest.approx(
        mi.optimize(model, **terms).discounted_cost, rel=1e-8
    )
    run = mi.simulate(line, best.policy, seed=1, precision=0.03, **terms)
    assert abs(run.discounted_cost - best.discounted_cost) < 2 * run.half_width.discounted_cost


def test_a_heavy_discount_moves_the_levels():
    """Those of the middle stages only."""
    line = mi.Serial(LAW, holding_costs=[8, 4, 1.5], lead_times=[0, 1, 1], backorder_cost=6)
    terms = {"discount": 0.6, "start": (0, 0, 6)}
    usual = mi.evaluate(line, mi.optimize(line, "clark-scarf").policy, **terms)
    assert mi.optimize(line, "clark-scarf", **terms).discounted_cost < usual.discounted_cost - 1e-3


def test_an_oracle_has_the_discounted_cost():
    line = mi.Serial(LAW, holding_costs=[2, 1], lead_times=[1, 1], backorder_cost=4)
    (case,) = mi.oracle(line, (2, 4), discount=0.9)["cases"]
    model = line.to_model(box=[(-9, 9), (0, 8)])
    rule = mi.Rule(lambda x: (min(max(2 - x[0], 0), x[1]), max(4 - sum(x), 0)))
    assert case["discounted_cost"] == pytest.approx(
        mi.evaluate(model, rule, discount=0.9).discounted_cost
    )
