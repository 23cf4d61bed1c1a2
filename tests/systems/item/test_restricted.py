import pytest

import mdp_inv as mi

ITEM = mi.Item(
    mi.CompoundPoisson(3, {1: 0.6, 2: 0.3, 5: 0.1}),
    holding_cost=1,
    backorder_cost=4,
    order_cost=12,
    lead_time=1,
)


@pytest.mark.parametrize("period", [None, 0.5])
@pytest.mark.parametrize(
    ("options", "batches"),
    [
        ({"Q": 7}, [7]),
        ({"min_Q": 20}, range(20, 26)),
        ({"multiple": 6, "min_Q": 7}, [12, 18, 24]),
        ({"cycle_service": 0.9}, range(6, 20)),
    ],
)
def test_a_planners_limits_match_brute_force(options, batches, period):
    results = [mi.evaluate(ITEM, mi.RQ(R, Q, period)) for R in range(-3, 16) for Q in batches]
    allowed = [x.cost for x in results if x.cycle_service >= options.get("cycle_service", 0)]
    assert mi.optimize(ITEM, "RQ", review_period=period, **options).cost == pytest.approx(
        min(allowed)
    )
