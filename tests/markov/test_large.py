"""The short cuts that policy iteration takes on a large model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

import mdp_inv as mi
from validation.benchmarks import engine
from validation.reference.decisions import best_cost, policy_cost, random_mdp


@pytest.mark.parametrize("discount", [None, 0.9])
@given(seed=st.integers(0, 10**6), timed=st.booleans())
def test_taken_on_a_small_model_they_agree_with_enumeration(discount, seed, timed):
    mdp = random_mdp(np.random.default_rng(seed), timed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mdp_inv.markov._policy_iteration._LARGE", 0)
        patch.setattr("mdp_inv.markov._equations.ALWAYS_DENSE", 0)
        result = mi.solve(mdp, discount)
    best = best_cost(mdp, discount)
    assert (result.gain if discount is None else result.values) == pytest.approx(best, abs=1e-7)
    assert policy_cost(mdp, result.policy, discount) == pytest.approx(best, abs=1e-7)
    assert ((result.bounds[0] <= best + 1e-12) & (best - 1e-12 <= result.bounds[1])).all()


def residuals(mdp, result, discount):
    """Of the optimality equations, by state."""
    scores = mdp.cost + (discount or 1) ** mdp.time * (mdp.transitions @ result.values)
    scores -= 0 if discount else result.gain[mdp.state] * mdp.time
    return (
        np.minimum.reduceat(scores, np.flatnonzero(np.diff(mdp.state, prepend=-1))) - result.values
    )


@pytest.mark.parametrize("discount", [None, 0.99])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("name", ["inventory", "random"])
def test_the_values_solve_the_optimality_equations(name, timed, discount):
    mdp = engine.inventory_mdp(14) if name == "inventory" else engine.random_mdp(3000)
    if timed:
        times = np.random.default_rng(0).uniform(0.7, 1.5, len(mdp.cost))
        mdp = mi.MDP(mdp.state, mdp.cost, mdp.transitions, times)
    result = mi.solve(mdp, discount)
    assert residuals(mdp, result, discount) == pytest.approx(
        0, abs=1e-9 * np.abs(result.values).max()
    )
    assert discount or result.values[result.chain.recurrent_classes[0][0]] == 0


def test_a_loose_tolerance_leaves_the_values_of_a_slow_chain_exact():
    mdp = engine.inventory_mdp(14)
    result = mi.solve(mdp, 0.999, tolerance=0.05)
    system = sparse.eye_array(14**3) - 0.999 * mdp.transitions[result.policy]
    assert result.values == pytest.approx(
        spsolve(system.tocsc(), mdp.cost[result.policy]), rel=1e-11
    )


def test_the_threads_do_not_change_the_result(monkeypatch):
    mdp, results = engine.random_mdp(8000), []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(mi.solve(mdp).to_dict())
    assert results[0] == results[1]
