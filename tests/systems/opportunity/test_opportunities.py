from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp_inv as mi
from validation.cases import X, random_item, random_levels
from validation.reference.chains import cheapest_levels, opportunity_chain
from validation.reference.stock import rates_at


def random_model(seed, phases=1, **fixed):
    random = np.random.default_rng(seed)
    return mi.OpportunityModel(
        random_item(random, **fixed),
        major_cost=random.choice([0, random.uniform(1, 25)], p=[0.1, 0.9]),
        rate=random.choice([0, random.uniform(0.1, 3)], p=[0.15, 0.85]),
        phases=phases,
    )


def assert_is_cheapest(model, lowest=-14, highest=26, **options):
    found = mi.optimize(model, **options)
    cost, _ = cheapest_levels(model, lowest, highest)
    assert found.cost <= cost * (1 + 1e-10)
    assert found.cost == pytest.approx(opportunity_chain(model, found.policy).cost, rel=1e-10)
    assert found.fill_rate >= (model.item.fill_rate or 0) - 2e-12
    return found


@given(st.integers(0, 10**6), st.sampled_from([1, 1, 2, 4]))
def test_evaluation_agrees_with_a_dense_solve(seed, phases):
    model, levels = random_model(seed, phases), random_levels(np.random.default_rng(seed))
    result, dense = mi.evaluate(model, levels), opportunity_chain(model, levels, above=3)
    assert abs(result.cost - dense.cost) <= result.error_bound + 1e-12 * dense.cost
    assert result.trigger_rate == pytest.approx(dense.event_rates["trigger"], abs=1e-12)
    orders = dense.event_rates["trigger"] + dense.event_rates.get("join", 0)
    assert result.order_rate == pytest.approx(orders, abs=1e-12)
    fill = dense.mean(lambda state: rates_at(model.item, [state[0]])[1][0])
    assert result.fill_rate == pytest.approx(fill, abs=1e-12)
    for (x, phase), value in dense.values.items():
        state = (x, phase) if result.states.ndim == 2 else x
        assert result.value(state) == pytest.approx(value, abs=1e-9)
        assert result.probability(state) == pytest.approx(dense.stationary[x, phase], abs=1e-12)


@pytest.mark.parametrize("phases", [1, 3])
def test_the_arrays_agree_with_the_look_ups(phases):
    model = mi.OpportunityModel(replace(X, unit_cost=2), major_cost=20, rate=0.7, phases=phases)
    result = mi.evaluate(model, (2, 9, 15))
    assert result.stationary == pytest.approx([result.probability(x) for x in result.states])
    assert result.relative_values == pytest.approx([result.value(x) for x in result.states])
    assert result.stationary @ result.bias == pytest.approx(0, abs=1e-12)
    assert result.probability(15) == pytest.approx(result.position.probability(15))
    assert result.value(15) == 0
    assert result.value(-3) == 20 + 3 + 2 * 18


@given(st.integers(0, 10**6))
def test_an_opportunity_is_worth_the_slope_of_the_cost(seed):
    model, levels = random_model(seed), random_levels(np.random.default_rng(seed))
    below, at, above = (
        mi.evaluate(replace(model, rate=model.rate + 0.1 + step), levels)
        for step in (-1e-5, 0, 1e-5)
    )
    slope = (above.cost - below.cost) / 2e-5
    assert at.details["opportunity_value"] == pytest.approx(-slope, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow_after(4)
def test_the_search_and_the_general_solver_agree_with_exhaustive_search(seed):
    model = random_model(seed, shortage_cost=0)
    found = assert_is_cheapest(model)
    general = mi.solve(model.to_mdp())
    assert general.gain == pytest.approx(found.cost, rel=1e-10)
    assert general.action((found.policy.s, 0, "demand")) == found.policy.S


@pytest.mark.parametrize("seed", range(100, 124))
@pytest.mark.slow_after(6)
def test_the_cheapest_levels_under_a_fill_rate_target(seed):
    target = [0.3, 0.8, 0.95, 0.99][seed % 4]
    backorder_cost = [0, 0, 1.5][seed % 3]
    model = random_model(seed, fill_rate=target, backorder_cost=backorder_cost, shortage_cost=0)
    assert_is_cheapest(model)


@pytest.mark.parametrize("seed", range(200, 210))
@pytest.mark.slow_after(4)
def test_the_cheapest_levels_when_the_cost_rate_has_several_dips(seed):
    lumpy = mi.CompoundPoisson(1, {1: 0.3, 7: 0.7})
    assert_is_cheapest(random_model(seed, demand=lumpy, shortage_cost=14, backorder_cost=0.3))


@pytest.mark.parametrize("seed", range(300, 308))
@pytest.mark.slow_after(3)
def test_the_cheapest_levels_under_erlang_opportunities(seed):
    model = random_model(seed, phases=3, fill_rate=[None, 0.9][seed % 2])
    found = assert_is_cheapest(model, -8, 22)
    assert mi.solve(model.to_mdp()).gain[0] <= found.cost * (1 + 1e-12)


def test_a_target_is_met_more_cheaply_than_by_any_price_on_shortages():
    item = mi.Item(mi.Poisson(5), order_cost=1, holding_cost=0.25, fill_rate=0.95, lead_time=1)
    found = assert_is_cheapest(mi.OpportunityModel(item, major_cost=0, rate=0))
    for price in np.linspace(0.4, 5, 200):
        priced = replace(item, fill_rate=None, shortage_cost=price, backorder_cost=1e-3)
        levels = mi.optimize(mi.OpportunityModel(priced, major_cost=0, rate=0)).policy
        rival = mi.evaluate(mi.OpportunityModel(item, major_cost=0, rate=0), levels)
        assert rival.fill_rate < 0.95 or rival.cost > found.cost


def test_a_fill_rate_exactly_on_its_target_meets_it():
    item = mi.Item(mi.Poisson(1), holding_cost=1, fill_rate=0.9)
    found = assert_is_cheapest(mi.OpportunityModel(item, major_cost=40, rate=0))
    assert found.fill_rate == pytest.approx(0.9)


@pytest.mark.parametrize("shortage_cost", [0, 0.5])
@pytest.mark.parametrize("rate", [0, 1])
def test_it_says_when_never_ordering_is_best(shortage_cost, rate):
    item = mi.Item(mi.Poisson(2), holding_cost=5, order_cost=9, shortage_cost=shortage_cost)
    model = mi.OpportunityModel(item, major_cost=20, rate=rate)
    with pytest.raises(mi.InputError, match="never ordering is best"):
        mi.optimize(model)
    assert assert_is_cheapest(model, lowest=-6, min_s=-6).policy.s == -6


def test_an_item_that_never_triggers_is_flagged_and_can_be_given_a_floor():
    item = mi.Item(mi.Poisson(2), holding_cost=1, order_cost=1, shortage_cost=10, lead_time=1)
    model = mi.OpportunityModel(item, major_cost=200, rate=2)
    found = mi.optimize(model)
    assert found.details["never_triggers"]
    assert "never triggers" in found.notes[0]
    _, c, S = found.policy
    assert mi.evaluate(model, (-500, c, S)).cost == pytest.approx(found.cost, rel=1e-11)
    assert assert_is_cheapest(model, lowest=0, min_s=0).policy.s == 0


@pytest.mark.parametrize("backorder_cost", [0, 1e-9])
def test_a_target_bounds_the_search_when_backorders_are_next_to_free(backorder_cost):
    item = mi.Item(mi.Poisson(3), holding_cost=2, backorder_cost=backorder_cost, fill_rate=0.5)
    assert_is_cheapest(mi.OpportunityModel(item, major_cost=15, rate=0.2))


@pytest.mark.parametrize(
    "job",
    [
        lambda model: mi.evaluate(model, (-(10**12), 0, 1)),
        lambda model: mi.evaluate(model, (0, 1, 2)).value(10**12),
        lambda model: model.to_mdp(lowest=-(10**6), highest=10**6),
        lambda model: mi.optimize(replace(model, major_cost=1e30)),
        lambda model: mi.optimize(replace(model, item=replace(X, lead_time=1e15))),
    ],
)
def test_a_range_past_all_memory_is_refused(job):
    with pytest.raises(mi.TooLargeError, match="GiB"):
        job(mi.OpportunityModel(X, major_cost=20, rate=0.7))
