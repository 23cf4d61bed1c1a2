import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdp_inv as mi
from validation.cases import X, Y, random_family, random_item, random_levels
from validation.entries.simulator import MOST_HALF_WIDTHS, worst_miss
from validation.entries.two_echelon import TABLE_III_6, one_for_one, zero_lead
from validation.reference.echelons import echelon_chain

WAREHOUSE = mi.Warehouse(holding_cost=0.4, major_cost=30, order_cost=2)


def assert_simulator_agrees(system, policy):
    exact, run = mi.evaluate(system, policy), mi.simulate(system, policy, seed=0, precision=3e-3)
    assert exact.exact
    assert worst_miss(exact, run) < MOST_HALF_WIDTHS
    for name, value in exact.details.items():
        width = run.details[f"{name}_half_width"]
        assert abs(value - run.details[name]) <= MOST_HALF_WIDTHS * width + 1e-12


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans())
def test_zero_lead_time_agrees_with_a_dense_solve(seed, size, alike):
    random = np.random.default_rng(seed)
    family, levels = random_family(random, size), [random_levels(random, 4) for _ in range(size)]
    if alike:
        family, levels = mi.Family(family.items[:1] * size, major_cost=3), levels[:1] * size
    s = int(random.integers(-1, 2))
    system = mi.TwoEchelon(family, WAREHOUSE, visit_cost=1.5)
    policy = mi.Echelons((s, s + random.integers(1, 9)), levels)
    result, dense = mi.evaluate(system, policy), echelon_chain(system, policy)
    assert abs(result.cost - dense.cost) <= result.error_bound < 1e-9 * dense.cost
    assert [tuple(state) for state in result.states] == list(dense.values)
    assert result.stationary == pytest.approx(list(dense.stationary.values()), abs=1e-11)
    assert result.relative_values == pytest.approx(list(dense.values.values()), abs=1e-7)
    for state in list(dense.values)[::11]:
        assert result.value(state) == pytest.approx(dense.values[state], abs=1e-7)
        assert result.probability(state) == pytest.approx(dense.stationary[state], abs=1e-11)


def test_a_state_that_must_order_is_valued_through_both_orders():
    system = mi.TwoEchelon(mi.Family([Y, Y], major_cost=7), WAREHOUSE)
    result = pickle.loads(pickle.dumps(mi.evaluate(system, mi.Echelons((-1, 9), [(0, 2, 4)] * 2))))
    assert result.order((5, 0, 2)) == (10, 4, 2)
    assert result.value((5, 0, 2)) == pytest.approx(7 + 2 * 5 + 32)
    assert result.value((5, 0, 3)) == pytest.approx(7 + 5 + result.value((1, 4, 3)))


@pytest.mark.parametrize("seed", range(9))
def test_each_exact_route_agrees_with_the_simulator(seed):
    random = np.random.default_rng(seed)
    family, levels = random_family(random, 3), [random_levels(random) for _ in range(3)]
    warehouse, own = replace(WAREHOUSE, lead_time=random.uniform(0.2, 1)), (-1, 0)
    if seed % 3 == 0:
        warehouse, own = WAREHOUSE, (0, random.integers(1, 30))
    if seed % 3 == 1:
        items = [random_item(random, demand=mi.Poisson(rate)) for rate in (0.5, 1, 3)]
        family, own = mi.Family(items, major_cost=2), (seed // 3, seed // 3 + 1)
        levels = [(S - 1, S - 1, S) for S in random.integers(0, 5, 3)]
    assert_simulator_agrees(mi.TwoEchelon(family, warehouse), mi.Echelons(own, levels))


@pytest.mark.parametrize("row", [1, 2, 3, 4, 9, 10])
def test_the_search_is_no_worse_than_the_dissertation(row):
    system, (top, c, S), heuristic = zero_lead(row), *TABLE_III_6[row - 1]
    simulated = mi.beds.load("pukcarnon-zero-lead").published[f"row-{row}"]["best"]
    theirs = mi.evaluate(system, mi.Echelons((-1, top), [(0, c, S)] * len(system.sites)))
    assert theirs.cost == pytest.approx(simulated, rel=3e-3)
    assert mi.optimize(system, "best").cost <= theirs.cost * (1 + 1e-12)
    found = mi.optimize(system, "EOQ-Z")
    assert (found.policy.warehouse[0].S, *found.policy.retailers[0][1:]) == heuristic
    assert not found.exact


@pytest.mark.parametrize("rates", [(20, 20), (6, 20)])
def test_the_search_agrees_with_brute_force(rates):
    items = [mi.Item(mi.Poisson(rate), holding_cost=160, order_cost=8) for rate in rates]
    system = mi.TwoEchelon(
        mi.Family(items, major_cost=30), mi.Warehouse(holding_cost=50, major_cost=60)
    )
    shapes = [(0, c, S) for S in range(1, 5) for c in range(max(S - 2, 0), S)]
    costs = (
        echelon_chain(system, mi.Echelons((-1, top), levels)).cost
        for top in range(9)
        for levels in product(shapes, repeat=2)
        if rates[0] != rates[1] or levels[0] == levels[1]
    )
    assert mi.optimize(system, "best").cost == pytest.approx(min(costs), rel=1e-11)


def test_dj_is_the_best_under_constant_demand():
    found = mi.optimize(zero_lead(3), "DJ")
    costs = (
        (100 / m + 50) * 20 / Q + Q * ((m - 1) * 2 + 10) for m in range(1, 9) for Q in range(1, 40)
    )
    assert found.cost == pytest.approx(min(costs))


@pytest.mark.parametrize("method", ["exact", "metric"])
def test_the_best_base_stocks_agree_with_brute_force(method):
    items = [
        replace(Y, order_cost=0),
        replace(Y, order_cost=0, demand=mi.Poisson(0.6), fill_rate=0.9),
    ]
    system = mi.TwoEchelon(
        mi.Family(items, major_cost=0), mi.Warehouse(holding_cost=0.5, lead_time=1)
    )
    results = (
        mi.evaluate(system, one_for_one(*tops), method)
        for tops in product(range(1, 6), range(2, 6), range(2, 5))
    )
    best = min(result.cost for result in results if result.fill_rate[1] >= 0.9)
    found = mi.optimize(system, "one-for-one" if method == "exact" else method)
    assert (found.cost, found.exact) == (pytest.approx(best), method == "exact")


def test_priorities_move_the_backorders_as_in_the_simulator():
    family = mi.Family([replace(Y, order_cost=0)] * 2, major_cost=0)
    plain = mi.TwoEchelon(family, mi.Warehouse(holding_cost=1, lead_time=1.5))
    system, policy = replace(plain, high_priority=[0]), one_for_one(6, 3, 3)
    run = mi.simulate(system, policy, seed=0, precision=3e-3)
    miss = np.abs(mi.evaluate(system, policy, "priority").on_hand - run.on_hand)
    assert (miss < np.abs(mi.evaluate(plain, policy).on_hand - run.on_hand) / 2).all()
    assert mi.optimize(system, "priority").exact is False


SYSTEM = mi.TwoEchelon(mi.Family([X, Y], major_cost=5), replace(WAREHOUSE, lead_time=1))
POLICY = mi.Echelons((3, 20), [(2, 9, 15), (0, 3, 7)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mi.Warehouse(holding_cost=-1), "the warehouse: holding_cost must be at least 0"),
        (lambda: mi.TwoEchelon([X], WAREHOUSE), "retailers must be a Family"),
        (lambda: replace(SYSTEM, products=[0, 2]), "count from 0 with no gap"),
        (lambda: replace(SYSTEM, high_priority=[2]), "high_priority must be at most 1"),
        (lambda: replace(SYSTEM, visit_cost=[1, 2, 3]), "visit_cost must be one number or 2"),
        (lambda: mi.Echelons((5, 5), [(0, 1, 2)]), "the warehouse: c must be below S"),
        (lambda: mi.evaluate(SYSTEM, POLICY.retailers), "policy must be Echelons"),
        (lambda: mi.simulate(SYSTEM, replace(POLICY, coordination="each-retailer")), "2 stock"),
        (lambda: mi.evaluate(SYSTEM, POLICY), "Use simulate"),
        (lambda: mi.evaluate(SYSTEM, POLICY, "metric"), "for Poisson demand"),
        (lambda: mi.optimize(SYSTEM, "best"), "use 'SIM/S/NZ'"),
        (lambda: mi.optimize(SYSTEM, "MMNZ"), "item 'X': MMNZ is for Poisson demand"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(mi.InputError, match=message):
        call()


@pytest.mark.parametrize(("top", "retailers"), [(50, 60), (10**11, 2)])
def test_a_chain_too_large_is_refused_with_a_pointer_to_simulation(top, retailers):
    policy = mi.Echelons((-1, top), [(0, 20, 40)] * retailers)
    family = mi.Family(zero_lead(3).retailers.items[:1] * retailers, major_cost=50)
    with pytest.raises(mi.TooLargeError, match="Use simulate"):
        mi.evaluate(mi.TwoEchelon(family, zero_lead(3).warehouse), policy)
