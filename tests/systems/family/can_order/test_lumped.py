from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdp_inv as mi
from validation.cases import Y, random_item, random_levels
from validation.reference.chains import family_chain


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([(0, 0), (0, 0, 0), (0, 1, 0), (1, 0, 0, 1)]))
def test_lumping_agrees_with_a_dense_solve(seed, kinds):
    random = np.random.default_rng(seed)
    items = [random_item(random) for _ in range(2)]
    levels = [random_levels(random, widest=14 // len(kinds)) for _ in range(2)]
    family = mi.Family([replace(items[k], name=str(i)) for i, k in enumerate(kinds)], major_cost=9)
    policy = [levels[kind] for kind in kinds]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mdp_inv._systems.family.can_order.joint.worth_lumping", lambda *_: True)
        result = mi.evaluate(family, policy, "joint")
    dense = family_chain(family, policy, above=2)
    assert result.details["states_solved"] < len(result.states) or levels[0].S - levels[0].s == 1
    assert abs(result.cost - dense.cost) <= result.error_bound + 1e-12 * dense.cost < 1e-8
    states = [tuple(state) for state in result.states]
    assert result.stationary == pytest.approx([dense.stationary[x] for x in states], abs=1e-11)
    assert result.relative_values == pytest.approx([dense.values[x] for x in states], abs=1e-8)
    for state in list(dense.values)[::7]:
        assert result.value(state) == pytest.approx(dense.values[state], abs=1e-8)
        assert result.probability(state) == pytest.approx(dense.stationary[state], abs=1e-11)


def test_twenty_identical_items_are_exact():
    family, policy = mi.Family([Y] * 20, major_cost=20), [(0, 2, 5)] * 20
    result, simulated = mi.evaluate(family, policy), mi.simulate(family, policy, seed=0)
    assert result.details["states_solved"] == 10_626
    assert abs(result.cost - simulated.cost) < 2 * simulated.half_width.cost
    assert result.value([0] + [5] * 19) == pytest.approx(25)
    with pytest.raises(mi.TooLargeError, match="Use probability"):
        _ = result.stationary


def test_a_lumped_chain_that_is_too_large_is_refused():
    with pytest.raises(mi.TooLargeError, match=r"identical items lumped, has .* states"):
        mi.evaluate(mi.Family([Y] * 30, major_cost=20), [(0, 20, 50)] * 30)
