import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._model.results import ITEM_MEASURES
from validation.cases import X_AND_Y, random_family, random_levels
from validation.reference.periods import total_review_cost


@pytest.mark.parametrize("seed", range(8))
def test_total_demand_reviews_agree_with_a_dense_solve(seed):
    random = np.random.default_rng(seed)
    family = random_family(random, 1 + seed % 3)
    lows, _, tops = zip(*(random_levels(random, 4) for _ in family.items), strict=True)
    policy = mi.QsS(1 + seed % 5, lows, tops)
    found = mi.evaluate(family, policy)
    assert found.cost == pytest.approx(total_review_cost(family, policy), rel=1e-11)
    run = mi.simulate(family, policy, seed=seed, precision=3e-3)
    for name in ("cost", "order_rate", *ITEM_MEASURES):
        error = np.abs(getattr(run, name) - getattr(found, name))
        assert np.all(error <= 2.2 * getattr(run.half_width, name) + 1e-4), name


def test_total_demand_reviews_hold_two_other_classes():
    ours, apart = (
        mi.evaluate(X_AND_Y, mi.QsS(1, [2, 0], [9, 4])),
        mi.evaluate(X_AND_Y, [(2, 2, 9), (0, 0, 4)]),
    )
    assert ours.relative_values == pytest.approx(apart.relative_values, abs=1e-8)
    assert ours.stationary == pytest.approx(apart.stationary)
    ours, joint = (
        mi.evaluate(X_AND_Y, mi.QsS(9, [8, 3], [9, 4])),
        mi.evaluate(X_AND_Y, mi.QS(9, [9, 4])),
    )
    assert ours.cost == pytest.approx(joint.cost, rel=1e-12)
    rivals = [mi.optimize(X_AND_Y, name).cost for name in ("QS", "independent", "PsS")]
    assert mi.optimize(X_AND_Y, "optimal").cost < mi.optimize(X_AND_Y, "QsS").cost <= min(rivals)


def test_a_review_at_each_customer_needs_no_joint_chain():
    family, levels = mi.Family(X_AND_Y.items * 4, major_cost=30), [(1, 1, 40)] * 8
    found, alone = mi.evaluate(family, mi.QsS(1, [1] * 8, [40] * 8)), mi.evaluate(family, levels)
    assert found.exact
    assert found.cost == pytest.approx(alone.cost, rel=1e-12)
    assert found.trigger_rate == pytest.approx(alone.trigger_rate, rel=1e-12)
