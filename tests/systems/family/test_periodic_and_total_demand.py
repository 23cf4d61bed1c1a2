from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y, random_family
from validation.entries.simulator import MOST_HALF_WIDTHS, worst_miss
from validation.reference.reviews import periodic_chain, total_demand_chain

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(1, 3), st.integers(1, 9))
def test_qs_agrees_with_a_dense_solve(seed, size, Q):
    random = np.random.default_rng(seed)
    family, policy = random_family(random, size), mi.QS(Q, random.integers(-1, 9, size))
    result, dense = mi.evaluate(family, policy), total_demand_chain(family, policy)
    assert result.cost == pytest.approx(dense.cost, rel=1e-11)
    assert result.trigger_rate == pytest.approx([dense.event_rates[str(i)] for i in range(size)])
    for state, chance, value in zip(
        result.states, result.stationary, result.relative_values, strict=True
    ):
        assert chance == pytest.approx(dense.stationary.get(tuple(state), 0), abs=1e-12)
        assert value == pytest.approx(dense.values.get(tuple(state), value), abs=1e-9)
    state = list(dense.values)[seed % len(dense.values)]
    assert result.value(state) == pytest.approx(dense.values[state], abs=1e-9)
    assert result.probability(state) == pytest.approx(dense.stationary[state], abs=1e-12)


@settings(max_examples=30)
@given(seeds, st.integers(1, 3), st.booleans())
def test_periodic_policies_agree_with_a_dense_solve(seed, size, base_stock):
    random = np.random.default_rng(seed)
    family = random_family(random, size, charge=["continuous", "period-end"][seed % 2])
    period, tops = random.uniform(0.1, 1), random.integers(2, 9, size)
    if base_stock:
        policy = mi.RS(period, tops, random.integers(1, 4, size))
    else:
        policy = mi.PsS(period, tops - random.integers(1, 4, size), tops)
    above = 0 if max(policy.multiples) > 1 else 1
    result, dense = mi.evaluate(family, policy), periodic_chain(family, policy, above)
    assert result.cost == pytest.approx(dense.cost, rel=1e-10)
    assert result.order_rate == pytest.approx(dense.event_rates["order"])
    values = {state[1:]: value for state, value in dense.values.items() if state[0] == 0}
    assert result.relative_values == pytest.approx(
        [values[tuple(x)] for x in result.states], abs=1e-8
    )
    for state in list(values)[::3]:
        assert result.value(state) == pytest.approx(values[state], abs=1e-8)


@pytest.mark.parametrize(
    ("policy", "charge"),
    [
        (mi.QS(11, [14, 6]), "continuous"),
        (mi.RS(0.2, [8, 4]), "continuous"),
        (mi.RS(0.3, [12, 6], [2, 3]), "continuous"),
        (mi.RS(0.3, [12, 6], [2, 3]), "period-end"),
        (mi.PsS(0.6, [6, 1], [15, 7]), "continuous"),
    ],
)
def test_every_measure_agrees_with_the_simulator(policy, charge):
    family = mi.Family(
        [replace(item, charge=charge, unit_cost=1) for item in (X, Y)], major_cost=20
    )
    simulated = mi.simulate(family, policy, seed=0)
    assert worst_miss(mi.evaluate(family, policy), simulated) < MOST_HALF_WIDTHS


def cheapest_of(family, policy_with):
    """The least cost over all S that meet the targets; each item's S is a separate choice."""
    results = [mi.evaluate(family, policy_with(S)) for S in range(-2, 32)]
    cost = results[0].ordering_cost + results[0].purchase_cost
    for i, item in enumerate(family.items):
        cost += min(
            item.holding_cost * r.on_hand[i]
            + item.backorder_cost * r.backorders[i]
            + item.shortage_cost * item.demand.mean * (1 - r.fill_rate[i])
            for r in results
            if r.fill_rate[i] >= (item.fill_rate or 0)
        )
    return cost


TARGETS = mi.Family([replace(item, fill_rate=0.97) for item in (X, Y)], major_cost=8)


@pytest.mark.parametrize("family", [X_AND_Y, TARGETS], ids=["costs", "targets"])
def test_qs_is_the_best_of_every_q(family):
    best = min(cheapest_of(family, lambda S, Q=Q: mi.QS(Q, [S, S])) for Q in range(14, 26))
    assert mi.optimize(family, "QS").cost == pytest.approx(best, rel=1e-11)


@pytest.mark.parametrize("family", [X_AND_Y, TARGETS], ids=["costs", "targets"])
def test_no_period_on_a_fine_grid_beats_rs(family):
    best = min(
        cheapest_of(family, lambda S, T=T: mi.RS(T, [S, S])) for T in np.arange(1, 2.3, 0.04)
    )
    found = mi.optimize(family, "RS")
    assert best * 0.995 < found.cost <= best * (1 + 1e-6)


def test_pss_says_when_continuous_review_would_do_better():
    assert "continuous review" in mi.optimize(mi.Family([Y], major_cost=20), "PsS").notes[0]


@pytest.mark.parametrize(
    "family", [mi.Family([X, Y], major_cost=60), TARGETS], ids=["costs", "targets"]
)
def test_no_nearby_levels_or_period_beat_pss(family):
    found = mi.optimize(family, "PsS")
    period, s, S = found.policy.review_period, np.array(found.policy.s), np.array(found.policy.S)
    assert found.cost == pytest.approx(found.history[-1].cost)
    for unit, ds, dS, stretch in product(np.eye(2), (-1, 0, 1), (-1, 0, 1), (0.97, 1, 1.03)):
        tops = S + dS * unit
        other = mi.evaluate(
            family, mi.PsS(period * stretch, np.fmin(s + ds * unit, tops - 1), tops)
        )
        met = all(other.fill_rate >= [item.fill_rate or 0 for item in family.items])
        assert not met or other.cost >= found.cost * (1 - 1e-9)


def test_multiples_help_an_item_that_is_dear_to_order():
    family = mi.Family([X, replace(Y, order_cost=200)], major_cost=5)
    common, spread = (mi.optimize(family, "RS", multiples=flag) for flag in (False, True))
    assert common.policy.multiples == (1, 1)
    assert spread.policy.multiples[1] > 3
    assert spread.cost < 0.9 * common.cost


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: mi.RS(0, [1]), "review_period must be above 0, got 0"),
        (lambda: mi.RS(1, [1, 2], [1, 0]), r"multiples\[1\] must be at least 1, got 0"),
        (lambda: mi.PsS(1, [1], [2, 3]), "s must have 2 entries"),
        (lambda: mi.PsS(1, [2], [2]), r"s\[0\] must be below S\[0\]"),
        (lambda: mi.QS(1, [2.5]), r"S\[0\] must be a whole number, got 2.5"),
        (lambda: mi.evaluate(X_AND_Y, mi.QS(3, [5])), "each of the 2 items"),
        (lambda: mi.evaluate(X_AND_Y, mi.QS(3, [5, 5]), "renewal"), "takes a can-order policy"),
        (lambda: mi.evaluate(X_AND_Y, mi.QS(3, [5, 5])).value((6, 5)), "no position is above S"),
        (lambda: mi.evaluate(X_AND_Y, mi.QS(10**12, [5, 5])), "GiB"),
        (
            lambda: mi.optimize(
                mi.Family([replace(Y, demand=mi.PerPeriod([0, 1]))], major_cost=1), "RS"
            ),
            "item 'Y': .*got PerPeriod",
        ),
    ],
)
def test_bad_input_names_its_cause(job, message):
    with pytest.raises(mi.InputError, match=message):
        job()
