from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y, four_items, random_family, random_levels
from validation.reference.chains import opportunity_chain
from validation.reference.stock import demand_law, rates_at

POLICY = [(2, 9, 15), (0, 3, 7)]


@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_renewal_is_exact_when_all_join_or_none_does(seed, size, join):
    random = np.random.default_rng(seed)
    family = random_family(random, size)
    policy = [
        (s, S - 1 if join else s, S) for s, _, S in (random_levels(random) for _ in range(size))
    ]
    result, joint = mi.evaluate(family, policy, "renewal"), mi.evaluate(family, policy, "joint")
    assert not result.exact
    assert result.cost == pytest.approx(joint.cost, rel=1e-9)
    assert result.fill_rate == pytest.approx(joint.fill_rate, abs=1e-9)
    if not join:
        assert result.relative_values == pytest.approx(joint.relative_values, abs=1e-7)
        above = [S + 3 for _, _, S in policy]
        assert result.value(above) == pytest.approx(joint.value(above), abs=1e-7)


def test_renewal_agrees_with_a_plain_reading_of_its_formulas():
    times = np.linspace(0, 16, 1201)
    spans, keeps = (13, 7), (6, 4)
    counts = [
        np.array([demand_law(item, t)[:span] for t in times])
        for item, span in zip((X, Y), spans, strict=True)
    ]
    sizes = np.array([[0, 0.5, 0.3, 0, 0.2], [0, 1, 0, 0, 0]])
    after, costs = [np.ones(1), np.ones(1)], [0, 0]
    for _ in range(60):
        for i, (item, span, keep) in enumerate(zip((X, Y), spans, keeps, strict=True)):
            alive = counts[1 - i].cumsum(axis=1)[:, ::-1][:, : len(after[1 - i])] @ after[1 - i]
            m = integrate.simpson(alive[:, None] * counts[i], x=times, axis=0)
            stop = np.eye(span)[0] + item.demand.rate * (np.convolve(m, sizes[i])[:span] - m)
            steps = np.array([[stop[d - e] * (e <= d) for e in range(keep)] for d in range(keep)])
            u = np.linalg.solve(np.eye(keep) - steps, np.eye(keep)[0])
            T, after[i] = np.convolve(u, m)[:span], u / u.sum()
            joins = np.convolve(u, stop)[keep:span].sum()
            G = rates_at(item, POLICY[i][2] - np.arange(span))[0]
            costs[i] = (T @ G + item.order_cost + 20 * (1 - joins)) / T.sum()
    assert mi.evaluate(X_AND_Y, POLICY, "renewal").cost == pytest.approx(sum(costs), rel=1e-8)


def test_renewal_values_are_near_the_exact_ones_for_a_fast_item():
    policy = [(18, 29, 37), (13, 21, 29), (7, 13, 24), (2, 6, 15)]
    rough, exact = (mi.evaluate(four_items(25), policy, method) for method in ("renewal", "exact"))
    for x in (19, 25, 33, 41):
        assert rough.value((x, 29, 24, 15)) == pytest.approx(exact.value((x, 29, 24, 15)), abs=4)


def test_erlang_fits_the_wait_for_the_other_item_s_trigger():
    # With c = S − 1, a Poisson item triggers after an Erlang time of S − s phases.
    family, policy = (
        mi.Family([Y, replace(Y, demand=mi.Poisson(5))], major_cost=20),
        [(0, 6, 7), (1, 11, 12)],
    )
    result = mi.evaluate(family, policy, "erlang")
    assert result.details["phases"].tolist() == [11, 7]
    assert result.details["opportunity_rate"] == pytest.approx([5 / 11, 2 / 7], rel=1e-7)
    assert result.cost == pytest.approx(mi.evaluate(family, policy).cost, rel=1e-7)


def test_erlang_fits_two_moments_of_the_first_of_several_triggers():
    family, policy = mi.Family([Y] * 4, major_cost=20), [(0, 8, 9)] * 4
    mean, square = (
        integrate.quad(lambda t, n=n: n * t ** (n - 1) * stats.poisson.cdf(8, 2 * t) ** 3, 0, 40)[0]
        for n in (1, 2)
    )
    phases = round(mean**2 / (square - mean**2))
    alone = opportunity_chain(
        mi.OpportunityModel(Y, major_cost=20, rate=1 / mean, phases=phases), policy[0]
    )
    assert mi.evaluate(family, policy, "erlang").cost == pytest.approx(4 * alone.cost, rel=1e-7)


def test_the_erlang_method_only_ever_lowers_its_predicted_total():
    family = four_items(250)
    result = mi.optimize(family, "erlang")
    costs = [step.cost for step in result.history]
    assert result.history[0].policy == mi.optimize(family, "federgruen").policy
    assert costs == sorted(costs, reverse=True)
    assert (
        result.cost == pytest.approx(costs[-1]) == mi.evaluate(family, result.policy, "erlang").cost
    )


def test_compensation_reports_values_and_net_costs_that_agree():
    family = four_items(500)
    result = mi.optimize(family, "compensation")
    worth, net, rates = (
        result.details[key] for key in ("opportunity_value", "net_major_cost", "opportunity_rate")
    )
    assert result.converged
    assert net == pytest.approx(500 - (worth.sum() - worth))
    assert result.cost == pytest.approx(mi.evaluate(family, result.policy, "poisson").cost)
    for item, levels, delta, major, rate in zip(
        family.items, result.policy, worth, net, rates, strict=True
    ):
        below, at, above = (
            mi.OpportunityModel(item, major_cost=major, rate=rate + step)
            for step in (-1e-5, 0, 1e-5)
        )
        slope = (mi.evaluate(above, levels).cost - mi.evaluate(below, levels).cost) / 2e-5
        assert delta == pytest.approx(-slope, rel=1e-7)
        assert mi.optimize(at).policy == levels
