from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi
from validation.reference.lost_sales import least_cost, rule_cost

ZIPKIN = mi.beds.load("zipkin")
FLOWING = mi.Item(
    mi.Poisson(3), holding_cost=1, shortage_cost=12, order_cost=9, lead_time=1.5, lost_sales=True
)


def drawn(seed):
    random = np.random.default_rng(seed)
    law, penalty, lead = random.dirichlet([1] * 5), random.uniform(2, 30), 1 + seed % 3
    item = mi.Item(
        mi.PerPeriod(law),
        holding_cost=1,
        shortage_cost=penalty,
        lead_time=lead,
        charge="period-end",
        lost_sales=True,
    )
    return item, (law, penalty, lead)


@pytest.mark.parametrize("seed", range(9))
def test_the_optimum_is_that_of_plain_value_iteration(seed):
    item, plain = drawn(seed)
    best = mi.optimize(item, "optimal", review_period=1)
    assert best.cost == pytest.approx(least_cost(*plain), abs=1e-7)
    assert best.cost == pytest.approx(rule_cost(*plain, best.policy.order), abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_the_searches_match_brute_force_on_dense_chains(seed):
    item, plain = drawn(seed)
    costs = {
        (S, cap): rule_cost(*plain, lambda x, S=S, cap=cap: min(max(S - sum(x), 0), cap))
        for S in range(1, 19)
        for cap in (1, 2, 3, 4, 99)
    }
    capped, base = (
        mi.optimize(item, x, review_period=1) for x in ("capped-base-stock", "base-stock")
    )
    assert base.cost == pytest.approx(min(x for (_, cap), x in costs.items() if cap == 99))
    assert capped.cost == pytest.approx(min(costs.values()))
    myopic = mi.optimize(item, "myopic", review_period=1)
    assert myopic.cost == pytest.approx(rule_cost(*plain, myopic.policy.order))


def test_a_constant_order_has_lindleys_law():
    law = stats.poisson(5).pmf(np.arange(60))
    dense = rule_cost(law, 4, 1, lambda x: 4 * (x[0] < 150))
    best = mi.optimize(ZIPKIN["poisson,p=4,L=3"], "constant-order", review_period=1)
    assert (best.policy.quantity, best.cost) == (4, pytest.approx(dense))


def test_a_rule_sees_the_orders_under_way():
    item, plain = drawn(2)

    def rule(state):
        return min(3, max(9 - state[0] - state[1] - 2 * state[2], 0))

    policy = mi.Rule(rule, start=(0, 0, 0), review_period=1)
    exact = mi.evaluate(item, policy)
    assert exact.cost == pytest.approx(rule_cost(*plain, rule))
    run = mi.simulate(item, policy, seed=1, precision=0.02)
    assert abs(run.cost - exact.cost) < 2 * run.half_width.cost


def test_relative_values_solve_the_optimality_equation():
    item, (law, penalty, _) = drawn(1)
    best = mi.optimize(item, "optimal", review_period=1)
    for stock, coming in [(0, 0), (2, 1), (3, 2)]:
        units = best.policy.order((stock, coming))
        ahead = [
            max(stock - d, 0)
            + penalty * max(d - stock, 0)
            + best.value((max(stock - d, 0) + coming, units))
            for d in range(5)
        ]
        assert best.value((stock, coming)) + best.cost == pytest.approx(law @ ahead, abs=1e-6)


@pytest.mark.parametrize(
    ("item", "policy"),
    [
        (FLOWING, mi.RQ(4, 9)),
        (FLOWING, mi.BaseStock(6)),
        (replace(FLOWING, lead_time=2), mi.SS(6, 13, 1)),
        (replace(FLOWING, lead_time=2), mi.RQ(6, 4, 1)),
        (ZIPKIN["geometric,p=9,L=2"], mi.CappedBaseStock(20, 6, 1)),
        (ZIPKIN["poisson,p=9,L=2"], mi.ConstantOrder(4, 1)),
    ],
)
def test_the_simulator_agrees(item, policy):
    exact, run = mi.evaluate(item, policy), mi.simulate(item, policy, seed=3, precision=4e-3)
    for name in ("cost", "fill_rate", "on_hand", "order_rate", "ready_rate", "cycle_service"):
        within = 2.5 * getattr(run.half_width, name) + 1e-9
        assert getattr(run, name) == pytest.approx(getattr(exact, name), abs=within), name


def test_base_stock_loses_erlangs_share():
    busy = stats.poisson(4.5)
    assert 1 - mi.evaluate(FLOWING, mi.BaseStock(6)).fill_rate == pytest.approx(
        busy.pmf(6) / busy.cdf(6)
    )


def test_the_best_batches_match_brute_force():
    costs = [mi.evaluate(FLOWING, mi.RQ(R, Q)).cost for R in range(12) for Q in range(R + 1, 25)]
    assert mi.optimize(FLOWING, "RQ").cost == pytest.approx(min(costs))


def test_what_is_not_exact_is_refused_and_never_backordered():
    with pytest.raises(mi.InputError, match="simulate"):
        mi.evaluate(FLOWING, mi.RQ(9, 4))
    assert mi.simulate(FLOWING, mi.RQ(9, 4), seed=1, precision=0.02).backorders == 0
    with pytest.raises(mi.InputError, match="lost"):
        mi.evaluate(mi.Family([FLOWING] * 2, major_cost=5), [(2, 4, 9)] * 2)
    with pytest.raises(mi.InputError, match="lost"):
        mi.optimize(mi.Family([FLOWING] * 2, major_cost=5), "renewal")
    with pytest.raises(mi.TooLargeError):
        mi.optimize(replace(ZIPKIN["poisson,p=39,L=4"], lead_time=14), "optimal", review_period=1)


def poisson_item(mean, penalty, parts=1):
    law = {parts * x: stats.poisson(mean).pmf(x) for x in range(45)}
    return replace(
        ZIPKIN["poisson,p=4,L=1"],
        demand=mi.PerPeriod(law),
        holding_cost=1 / parts,
        shortage_cost=penalty / parts,
    )


def test_a_fractional_constant_order_has_spitzers_cost():
    periods = np.arange(1, 6000)
    ordered, demand = 4.75 * periods, stats.poisson(5 * periods)
    left = ordered * demand.cdf(ordered) - 5 * periods * demand.cdf(ordered - 1)
    best = mi.optimize(poisson_item(5, 39, parts=4), "constant-order", review_period=1)
    assert best.policy.quantity == 19
    assert best.cost == pytest.approx((left / periods).sum() + 39 / 4, rel=1e-10)


@pytest.mark.parametrize("mean", [5.003, 5.0001, 5.0000001])
def test_a_mean_just_above_a_whole_number_does_not_stall_the_search(mean):
    best = mi.optimize(poisson_item(mean, 9), "constant-order", review_period=1)
    assert best.policy.quantity == 4
    if mean < 5.001:
        with pytest.raises(mi.TooLargeError, match="so near the mean"):
            mi.evaluate(poisson_item(mean, 9), mi.ConstantOrder(5, 1))


@pytest.mark.parametrize("penalty", [5, 20, 25, 80])
def test_the_constant_order_nearest_the_mean_is_dropped_only_if_dearer(penalty):
    item = poisson_item(5.1, penalty)
    least = min(mi.evaluate(item, mi.ConstantOrder(x, 1)).cost for x in (3, 4, 5))
    assert mi.optimize(item, "constant-order", review_period=1).cost == pytest.approx(least)


@pytest.mark.parametrize("discount", [None, 0.9])
def test_a_rule_that_never_stops_ordering_has_the_cost_of_one_that_stops_far_up(discount):
    def rule(least, top):
        def order(states):
            return np.clip(16 - states.sum(axis=1), least, 7) * (states.sum(axis=1) < top)

        return mi.Rule(order, review_period=1, batch=True)

    item = ZIPKIN["poisson,p=4,L=2"]
    endless, held = (mi.evaluate(item, rule(1, x), discount=discount) for x in (np.inf, 150))
    assert "dropped" in endless.notes[0]
    assert endless.cost == pytest.approx(held.cost, rel=1e-12)
    assert endless.value((30, 1)) == pytest.approx(held.value((30, 1)), rel=1e-9)
    with pytest.raises(mi.TooLargeError, match="do not end"):
        mi.evaluate(item, rule(5, np.inf), discount=discount)


def test_a_constant_order_has_true_values_up_to_its_highest_state():
    item, policy = ZIPKIN["poisson,p=4,L=1"], mi.ConstantOrder(3, 1)
    listed, wider = mi.evaluate(item, policy), mi.evaluate(item, policy)
    wider.value(top := int(listed.states[-1]) + 500)
    assert listed.relative_values[-1] == pytest.approx(wider.value(top - 500), rel=1e-9)


def test_a_rule_that_never_orders_loses_every_sale():
    result = mi.evaluate(ZIPKIN["poisson,p=4,L=2"], mi.Rule(lambda _: 0, (3, 1), review_period=1))
    assert (result.cost, result.fill_rate) == pytest.approx((20, 0))
    with pytest.raises(mi.InputError, match="never orders"):
        _ = result.order_size
