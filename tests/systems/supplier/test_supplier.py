from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdp_inv as mi
from validation.cases import X
from validation.entries.simulator import MOST_HALF_WIDTHS, worst_miss
from validation.reference.chains import solve_chain

ITEM = mi.Item(
    mi.PerPeriod([0.3, 0.4, 0, 0.3]),
    holding_cost=1,
    backorder_cost=4,
    shortage_cost=2,
    order_cost=3,
    unit_cost=1.5,
)


def every_path(system, points, above):
    """Every run of demands through a cycle, and every moment at which the run can fill up."""
    law, item, cycle = system.item.demand.pmf.probabilities, system.item, system.cycle
    staying = np.cumprod([1, *(1 - p for p in system.fill_up[::-1])])

    def events(state):
        for demands in product(np.flatnonzero(law), repeat=cycle):
            for last_open, chance in enumerate(-np.diff(staying, append=0)):
                level, coming, cost = state[0], 0, 0
                for period, units in enumerate(demands):
                    while period <= last_open and level + coming <= points[-1 - period]:
                        coming, cost = (
                            coming + system.Q,
                            cost + item.order_cost + item.unit_cost * system.Q,
                        )
                    cost += item.holding_cost * max(level, 0) + item.backorder_cost * max(-level, 0)
                    cost, level = (
                        cost + item.shortage_cost * max(units - max(level, 0), 0),
                        level - units,
                    )
                yield chance * law[list(demands)].prod() / cycle, (level + coming,), cost, ""

    top = points[-1] + system.Q
    return solve_chain(
        [(x,) for x in range(points[-1] - 3 * cycle - 9, top + above + 1)],
        events,
        lambda _: 0.0,
        (top,),
    )


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 7))
def test_it_agrees_with_a_dense_solve_over_every_path(seed, cycle, batch):
    random = np.random.default_rng(seed)
    system = mi.SupplierInformation(
        ITEM, Q=batch, fill_up=random.choice([0, 0.3, 0.8, 1], cycle - 1)
    )
    points = sorted(random.integers(-3, 8, cycle))
    result, dense = mi.evaluate(system, points), every_path(system, points, above=4)
    assert result.cost == pytest.approx(dense.cost, rel=1e-11)
    assert result.stationary == pytest.approx(
        [dense.stationary[x,] for x in result.states], abs=1e-12
    )
    assert result.relative_values == pytest.approx(
        [dense.values[x,] for x in result.states], abs=1e-8
    )
    for (x,), value in list(dense.values.items())[::3]:
        assert result.value(x) == pytest.approx(value, abs=1e-8)
    assert result.order_size.mean * result.order_rate == pytest.approx(ITEM.demand.mean)


@pytest.mark.parametrize("item", [ITEM, replace(X, lead_time=0)])
def test_every_measure_agrees_with_the_simulator(item):
    system, points = mi.SupplierInformation(item, Q=5, fill_up=[0.5, 0.2]), (1, 4, 6)
    simulated = mi.simulate(system, points, seed=0, precision=2e-3)
    assert worst_miss(mi.evaluate(system, points), simulated) < MOST_HALF_WIDTHS


@pytest.mark.parametrize(
    "item", [ITEM, replace(ITEM, backorder_cost=0, shortage_cost=0, fill_rate=0.9)]
)
def test_the_search_agrees_with_brute_force(item):
    system = mi.SupplierInformation(item, Q=6, fill_up=[0.6, 0.3])
    results = [mi.evaluate(system, x) for x in combinations_with_replacement(range(-6, 8), 3)]
    meeting = [own for own in results if own.fill_rate >= (item.fill_rate or 0)]
    best, constant = mi.optimize(system, "informed", uninformed=7), mi.optimize(system, "constant")
    assert best.converged
    assert best.cost == pytest.approx(min(own.cost for own in meeting), rel=1e-9)
    assert constant.cost == pytest.approx(min(x.cost for x in meeting if len(set(x.policy)) == 1))
    assert best.details["reorder_point_effect"] == pytest.approx(constant.cost - best.cost)
    assert best.details["value_of_information"] == pytest.approx(results[-1].cost - best.cost)


def test_the_two_moment_rule_is_near_the_best_single_point():
    item = mi.Item(mi.Poisson(20), holding_cost=1, fill_rate=0.98)
    system = mi.SupplierInformation(item, Q=100, fill_up=[0.5])
    assert (
        abs(mi.optimize(system, "two-moment").policy[0] - mi.optimize(system, "constant").policy[0])
        <= 2
    )


SYSTEM = mi.SupplierInformation(ITEM, Q=5, fill_up=[0.5])


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: mi.SupplierInformation(ITEM, Q=5, fill_up=[1.2]), "at most 1, got 1.2"),
        (lambda: mi.SupplierInformation(X, Q=5), "item 'X': lead_time and charge must be left out"),
        (
            lambda: mi.SupplierInformation(
                replace(ITEM, demand=mi.PerPeriod({1: 0.5, 3: 0.5})), Q=4, fill_up=[0]
            ),
            "share the factor 2",
        ),
        (lambda: mi.evaluate(SYSTEM, (4, 3)), "must not fall"),
        (lambda: mi.evaluate(SYSTEM, (1, 2, 3)), "number of reorder points must be at most 2"),
        (lambda: mi.evaluate(replace(SYSTEM, Q=10**12), 1), "GiB"),
        (lambda: mi.optimize(SYSTEM, "two-moment"), "needs a fill_rate"),
        (
            lambda: mi.optimize(
                replace(SYSTEM, item=replace(ITEM, backorder_cost=0, shortage_cost=0.1)), "informed"
            ),
            "never ordering",
        ),
    ],
)
def test_bad_input_names_its_cause(job, message):
    with pytest.raises(mi.InputError, match=message):
        job()
