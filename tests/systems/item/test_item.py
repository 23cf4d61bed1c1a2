from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mdp_inv as mi
from validation.cases import X, Y, random_item
from validation.reference.single import cheapest_policy_cost, item_chain, item_rates

seeds = st.integers(0, 10**6)


def random_case(seed, **fixed):
    """An item whose sizes share no factor, and a review period or None."""
    random = np.random.default_rng(seed)
    period = [None, random.uniform(0.2, 1.5)][random.integers(2)]
    charge = random.choice(["continuous", "period-end"]) if period else "continuous"
    item = random_item(random, charge=str(charge), **fixed)
    if item.demand.sizes.first > 1:
        item = replace(item, demand=mi.CompoundPoisson(item.demand.rate, {2: 0.6, 3: 0.4}))
    return item, period


@given(seeds, st.integers(-3, 6), st.integers(1, 9), st.booleans())
def test_evaluation_agrees_with_a_dense_solve(seed, low, span, batches):
    item, period = random_case(seed)
    policy = mi.RQ(low, span, period) if batches else mi.SS(low, low + span, period)
    result, dense = mi.evaluate(item, policy), item_chain(item, policy, above=7)
    assert result.exact
    assert result.cost == pytest.approx(dense.cost, rel=1e-10)
    fills = item_rates(item, period, result.states)[1]
    assert result.fill_rate == pytest.approx(fills @ result.stationary, abs=1e-11)
    assert result.relative_values == pytest.approx(
        [dense.values[x,] for x in result.states], abs=1e-8
    )
    for (x,), value in dense.values.items():
        assert result.value(x) == pytest.approx(value, abs=1e-8)
        assert result.probability(x) == pytest.approx(dense.stationary[x,], abs=1e-11)
    orders = {int(size): rate for size, rate in dense.event_rates.items() if size != "0"}
    assert result.order_rate == pytest.approx(sum(orders.values()))
    for size, rate in orders.items():
        assert result.order_size.probability(size) == pytest.approx(
            rate / result.order_rate, abs=1e-10
        )
    level = result.stock_level
    assert np.maximum(level.values, 0) @ level.probabilities == pytest.approx(result.on_hand)
    assert result.on_hand - result.backorders == pytest.approx(level.mean)
    assert result.ready_rate == pytest.approx(level.probabilities[level.values > 0].sum())


def test_a_position_below_r_is_valued_through_its_batches():
    result = mi.evaluate(replace(X, unit_cost=2), mi.RQ(3, 5))
    assert result.value(-4) == pytest.approx(2 * (3 + 2 * 5) + result.value(6))


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize(("method", "kind"), [("sS", mi.SS), ("RQ", mi.RQ)])
@pytest.mark.slow_after(32)
def test_the_optimisers_agree_with_exhaustive_search(seed, method, kind):
    costs = [
        {"shortage_cost": 0},
        {"backorder_cost": 0, "shortage_cost": 25},
        {"backorder_cost": 0, "shortage_cost": 0, "fill_rate": 0.93},
        {"fill_rate": 0.99},
    ][seed % 4]
    item, period = random_case(seed, **costs)
    best = mi.optimize(item, method, review_period=period)
    assert isinstance(best.policy, kind)
    assert best.policy.review_period == period
    assert best.fill_rate >= (item.fill_rate or 0)
    assert best.cost == pytest.approx(cheapest_policy_cost(item, kind, period, -8, 62), rel=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_the_best_base_stock_level(seed):
    item, period = random_case(seed, fill_rate=[None, 0.97][seed % 2])
    results = [mi.evaluate(item, mi.SS(S - 1, S, period)) for S in range(-2, 50)]
    expected = min(r.cost for r in results if r.fill_rate >= (item.fill_rate or 0))
    assert mi.optimize(item, "base-stock", review_period=period).cost == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_no_policy_at_all_beats_the_best_s_s(seed):
    item, period = random_case(seed, shortage_cost=0)
    best, general = mi.optimize(item, "sS", review_period=period), mi.solve(item.to_mdp(period))
    assert general.gain == pytest.approx(best.cost, rel=1e-10)
    s, S = best.policy.s, best.policy.S
    assert (general.action(s), general.action(s + 1)) == (S, s + 1)
    assert general.value(s - 1) - general.value(S) == pytest.approx(best.value(s - 1))


def test_a_fill_rate_as_a_side_constraint_of_the_linear_program():
    item = mi.Item(mi.Poisson(5), order_cost=1, holding_cost=0.25, fill_rate=0.95, lead_time=1)
    mdp, dearer = (
        replace(item, shortage_cost=price).to_mdp(lowest=0, highest=25) for price in (0, 1)
    )
    mixed = mi.solve(mdp, method="linear-program", constraints=[(dearer.cost - mdp.cost, 0.05 * 5)])
    points = [mi.evaluate(item, mi.SS(s, S)) for s in range(4, 10) for S in range(12, 19)]
    hull = min(
        low.cost
        + (high.cost - low.cost) * (0.95 - low.fill_rate) / (high.fill_rate - low.fill_rate)
        for low in points
        for high in points
        if low.fill_rate < 0.95 <= high.fill_rate
    )
    assert mixed.gain[0] == pytest.approx(hull)
    assert hull < mi.optimize(item, "sS").cost


@pytest.mark.parametrize("charge", ["continuous", "period-end"])
@pytest.mark.parametrize("policy", [mi.SS(4, 11, 0.5), mi.RQ(4, 5, 0.5)])
def test_a_poisson_law_per_period_is_poisson_demand(charge, policy):
    item = replace(Y, charge=charge, shortage_cost=3, lead_time=1.5)
    by_period = mi.evaluate(replace(item, demand=mi.PerPeriod(stats.poisson(1))), policy).to_dict()
    for name, value in mi.evaluate(item, policy).to_dict().items():
        if isinstance(value, float):
            assert by_period[name] == pytest.approx(value, abs=1e-10)


def test_a_discrete_lead_time_mixes_the_results():
    mixed = mi.evaluate(replace(X, lead_time={0: 0.25, 2.5: 0.75}), mi.SS(9, 20))
    short, long = (mi.evaluate(replace(X, lead_time=time), mi.SS(9, 20)) for time in (0, 2.5))
    assert mixed.cost == pytest.approx(0.25 * short.cost + 0.75 * long.cost, rel=1e-12)


@pytest.mark.parametrize("shape", [0.4, 9])
def test_a_gamma_lead_time_gives_negative_binomial_demand(shape):
    result = mi.evaluate(replace(Y, lead_time=stats.gamma(shape, scale=1.5)), mi.SS(4, 5))
    law = stats.nbinom(shape, 1 / (1 + 2 * 1.5))
    units = np.arange(2000)
    expected = (2 * np.maximum(5 - units, 0) + 7 * np.maximum(units - 5, 0)) @ law.pmf(units) + 10
    assert abs(result.cost - expected) <= result.error_bound < 1e-8 * expected


@pytest.mark.parametrize("mean", [3, 1e5])
def test_logarithmic_sizes_give_negative_binomial_demand(mean):
    item = mi.Item(mi.fit_demand(mean, 4 * mean), holding_cost=1, backorder_cost=9, lead_time=1)
    result, law = mi.optimize(item, "base-stock"), stats.nbinom(mean / 3, 1 / 4)
    level = result.stock_level
    assert law.ppf(0.9) == result.policy.S
    assert level.probabilities == pytest.approx(
        law.pmf(result.policy.S - level.values), rel=1e-8, abs=1e-17
    )


@pytest.mark.parametrize("period", [None, 0.25])
@pytest.mark.parametrize("method", ["sS", "RQ"])
def test_a_huge_mean_is_close_to_the_normal_limit(method, period):
    item = mi.Item(mi.Poisson(1e5), order_cost=640, holding_cost=1, backorder_cost=9, lead_time=1)
    item = replace(item, order_cost=0) if period else item
    normal = mi.optimize(item, "RQ-normal", review_period=period)
    assert mi.optimize(item, method, review_period=period).cost == pytest.approx(
        normal.cost, rel=1e-3
    )


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: mi.SS(5, 5), "s must be below S, got s=5, S=5"),
        (lambda: mi.RQ(5, 0), "Q must be above 0, got 0"),
        (lambda: mi.RQ(5, 1, review_period=0), "review_period must be above 0, got 0"),
        (lambda: mi.optimize(X, "sS", review_period=-1), "item 'X': review_period.*-1"),
        (lambda: mi.evaluate(X, (1, 5)), "item 'X': policy must be SS"),
        (lambda: mi.evaluate(X, mi.SS(1, 5), "normal"), "takes an RQ policy"),
        (lambda: mi.evaluate(X, mi.RQ(1, 5), "normal").value(3), "no states or relative values"),
        (lambda: mi.optimize(replace(X, charge="period-end"), "RQ"), "needs a review_period"),
        (
            lambda: mi.optimize(replace(X, demand=mi.PerPeriod([0, 1])), "sS"),
            "PerPeriod demand needs",
        ),
        (
            lambda: mi.evaluate(replace(X, demand=mi.PerPeriod([0, 1])), mi.SS(0, 1, 1)),
            "whole number of review periods of 1, got 0.5",
        ),
        (lambda: mi.PerPeriod([1]), "pmf must give some probability"),
        (lambda: replace(X, lead_time={-1: 1}), "item 'X': a value in lead_time.*-1"),
        (lambda: replace(X, lead_time=stats.norm(3)), "lowest value of lead_time"),
        (lambda: replace(X, lead_time=stats.pareto(1.5)), "finite variance"),
        (
            lambda: mi.optimize(
                replace(Y, lead_time=mi.RandomLeadTime({1: 1}, overtaking=True)), "sS"
            ),
            "only base stock",
        ),
        (lambda: mi.optimize(replace(Y, backorder_cost=0), "base-stock"), "never ordering"),
        (lambda: mi.optimize(replace(Y, backorder_cost=0), "RQ"), "never ordering"),
        (lambda: mi.optimize(replace(Y, backorder_cost=0), "RQ-normal"), "never ordering"),
        (lambda: mi.optimize(replace(X, backorder_cost=0, shortage_cost=0.5), "RQ-gamma"), "never"),
    ],
)
def test_bad_input_names_its_cause(job, message):
    with pytest.raises(mi.InputError, match=message):
        job()
