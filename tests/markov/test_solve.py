from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import mdp_inv as mi
from validation.reference.decisions import best_cost, limit_matrix, policy_cost, random_mdp

METHODS = ["policy-iteration", "modified-policy-iteration", "value-iteration", "linear-program"]
every_method = pytest.mark.parametrize("method", METHODS)
seeds = st.integers(0, 10**6)


def assert_encloses(result, best):
    lower, upper = result.bounds
    assert (lower <= best + 1e-12).all()
    assert (best - 1e-12 <= upper).all()


@every_method
@pytest.mark.parametrize("discount", [None, 0.0, 0.9])
@settings(max_examples=50)
@given(seed=seeds, timed=st.booleans())
def test_every_method_agrees_with_enumeration(method, discount, seed, timed):
    mdp = random_mdp(np.random.default_rng(seed), timed)
    best, result = best_cost(mdp, discount), mi.solve(mdp, discount, method)
    assert result.converged
    assert (result.gain if discount is None else result.values) == pytest.approx(best, abs=1e-7)
    assert policy_cost(mdp, result.policy, discount) == pytest.approx(best, abs=1e-7)
    assert (mdp.state[result.policy] == np.arange(len(best))).all()
    assert_encloses(result, best)
    assert result.bounds[1] - result.bounds[0] == pytest.approx(0, abs=1e-7)


@every_method
@given(seed=seeds)
def test_relative_values_solve_the_policy_s_equations(method, seed):
    mdp = random_mdp(np.random.default_rng(seed), timed=True)
    result = mi.solve(mdp, method=method)
    rows = result.policy
    following = (
        mdp.cost[rows] - result.gain * mdp.time[rows] + mdp.transitions[rows] @ result.values
    )
    assert result.values == pytest.approx(following, abs=1e-7)
    firsts = [members[0] for members in result.chain.recurrent_classes]
    assert result.values[firsts] == pytest.approx(0, abs=1e-12)
    assert result.bias == pytest.approx(result.chain.bias(mdp.cost[rows]), abs=1e-6)


@pytest.mark.parametrize("method", METHODS[:3])
@given(seed=seeds, limit=st.sampled_from([1, 2, 5, 32]), discount=st.sampled_from([None, 0.99]))
def test_bounds_hold_before_convergence(method, seed, limit, discount):
    mdp = random_mdp(np.random.default_rng(seed), timed=True)
    result = mi.solve(mdp, discount, method, max_iterations=limit, strict=False)
    assert_encloses(result, best_cost(mdp, discount))
    assert (policy_cost(mdp, result.policy, discount) <= result.bounds[1] + 1e-9).all()


@given(seed=seeds, discount=st.sampled_from([None, 1, 0.8]))
def test_a_finite_horizon_agrees_with_plain_recursion(seed, discount):
    random = np.random.default_rng(seed)
    mdp = random_mdp(random, timed=True)
    values = terminal = random.normal(size=len(mdp.state_labels))
    result = mi.solve(mdp, discount, horizon=4, terminal=terminal)
    for stage in (3, 2, 1, 0):
        totals = mdp.cost + (discount or 1) ** mdp.time * (mdp.transitions @ values)
        values = np.array([totals[mdp.state == state].min() for state in mdp.state_labels])
        assert result.stage_values[stage] == pytest.approx(values, abs=1e-12)
        assert totals[result.stage_policies[stage]] == pytest.approx(values, abs=1e-12)
    assert result.values == pytest.approx(values, abs=1e-12)
    assert_encloses(result, values)


@every_method
def test_continuous_time_agrees_with_the_generator_s_equations(method):
    random = np.random.default_rng(0)
    state, rates, cost = np.repeat(range(4), 2), random.uniform(0, 5, (8, 4)), random.random(8)
    rates[7] = 0  # an action that stays for ever
    mdp = mi.MDP.from_rates(state, cost, rates)
    discounted, average = [], []
    for rows in map(list, product(*np.arange(8).reshape(4, 2))):
        generator = rates[rows] - np.diag(rates[rows].sum(axis=1))
        discounted.append(np.linalg.solve(0.1 * np.eye(4) - generator, cost[rows]))
        average.append(limit_matrix(np.eye(4) + generator / 20) @ cost[rows])
    assert mi.solve(mdp, np.exp(-0.1), method).values == pytest.approx(np.min(discounted, axis=0))
    assert mi.solve(mdp, method=method).gain == pytest.approx(np.min(average, axis=0))


def test_a_lump_cost_is_paid_at_each_visit():
    mdp = mi.MDP.from_rates([0, 1], [0, 0], [[0, 2], [3, 0]], lump_cost=[6, 0])
    assert mi.solve(mdp).gain == pytest.approx(6 / (1 / 2 + 1 / 3))
    round_trip = 2 / 3 * 3 / 4  # the mean discount, at the rate 1
    assert mi.solve(mdp, np.exp(-1)).values[0] == pytest.approx(6 / (1 - round_trip))


@pytest.mark.parametrize("discount", [None, 0.9])
@given(seed=seeds)
def test_a_constraint_gives_the_best_mixture_of_two_policies(discount, seed):
    random = np.random.default_rng(seed)
    state, transitions = np.repeat(range(3), 2), random.dirichlet(np.ones(3), 6)
    cost, amounts, time = random.uniform(0.5, 2, (3, 6))
    priced, used = mi.MDP(state, cost, transitions, time), mi.MDP(state, amounts, transitions, time)
    points = [
        (policy_cost(priced, rows, discount).mean(), policy_cost(used, rows, discount).mean())
        for rows in product(*np.arange(6).reshape(3, 2))
    ]
    limit = np.mean([use for _, use in points])
    best = min(
        min(c1, c1 + (c2 - c1) * (limit - u1) / (u2 - u1))
        for (c1, u1), (c2, u2) in product(points, points)
        if u1 <= limit < u2
    )
    result = mi.solve(priced, discount, "linear-program", constraints=[(amounts, limit)])
    assert (result.gain if discount is None else result.values).mean() == pytest.approx(best)
    assert_encloses(result, best)
    assert np.bincount(state, result.choice_probabilities) == pytest.approx(1)
    looser = mi.solve(priced, discount, "linear-program", constraints=[(amounts, limit + 1e-6)])
    assert result.prices[0] == pytest.approx((best - looser.bounds[1][0]) / 1e-6, abs=1e-3)


def test_constraints_that_cannot_be_met_or_kept():
    stay_or_switch = mi.MDP([0, 0, 1, 1], [0, 9, 1, 9], [[1, 0], [0, 1], [0, 1], [1, 0]])
    with pytest.raises(mi.InputError, match="no policy keeps within"):
        mi.solve(stay_or_switch, method="linear-program", constraints=[([1, 1, 1, 1], 0.5)])
    with pytest.raises(mi.ConvergenceError, match=r"optimum is 0\.5, but"):
        mi.solve(
            stay_or_switch, method="linear-program", constraints=[([1, 1, 0, 0], 0.5)], start=[1, 0]
        )


def shuffled(matrix, cost, random):
    order = random.permutation(len(cost))
    return mi.MDP(range(len(cost)), cost[order], sparse.csr_array(matrix)[order][:, order])


def test_a_long_slow_cycle():
    random, count = np.random.default_rng(0), 100_000
    leaving, cost = random.uniform(1e-6, 1e-3, count), random.random(count)
    matrix = sparse.diags_array(
        [1 - leaving, leaving[:-1], leaving[-1:]], offsets=[0, 1, 1 - count]
    )
    result = mi.solve(shuffled(matrix, cost, random))
    assert result.gain[0] == pytest.approx(np.average(cost, weights=1 / leaving), rel=1e-12)


@pytest.mark.parametrize("up", [0.5, 0.6])
def test_a_long_walk_whose_far_end_is_all_but_impossible(up):
    count = 20_000
    ends = np.r_[1 - up, np.zeros(count - 2), up]
    matrix = sparse.diags_array([1 - up, ends, up], offsets=[-1, 0, 1], shape=(count, count))
    cost = np.arange(count, 0, -1.0)
    law = ((1 - up) / up) ** (cost - 1)
    result = mi.solve(mi.MDP(range(count), cost, matrix))
    assert result.gain[0] == pytest.approx(np.average(cost, weights=law), rel=1e-11)
    assert_encloses(result, np.average(cost, weights=law))


@pytest.mark.parametrize("discount", [None, 0.99])
@pytest.mark.parametrize("blocks", [1, 3])
def test_a_large_random_graph(discount, blocks):
    random, count = np.random.default_rng(0), 30_000
    state = np.repeat(np.arange(count), 3)
    targets = random.integers(count // blocks, size=(len(state), 4))
    # With three blocks, the first two are closed and the last leads into both.
    targets += (state * blocks // count * (count // blocks))[:, None]
    targets[state >= 20_000, 0] = random.integers(count, size=30_000)
    chances = random.dirichlet(np.ones(4), len(state))
    matrix = sparse.csr_array((chances.ravel(), (np.repeat(range(len(state)), 4), targets.ravel())))
    mdp = mi.MDP(state, random.random(len(state)) + (state < 10_000), matrix)
    result = mi.solve(mdp, discount)
    totals = (mdp.cost + (discount or 1) * (matrix @ result.values)).reshape(count, 3)
    if discount is None:
        gains = (matrix @ result.gain).reshape(count, 3)
        assert np.abs(gains.min(axis=1) - result.gain).max() < 1e-10
        totals = np.where(gains <= result.gain[:, None] + 1e-10, totals - gains, np.inf)
    assert np.abs(totals.min(axis=1) - result.values).max() < 1e-8


def test_a_rare_way_out_to_a_cheaper_class_is_taken():
    mdp = mi.MDP([0, 0, 1], [5, 6, 1], [[1, 0], [1 - 1e-14, 1e-14], [0, 1]])
    assert mi.solve(mdp).gain == pytest.approx([1, 1])


def test_a_huge_penalty_on_an_unused_action_does_not_blur_the_rest():
    result = mi.solve(mi.MDP([0, 0, 0], [1e30, 1 + 1e-8, 1], np.ones((3, 1))))
    assert result.policy[0] == 2
    assert result.bounds[1] - result.bounds[0] < 1e-13


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"discount": 1}, "discount must be at least 0 and below 1, got 1"),
        ({"method": "policy_iteration"}, "did you mean 'policy-iteration'"),
        ({"horizon": 0}, "horizon must be at least 1"),
        ({"horizon": 10**12}, "GiB"),
        ({"terminal": [0]}, "need a horizon"),
        ({"constraints": [([1], 1)]}, "need method='linear-program'"),
        ({"constraints": [([1, 2], 1)], "method": "linear-program"}, "each of the 1 rows"),
        ({"start": [1]}, "only under constraints"),
        ({"max_iterations": 0}, "max_iterations must be at least 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mi.InputError, match=message):
        mi.solve(mi.MDP([0], [1], [[1]]), **options)
