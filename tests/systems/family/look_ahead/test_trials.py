import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._model.discounting import interest
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.look_ahead.trials import Trials
from validation.cases import X_AND_Y


def rule_at(period):
    """It orders when the two items together are 9 below their S."""
    scores = [np.tile(np.arange(span, -1, -1)[:, None], 4) for span in (12, 7)]
    return mi.LookAhead((0, -1), (8, 3), (12, 6), scores, [9] * 4, period)


def run_of(period, rate=0, start=None):
    return Trials(stocks_of(X_AND_Y, period), 20, 1, rate).run(rule_at(period), 1e6, 0, start)


@pytest.mark.parametrize("period", [None, 0.3])
def test_a_run_finds_the_exact_cost_and_rates(period):
    exact, run = mi.evaluate(X_AND_Y, rule_at(period)), run_of(period)
    assert abs(run.cost - exact.cost) < 2 * run.half_width < 0.01 * exact.cost
    assert run.orders / run.time == pytest.approx(exact.order_rate, rel=0.01)
    joins = [counts.joins.sum() / run.time for counts in run.counts]
    assert joins == pytest.approx(exact.item_order_rate, rel=0.01)


@pytest.mark.parametrize("start", [(-3, 2), (9, 5), None])
def test_restarts_give_the_discounted_cost(start):
    exact = mi.evaluate(X_AND_Y, rule_at(0.3), discount_rate=0.4, start=start or (12, 6))
    total = exact.discounted_cost + (0 if start else X_AND_Y.major_cost)
    run = run_of(0.3, 0.4, start)
    assert abs(run.cost - total * interest(0.4, 0.3)) < 2 * run.half_width < 0.01 * run.cost
