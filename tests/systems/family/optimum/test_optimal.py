import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y, four_items, random_family, random_item, twelve_items
from validation.entries.simulator import MOST_HALF_WIDTHS, worst_miss
from validation.reference.orders import every_order

seeds = st.integers(0, 10**6)
SLOW = replace(Y, demand=mi.Poisson(0.7), backorder_cost=0, shortage_cost=14, order_cost=1)


@settings(max_examples=30)
@given(seeds, st.integers(1, 3), st.booleans(), st.sampled_from([0, 0, 0.001, 0.3]))
def test_it_equals_the_general_solver_with_every_order_listed(seed, size, periodic, rate):
    random = np.random.default_rng(seed)
    charge = "period-end" if periodic and seed % 2 else "continuous"
    family = random_family(random, size, charge=charge)
    period = random.uniform(0.02, 0.1 if size == 3 else 1) if periodic else None
    if periodic and size == 3:
        items = [replace(item, demand=mi.Poisson(item.demand.rate)) for item in family.items]
        family = mi.Family(items, major_cost=family.major_cost)
    box = [(low, low + random.integers(2, 16 // size + 1)) for low in random.integers(-2, 3, size)]
    mdp, states, discount = every_order(family, box, period, rate)
    general = mi.solve(mdp, discount)
    found = mi.optimize(family, "optimal", review_period=period, discount_rate=rate, box=box)
    assert found.states.tolist() == [list(state) for state in states]
    if rate:
        assert found.relative_values == pytest.approx(general.values, rel=1e-9)
        return
    assert found.cost == pytest.approx(general.gain[0], rel=1e-10)
    assert found.details["bounds"] == pytest.approx([found.cost] * 2, rel=1e-9)


@pytest.mark.parametrize("period", [None, 0.4])
def test_values_law_and_orders_agree_with_the_general_solver(period):
    family = mi.Family([replace(X, unit_cost=1.5), Y], major_cost=6)
    found = mi.optimize(family, "optimal", review_period=period)
    mdp, states, _ = every_order(family, found.details["box"], period)
    general = mi.solve(mdp)
    assert np.ptp(found.relative_values - general.values) < 1e-8
    assert found.value(np.add((-9, -9), found.order((-9, -9)))) == pytest.approx(0, abs=1e-12)
    before = mi.MarkovChain(mdp.transitions[general.policy]).stationary[0]
    after = dict.fromkeys(states, 0.0)
    for state, chance in zip(states, before, strict=True):
        after[tuple(np.add(state, found.order(state)))] += chance
    assert found.stationary == pytest.approx(list(after.values()), abs=1e-11)
    assert found.probability(states[-40]) == pytest.approx(after[states[-40]], abs=1e-11)
    again = pickle.loads(pickle.dumps(mi.evaluate(family, found.policy)))
    assert again.cost == pytest.approx(found.cost, abs=again.error_bound)
    assert again.relative_values == pytest.approx(found.relative_values, abs=1e-8)


@given(seeds, st.sampled_from([None, 0.5, 6]))
def test_one_item_gives_the_best_ss(seed, period):
    item = random_item(np.random.default_rng(seed), shortage_cost=0, order_cost=4)
    found = mi.optimize(mi.Family([item], major_cost=9), "optimal", review_period=period)
    best = mi.optimize(replace(item, order_cost=13), "sS", review_period=period)
    assert found.cost == pytest.approx(best.cost, rel=1e-11)
    for x in (best.policy.s - 30, best.policy.s, best.policy.s + 1, best.policy.S + 25):
        assert found.value(x) == pytest.approx(best.value(x), abs=1e-7)
    assert found.order(best.policy.s - 30) == (best.order(best.policy.s - 30),)


@settings(max_examples=12)
@given(seeds, st.integers(2, 3), st.sampled_from([None, None, 0.3, 3]))
def test_widening_the_box_changes_nothing_and_no_heuristic_is_cheaper(seed, size, period):
    family = random_family(np.random.default_rng(seed), size)
    found = mi.optimize(family, "optimal", review_period=period)
    box = [(low - 6, high + 12) for low, high in found.details["box"]]
    wider = mi.optimize(family, "optimal", review_period=period, box=box)
    assert found.cost == pytest.approx(wider.cost, rel=1e-11)
    for state in product(*((low + 3, high - 13, high - 9) for low, high in box[:size])):
        assert found.value(state) == pytest.approx(wider.value(state), abs=1e-7)
    if period is None:
        rows = mi.compare(family, ["van-eijs", "federgruen", "QS"], optimal=False)
        assert rows.lower_bound <= found.cost * (1 + 1e-11)
        assert min(row.true_cost for row in rows) >= found.cost * (1 - 1e-11)


PER_PERIOD = replace(Y, demand=mi.PerPeriod(stats.nbinom(2, 0.6)))
SIMULATED = {
    "continuous": (X_AND_Y, {}),
    "periodic": (
        mi.Family([replace(X, charge="period-end"), Y, Y], major_cost=9),
        {"review_period": 0.3},
    ),
    "per period": (mi.Family([PER_PERIOD, X, PER_PERIOD], major_cost=9), {"review_period": 0.5}),
    "discounted": (mi.Family([replace(X, unit_cost=3), Y], major_cost=20), {"discount_rate": 0.2}),
    "no backorder cost": (mi.Family([X, SLOW], major_cost=40), {}),
    "the same, periodic": (mi.Family([SLOW, X], major_cost=40), {"review_period": 0.5}),
}


@pytest.mark.parametrize("name", SIMULATED)
def test_every_measure_agrees_with_the_simulator(name):
    family, options = SIMULATED[name]
    found = mi.optimize(family, "optimal", **options)
    simulated = mi.simulate(family, found.policy, seed=0, precision=1.5e-3)
    assert worst_miss(found, simulated) < MOST_HALF_WIDTHS
    for law, rate, own in zip(found.order_size, found.item_order_rate, found._laws, strict=True):
        assert law.mean * rate == pytest.approx(own.stock.demand_rate, rel=1e-9)


def test_an_item_with_no_backorder_cost_may_wait_in_any_backlog():
    family = mi.Family([Y, SLOW], major_cost=40)
    found = mi.optimize(family, "optimal")
    assert found.order((9, -500)) == (0, 0)
    side, (_, top) = found.details["box"]
    mdp, _, _ = every_order(family, [side, (-22, top)])
    assert found.cost == pytest.approx(mi.solve(mdp).gain[0], rel=1e-8)


@pytest.mark.parametrize(
    "family",
    [
        mi.Family([X, Y], major_cost=0),
        mi.Family([replace(item, order_cost=0) for item in (X, Y)], major_cost=0),
        mi.Family([replace(Y, demand=mi.Poisson(rate)) for rate in (200, 0.2)], major_cost=0),
        mi.Family([replace(Y, demand=mi.CompoundPoisson(1, {2: 0.5, 6: 0.5}))] * 3, major_cost=0),
    ],
    ids=["plain", "no order costs", "thousandfold rates", "even sizes"],
)
def test_with_no_major_cost_the_items_are_independent(family):
    found = mi.optimize(family, "optimal")
    assert found.cost == pytest.approx(mi.optimize(family, "independent").cost, rel=1e-10)


def test_the_threads_do_not_change_the_result(monkeypatch):
    family, results = mi.Family(four_items(25).items[1:], major_cost=25), []
    monkeypatch.setattr("mdp_inv._systems.family.optimum.lattice._WORTH_THREADS", 0)
    for threads, period in product((1, 3), (None, 0.05)):
        monkeypatch.setenv("OMP_NUM_THREADS", str(threads))
        results.append(mi.optimize(family, "optimal", review_period=period).to_dict())
    assert results[:2] == results[2:]


@pytest.mark.parametrize("backorder_cost", [0, 2])
def test_the_bound_under_targets_is_the_linear_program_s_optimum(backorder_cost):
    items = [
        replace(Y, demand=mi.Poisson(rate), backorder_cost=backorder_cost, fill_rate=target)
        for rate, target in [(1, 0.95), (2, 0.98)]
    ]
    family = mi.Family(items, major_cost=8)
    found = mi.optimize(family, "optimal")
    box = [(-8, 7), (-2, 11)]
    mdp = every_order(family, box)[0]
    constraints = []
    for index, item in enumerate(items):
        priced = [replace(own, shortage_cost=int(own is item)) for own in items]
        short = every_order(mi.Family(priced, major_cost=8), box)[0].cost - mdp.cost
        constraints.append((short, (1 - item.fill_rate) * (index + 1)))
    best = mi.solve(mdp, method="linear-program", constraints=constraints).gain[0]
    assert best * (1 - 5e-5) < found.cost <= best * (1 + 1e-8)
    assert not found.exact
    assert "lower bound" in found.notes[0]
    assert mi.compare(family, "QS", optimal=False).lower_bound < found.cost


def test_the_bound_from_shares_holds_where_ss_is_not_the_best_policy():
    demand = mi.CompoundPoisson(1, {1: 0.5, 9: 0.5})
    item = mi.Item(demand, holding_cost=1, shortage_cost=2, backorder_cost=0.05, lead_time=1)
    for major_cost in (0.1, 0.5, 2):
        family = mi.Family([item], major_cost=major_cost)
        bound = mi.compare(family, "independent", optimal=False).lower_bound
        assert bound == pytest.approx(mi.optimize(family, "optimal").cost, rel=1e-9)


IDLE = replace(Y, backorder_cost=0, shortage_cost=0.5)


@pytest.mark.parametrize(
    ("items", "options", "message"),
    [
        (twelve_items().items, {}, r"box of positions, .* states and needs .* GiB"),
        ([X, IDLE], {}, "item 'Y': never ordering is best"),
        ([IDLE, IDLE], {}, "never ordering is best"),
        ([IDLE], {"discount_rate": 0.1}, "never ordering is best"),
        ([X, replace(Y, holding_cost=0)], {}, "item 'Y': holding_cost must be above 0"),
        ([X], {"discount_rate": -1}, "discount_rate must be at least 0"),
        ([replace(X, fill_rate=0.9)], {"discount_rate": 1}, "takes no discount_rate"),
        ([replace(X, unit_cost=10)], {"discount_rate": 1}, "above the interest on unit_cost"),
        ([PER_PERIOD], {}, "needs a review_period"),
        ([X, Y], {"box": [(0, 9)]}, "length of box"),
        ([X], {"box": [(3, 3)]}, "item 'X': the highest position in box must be at least 4"),
        ([X, Y], {"box": [(0, 10**11)] * 2}, "GiB"),
    ],
)
def test_bad_input_names_its_cause(items, options, message):
    with pytest.raises(mi.InputError, match=message):
        mi.optimize(mi.Family(items, major_cost=20), "optimal", **options)


@pytest.mark.parametrize("period", [None, 1])
def test_a_start_far_above_the_box(period):
    item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    terms = {"discount_rate": 0.01, "start": 3000, "review_period": period}
    best = mi.optimize(mi.Family([item], major_cost=0), "optimal", **terms)
    alone = mi.optimize(item, "sS", **terms)
    assert best.discounted_cost == pytest.approx(alone.discounted_cost, rel=1e-11)
