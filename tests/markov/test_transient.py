"""Total cost until a set of states, absorption, and Gymnasium's tables."""

from itertools import product

import gymnasium
import numpy as np
import pytest
from scipy import linalg, sparse

import mdp_inv as mi


def from_table(table):
    return mi.MDP.from_gymnasium({x: dict(enumerate(own)) for x, own in enumerate(table)})


@pytest.mark.parametrize("seed", range(10))
def test_the_least_total_cost_matches_every_policy_solved_densely(seed):
    random = np.random.default_rng(seed)
    moves, costs = random.dirichlet([0.4] * 5, (4, 3)), random.uniform(-1, 5, (4, 3))
    table = [
        [[(p, y % 4, -costs[x, a], y == 4) for y, p in enumerate(moves[x, a])] for a in range(3)]
        for x in range(4)
    ]
    totals = [
        np.linalg.solve(np.eye(4) - moves[range(4), policy, :4], costs[range(4), policy])
        for policy in product(range(3), repeat=4)
    ]
    best, least = mi.solve(from_table(table), until="terminal"), np.min(totals, axis=0)
    assert best.values[:4] == pytest.approx(least)
    assert (best.bounds[0][:4] <= least).all()
    assert (least <= best.bounds[1][:4]).all()


def test_a_state_that_may_never_arrive_is_worth_infinity():
    risky, safe = [(0.5, 0, -1, True), (0.5, 1, -1, False)], [(1, 0, -9, True)]
    best = mi.solve(from_table([[risky, safe], [[(1, 1, -1, False)]], [risky]]), until="terminal")
    assert best.values.tolist() == [9, np.inf, np.inf, 0]
    with pytest.raises(mi.InputError, match="negative cost"):
        mi.solve(from_table([[[(1, 0, 1, False)], safe]]), until="terminal")


@pytest.mark.parametrize("name", ["FrozenLake-v1", "Taxi"])
def test_gymnasium_matches_value_iteration_on_its_table(name):
    env = gymnasium.make(max(x for x in gymnasium.registry if x.startswith(name)))
    table = env.unwrapped.P
    values = np.zeros(len(table))
    for _ in range(250):
        for x, own in table.items():
            values[x] = max(
                sum(p * (r + 0.9 * values[y] * (not end)) for p, y, r, end in outcomes)
                for outcomes in own.values()
            )
    assert -mi.solve(mi.MDP.from_gymnasium(env), discount=0.9).values[:-1] == pytest.approx(
        values, abs=1e-8
    )


def test_the_frozen_lake_is_crossed_14_times_in_17():
    lake = mi.MDP.from_gymnasium(gymnasium.make("FrozenLake-v1"))
    assert mi.solve(lake, until="terminal").value(0) == pytest.approx(-14 / 17)


@pytest.mark.parametrize("top", [6, 5000])
def test_the_gamblers_ruin(top):
    down, up = np.append(np.full(top - 1, 0.5), 0), np.append(0, np.full(top - 1, 0.5))
    stay = np.isin(np.arange(top + 1), [0, top]).astype(float)
    chain = mi.MarkovChain(sparse.diags_array([down, stay, up], offsets=[-1, 0, 1]))
    inner = np.arange(1, top)
    assert chain.absorption_probabilities[1:-1, 1] == pytest.approx(inner / top)
    assert chain.expected_visits @ np.ones(top - 1) == pytest.approx(inner * (top - inner))


def test_the_law_after_some_steps_is_a_row_of_the_power():
    moves = np.random.default_rng(0).dirichlet([1] * 5, 5)
    assert mi.MarkovChain(moves).law_after(3, 2) == pytest.approx(
        np.linalg.matrix_power(moves, 3)[2]
    )
    rates = moves - np.eye(5)
    assert mi.MarkovChain.from_rates(rates).law_after(1.5, 2) == pytest.approx(
        linalg.expm(1.5 * rates)[2]
    )
