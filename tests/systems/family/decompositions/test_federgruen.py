from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp_inv as mi
from validation.benchmarks.real_jobs import shop
from validation.cases import X_AND_Y, X, Y, four_items, random_family, random_levels
from validation.reference.chains import cheapest_levels, opportunity_chain


def item_models(family, result):
    rates = result.trigger_rate.sum() - result.trigger_rate
    return [
        mi.OpportunityModel(item, major_cost=family.major_cost, rate=max(rate, 0))
        for item, rate in zip(family.items, rates, strict=True)
    ]


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_the_poisson_model_sums_the_items_at_consistent_rates(seed, size):
    random = np.random.default_rng(seed)
    family = random_family(random, size)
    policy = [random_levels(random, widest=14) for _ in range(size)]
    result = mi.evaluate(family, policy, "poisson")
    chains = list(map(opportunity_chain, item_models(family, result), policy))
    assert result.cost == pytest.approx(sum(chain.cost for chain in chains), rel=1e-10)
    triggers = [chain.event_rates["trigger"] for chain in chains]
    assert result.trigger_rate == pytest.approx(triggers, abs=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_at_convergence_each_item_answers_the_others_best(seed):
    family = random_family(np.random.default_rng(seed), 3, fill_rate=[None, 0.9][seed % 2])
    result = mi.optimize(family, "federgruen")
    assert result.iterations == len(result.history)
    assert result.cost == pytest.approx(mi.evaluate(family, result.policy, "poisson").cost)
    answers = [mi.optimize(model).cost for model in item_models(family, result)]
    assert result.converged == (sum(answers) == pytest.approx(result.cost, rel=1e-10))


def test_a_cycle_is_reported_and_its_best_member_returned():
    result = mi.optimize(four_items(250), "federgruen")
    assert not result.converged
    assert result.details["cycle_length"] == 2
    assert "cycles through 2" in result.notes[0]
    assert result.history[-1].policy == result.history[-3].policy != result.history[-2].policy
    assert result.cost == min(step.cost for step in result.history[-2:])


def test_stopping_short_raises_unless_asked_not_to():
    with pytest.raises(mi.ConvergenceError, match=r"after 1 round.*Raise max_iterations"):
        mi.optimize(X_AND_Y, "federgruen", max_iterations=1)
    assert not mi.optimize(X_AND_Y, "federgruen", max_iterations=1, strict=False).converged


def test_independent_items_each_take_their_cheapest_levels():
    result = mi.optimize(X_AND_Y, "independent")
    alone = [cheapest_levels(mi.OpportunityModel(i, major_cost=20, rate=0), -5, 30) for i in (X, Y)]
    assert result.exact
    assert result.policy == tuple(levels for _, levels in alone)
    assert result.cost == pytest.approx(sum(cost for cost, _ in alone), rel=1e-12)


def test_floors_may_differ_by_item():
    result = mi.optimize(X_AND_Y, "federgruen", min_s=[8, None])
    assert result.policy[0].s == 8
    assert result.policy[1].s < 8


def test_an_item_that_is_worth_ordering_only_with_others():
    marginal = replace(Y, backorder_cost=0, shortage_cost=12, name="marginal")
    family = mi.Family([replace(X, demand=mi.Poisson(300)), marginal], major_cost=100)
    with pytest.raises(mi.InputError, match="item 'marginal': never ordering is best"):
        mi.optimize(family, "independent")
    comparison = mi.compare(family, ["independent", "federgruen"])
    assert [row.method for row in comparison] == ["federgruen"]
    assert "independent is left out" in comparison.notes[0]


@pytest.mark.parametrize(
    ("count", "cost"), [(300, 2531), pytest.param(1000, 7729, marks=pytest.mark.slow)]
)
def test_compensation_settles_on_many_items(count, cost):
    result = mi.optimize(shop(count), "compensation")
    assert result.cost == pytest.approx(cost, rel=1e-3)
    assert result.cost < 1.001 * min(step.cost for step in result.history)
