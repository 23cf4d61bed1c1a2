import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp_inv as mi
from mdp_inv._systems.family.can_order.joint import evaluate_joint
from mdp_inv._systems.family.common.cycle_map import CycleMap
from validation.cases import X_AND_Y, Y, four_items, random_family, random_levels
from validation.reference.chains import family_chain
from validation.reference.stock import rates_at


def assert_agrees(result, family, above=0):
    dense = family_chain(family, result.policy, above)
    assert result.exact
    assert abs(result.cost - dense.cost) <= result.error_bound + 1e-12 * dense.cost
    assert result.error_bound < 1e-8 * result.cost
    triggers = [dense.event_rates[str(index)] for index in range(len(family.items))]
    assert result.trigger_rate == pytest.approx(triggers, abs=1e-10)
    assert result.order_rate == pytest.approx(sum(triggers), rel=1e-10)
    states = [tuple(state) for state in result.states]
    assert result.stationary == pytest.approx([dense.stationary[x] for x in states], abs=1e-11)
    values = [dense.values[state] for state in states]
    assert result.relative_values == pytest.approx(values, rel=1e-9, abs=1e-8)
    for index, item in enumerate(family.items):
        fills = rates_at(item, result.states[:, index])[1]
        assert result.fill_rate[index] == pytest.approx(fills @ result.stationary, abs=1e-11)
    for state in list(dense.values)[::7]:
        assert result.value(state) == pytest.approx(dense.values[state], rel=1e-9, abs=1e-8)
        assert result.probability(state) == pytest.approx(dense.stationary[state], abs=1e-11)


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_any_policy_agrees_with_a_dense_solve(seed, size):
    random = np.random.default_rng(seed)
    family = random_family(random, size)
    policy = tuple(random_levels(random, widest=[9, 9, 6, 4][size - 1]) for _ in range(size))
    assert_agrees(mi.evaluate(family, policy), family, above=1)
    assert_agrees(evaluate_joint(family, policy), family, above=2 if size < 4 else 0)


@pytest.mark.parametrize(
    ("rates", "policy"),
    [
        ((1000, 1), [(0, 3, 12), (0, 2, 30)]),
        ((1e5, 1), [(0, 3, 6), (0, 1, 8)]),
        ((1, 1.01), [(0, 1, 40), (0, 0, 40)]),
        ((1,) * 8, [(0, 0, 2)] * 7 + [(0, 1, 3)]),
    ],
    ids=["thousandfold", "far-apart", "nearly-periodic", "many-short-axes"],
)
def test_slow_mixing(rates, policy):
    items = [replace(Y, demand=mi.Poisson(rate), lead_time=1 / rate) for rate in rates]
    family = mi.Family(items, major_cost=20)
    result, dense = mi.evaluate(family, policy), family_chain(family, policy)
    assert abs(result.cost - dense.cost) <= result.error_bound < 1e-8 * dense.cost
    assert result.stationary == pytest.approx(list(dense.stationary.values()), abs=1e-10)


def test_more_items_than_numpy_has_axes():
    family = mi.Family([Y] * 70, major_cost=5)
    assert_agrees(mi.evaluate(family, [(1, 1, 2)] * 68 + [(0, 1, 4), (0, 2, 5)]), family)


def test_a_state_that_must_order_is_valued_through_its_order():
    family = mi.Family([replace(item, unit_cost=2) for item in X_AND_Y.items], major_cost=20)
    result = mi.evaluate(family, [(2, 9, 15), (0, 3, 7)])
    assert result.value((-1, 3)) == pytest.approx(20 + 3 + 5 + 2 * (16 + 4))
    assert result.value((2, 9)) == pytest.approx(20 + 3 + 2 * 13 + result.value((15, 9)))
    assert result.probability((2, 5)) == 0


def test_the_bound_holds_when_the_solve_is_cut_short(monkeypatch):
    family, policy = four_items(25), [(18, 22, 27), (13, 16, 21), (7, 9, 14), (2, 3, 6)]
    true = mi.evaluate(family, policy).cost
    monkeypatch.setattr(CycleMap.law_after_order, "__defaults__", (0, 1e-2))  # its tolerance
    rough = mi.evaluate(family, policy)
    assert 1e-7 < abs(rough.cost - true) <= rough.error_bound


def test_memory_stays_within_32_bytes_a_state():
    policy = [(13, 49, 58), (8, 36, 48), (4, 24, 36), (-1, 13, 22)]
    tracemalloc.start()
    result = mi.evaluate(four_items(250), policy)
    count = min(len(result.stationary), len(result.relative_values))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == math.prod(S - s for s, _, S in policy)
    assert peak <= 32 * count


@pytest.mark.parametrize(("size", "count"), [(8, "about 6.6e12"), (400, "about 6.7e640")])
def test_a_chain_past_all_memory_is_refused_with_its_size_and_a_way_out(size, count):
    with pytest.raises(mi.TooLargeError, match=f"{count} states.*bytes.*simulate"):
        mi.evaluate(mi.Family([Y] * size, major_cost=1), [(i, 20 + i, 40 + i) for i in range(size)])


def test_independent_items_need_no_joint_chain():
    result = mi.evaluate(mi.Family([Y] * 40, major_cost=20), [(0, 0, 9)] * 40)
    alone = family_chain(mi.Family([Y], major_cost=20), [(0, 0, 9)])
    assert result.cost == pytest.approx(40 * alone.cost)
    assert result.value([4] * 40) == pytest.approx(40 * alone.values[4,])
    with pytest.raises(mi.TooLargeError, match="probability"):
        _ = result.stationary
