"""Discounted costs under continuous review, against dense solves that share no code with them."""

import json
import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi

SIZES = [{1: 0.6, 3: 0.4}, {1: 1.0}, {2: 0.5, 5: 0.5}]
RATES = [1.5, 2.0, 0.7]
ITEMS = [
    mi.Item(
        mi.CompoundPoisson(rate, sizes),
        holding_cost=1 + index,
        backorder_cost=9,
        shortage_cost=2,
        order_cost=3 + index,
        unit_cost=0.5 * (index + 1),
        lead_time=0.5 * (2 - index),
    )
    for index, (rate, sizes) in enumerate(zip(RATES, SIZES, strict=True))
]
PAIR = mi.Family(ITEMS[:2], major_cost=11)
AT_ONCE = replace(ITEMS[0], lead_time=0)
STARTS = [(0, 0), (3, 2), (5, 1), (9, 3), (-4, 8), (8, 7)]


def cost_rate(index, position):
    item, law = ITEMS[index], np.zeros(80)
    of_customers = np.eye(1, 80)[0]
    one = np.bincount(list(SIZES[index]), list(SIZES[index].values()))
    for chance in stats.poisson.pmf(np.arange(30), RATES[index] * 0.5 * (2 - index)):
        law += chance * of_customers
        of_customers = np.convolve(of_customers, one)[:80]
    level = position - np.arange(80)
    short = sum(p * np.maximum(d - np.maximum(level, 0), 0) for d, p in SIZES[index].items())
    held = item.holding_cost * np.maximum(level, 0) + item.backorder_cost * np.maximum(-level, 0)
    return law @ (held + item.shortage_cost * RATES[index] * short)


def paid(units, major, batch=None):
    members = zip(ITEMS, units, strict=False)
    own = sum(x.unit_cost * n + x.order_cost * (n // (batch or n)) for x, n in members if n)
    return own + major * any(units)


def dense_total(count, decide, start, rate, other_events=lambda _: []):
    """A state is positions and a counter. `decide` gives the state after an order, and its cost."""
    first, at_once = decide(start)
    states, entries, costs, G = {first: 0}, [], [], {}
    for row, state in enumerate(queue := [first]):
        events = other_events(state)
        for index in range(count):
            if (index, state[index]) not in G:
                G[index, state[index]] = cost_rate(index, state[index])
            for size, chance in SIZES[index].items():
                lower = [*state[:-1], state[-1] + size * (other_events(state) == [])]
                lower[index] -= size
                events = [*events, (RATES[index] * chance, *decide(tuple(lower)))]
        costs.append(sum(G[x] for x in enumerate(state[:-1])) + sum(q * c for q, _, c in events))
        for speed, after, _ in events:
            if states.setdefault(after, len(queue)) == len(queue):
                queue.append(after)
            entries += [(row, row, speed), (row, states[after], -speed)]
    matrix = rate * np.eye(len(states))
    for row, column, speed in entries:
        matrix[row, column] += speed
    return at_once + np.linalg.solve(matrix, costs)[0]


def by_positions(order, start, rate, major=11, batch=None):
    def decide(state):
        units = order(state[:-1])
        return (*np.add(state[:-1], units).tolist(), 0), paid(units, major, batch)

    return dense_total(len(start), decide, (*start, 0), rate)


def can_order(levels):
    def order(state):
        due = any(x <= s for x, (s, _, _) in zip(state, levels, strict=True))
        return [(S - x) * (due and x <= c) for x, (_, c, S) in zip(state, levels, strict=True)]

    return order


def by_total(state):
    depths = np.maximum(np.subtract((6, 5), state), 0)
    return (depths * (depths.sum() >= 7)).tolist()


LEVELS = {
    "general": [(1, 4, 7), (0, 2, 5)],
    "all-join": [(1, 6, 7), (0, 4, 5)],
    "none-joins": [(1, 1, 7), (0, 0, 5)],
}
POLICIES = {name: (levels, can_order(levels)) for name, levels in LEVELS.items()} | {
    "QS": (mi.QS(7, [6, 5]), by_total),
    "rule": (mi.Rule(by_total, start=(6, 5)), by_total),
}


@pytest.mark.parametrize("rate", [1e-4, 0.3, 40])
@pytest.mark.parametrize("name", POLICIES)
def test_a_family_costs_what_a_dense_solve_gives(name, rate):
    policy, order = POLICIES[name]
    result = mi.evaluate(PAIR, policy, discount_rate=rate, start=(3, 2))
    assert result.exact
    assert result.discounted_cost == result.value((3, 2))
    assert result.cost == mi.evaluate(PAIR, policy).cost
    for start in STARTS:
        assert result.value(start) == pytest.approx(by_positions(order, start, rate), rel=1e-10)


@pytest.mark.parametrize(("rate", "start"), [(0.01, (0, 0, 0)), (0.3, (9, 2, 4)), (25, (3, 1, 5))])
def test_the_tensor_train_is_within_its_estimate(rate, start):
    levels = [*LEVELS["general"], (-1, 2, 6)]
    family = mi.Family(ITEMS, major_cost=11)
    result = mi.evaluate(family, levels, "tensor-train", discount_rate=rate, start=start)
    expected = by_positions(can_order(levels), start, rate)
    estimate = result.details["discounted_cost_error_estimate"]
    assert abs(result.discounted_cost - expected) <= estimate + 1e-12 * expected
    assert estimate <= 1e-8 * expected


@pytest.mark.parametrize(("Q", "rate"), [(3, 0.3), (14, 0.01), (4, 20)])
def test_qss_starts_with_a_review(Q, rate):
    def decide(state):
        if state[-1] < Q:
            return state, 0
        units = [(S - x) * (x <= s) for x, s, S in zip(state, (2, 1), (7, 5), strict=False)]
        return (*np.add(state[:-1], units).tolist(), 0), paid(units, 11)

    result = mi.evaluate(PAIR, mi.QsS(Q, [2, 1], [7, 5]), discount_rate=rate)
    for start in STARTS[:4]:
        expected = dense_total(2, decide, (*start, Q), rate)
        assert result.value(start) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("rate", [1e-4, 0.3, 40])
def test_an_item_costs_what_a_dense_solve_gives(rate):
    cases = [(mi.SS(1, 7), lambda x: [(7 - x[0]) * (x[0] <= 1)], None)]
    for Q in (1, 2, 5):
        cases.append((mi.RQ(2, Q), lambda x, Q=Q: [Q * max((2 - x[0]) // Q + 1, 0)], Q))
    for (policy, order, batch), start in product(cases, (-9, 2, 3, 7, 8, 21)):
        result = mi.evaluate(ITEMS[0], policy, discount_rate=rate, start=start)
        expected = by_positions(order, (start,), rate, 0, batch)
        assert result.discounted_cost == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("phases", [1, 3])
def test_an_opportunity_saves_the_major_cost(phases):
    def decide(state):
        return ((8, 0), paid([8 - state[0]], 11)) if state[0] <= 1 else (state, 0)

    def ticks(state):
        if state[1] < phases - 1 or state[0] > 4:
            return [(0.8 * phases, (state[0], (state[1] + 1) % phases), 0)]
        return [(0.8 * phases, (8, 0), paid([8 - state[0]], 0))]

    model = mi.OpportunityModel(ITEMS[0], major_cost=11, rate=0.8, phases=phases)
    result = mi.evaluate(model, (1, 4, 8), discount_rate=0.3)
    for start, phase in product((-2, 3, 8, 13), range(phases)):
        expected = dense_total(1, decide, (start, phase), 0.3, ticks)
        state = (start, phase) if phases > 1 else start
        assert result.value(state) == pytest.approx(expected, rel=1e-10)


def test_the_optimums_table_has_the_optimums_total():
    best = mi.optimize(PAIR, "optimal", discount_rate=0.3, start=(3, 2))
    again = mi.evaluate(PAIR, best.policy, discount_rate=0.3, start=(3, 2))
    assert again.discounted_cost == pytest.approx(best.discounted_cost, rel=1e-10)
    again = pickle.loads(pickle.dumps(again))
    assert again.value((-3, 5)) == pytest.approx(best.value((-3, 5)), rel=1e-10)


@pytest.mark.parametrize(
    ("system", "policy", "start"),
    [
        (PAIR, LEVELS["general"], (3, 2)),
        (PAIR, LEVELS["none-joins"], (0, 0)),
        (PAIR, mi.QS(7, [6, 5]), (9, 1)),
        (PAIR, mi.QsS(4, [2, 1], [7, 5]), (2, 3)),
        (PAIR, POLICIES["rule"][0], (0, 0)),
        (ITEMS[0], mi.RQ(2, 2), -5),
        (mi.OpportunityModel(ITEMS[0], major_cost=11, rate=0.8, phases=2), (1, 4, 8), 3),
    ],
)
def test_the_simulator_agrees(system, policy, start):
    given = {"discount_rate": 0.4, "start": start}
    run = mi.simulate(system, policy, seed=1, precision=0.01, **given)
    exact = mi.evaluate(system, policy, **given).discounted_cost
    assert (
        abs(run.discounted_cost - exact)
        <= 2 * run.half_width.discounted_cost
        <= 0.02 * exact * 1.02
    )


def test_an_items_methods_find_the_least_discounted_cost():
    def total(system, policy):
        return mi.evaluate(system, policy, discount_rate=1.5).discounted_cost

    item, model = ITEMS[0], mi.OpportunityModel(ITEMS[0], major_cost=11, rate=0.8)
    pairs = list(product(range(-3, 4), range(1, 10)))
    wide = product(range(-3, 0), range(8, 13))
    for system, method, policies in (
        (item, "sS", [mi.SS(s, s + n) for s, n in pairs]),
        (item, "RQ", [mi.RQ(s, n) for s, n in pairs]),
        (model, "can-order", [(s, s + k, s + n) for s, n in wide for k in range(n)]),
    ):
        best = mi.optimize(system, method, discount_rate=1.5)
        assert best.discounted_cost == pytest.approx(min(total(system, x) for x in policies))


def test_compare_ranks_by_the_discounted_cost():
    methods = ["independent", "van-eijs", "renewal", "QS", "QsS", "RS", "look-ahead", "federgruen"]
    found = mi.compare(PAIR, methods, discount_rate=1.0, optimal=True, progress=False)
    assert set(found.left_out) == {"RS", "look-ahead", "federgruen"}
    for row in (row for row in found.rows if row.method != "optimal"):
        assert row.true_cost == mi.evaluate(PAIR, row.policy, discount_rate=1.0).discounted_cost
        patient = mi.optimize(PAIR, row.method).policy
        assert row.true_cost < mi.evaluate(PAIR, patient, discount_rate=1.0).discounted_cost
        assert row.gap >= -1e-12


def test_what_has_no_discounted_cost_says_why():
    with pytest.raises(ValueError, match="a period's factor, so it needs a review_period"):
        mi.evaluate(PAIR, LEVELS["general"], discount=0.9)
    with pytest.raises(ValueError, match="'renewal' takes no discount_rate"):
        mi.evaluate(PAIR, LEVELS["general"], "renewal", discount_rate=0.1)
    for method in ("RS", "PsS", "look-ahead"):
        with pytest.raises(ValueError, match="needs a review_period"):
            mi.optimize(PAIR, method, discount_rate=0.1)
    lost = mi.Item(mi.Poisson(1), holding_cost=1, shortage_cost=9, lead_time=1, lost_sales=True)
    for verb in (mi.evaluate, mi.simulate):
        with pytest.raises(ValueError, match="discount_rate"):
            verb(lost, mi.SS(2, 3), discount_rate=0.1)


@pytest.mark.parametrize(
    ("system", "policy"),
    [
        (mi.Family([AT_ONCE, AT_ONCE], major_cost=11), LEVELS["general"]),
        (mi.Family([AT_ONCE, AT_ONCE], major_cost=11), mi.QS(4, [3, 2])),
        (AT_ONCE, mi.RQ(2, 2)),
        (mi.OpportunityModel(AT_ONCE, major_cost=11, rate=0.8, phases=2), (1, 4, 8)),
    ],
)
def test_an_oracle_has_the_discounted_costs_in_fractions(system, policy):
    (case,) = mi.oracle(system, policy, discount_rate=0.25)["cases"]
    assert {"discounted_cost", "relative_values"} <= case["fractions"].keys()
    mi.testing.assert_matches(case, mi.evaluate(system, policy, discount_rate=0.25))
    with pytest.raises(AssertionError, match="discounted_cost"):
        mi.testing.assert_matches(case, mi.evaluate(system, policy, discount_rate=0.250001))


def test_the_commands_and_a_sweep_take_the_rate(run, tmp_path):
    mi.save(PAIR, path := tmp_path / "pair.toml")
    flags = [path, "-p", "1,4,7 0,2,5", "--discount-rate", 0.3, "--json"]
    expected = pytest.approx(by_positions(can_order(LEVELS["general"]), (0, 0), 0.3))
    assert json.loads(run("evaluate", *flags)[1])["discounted_cost"] == expected
    assert json.loads(run("oracle", *flags)[1])["cases"][0]["discounted_cost"] == expected
    methods = {"mine": LEVELS["general"]}
    found = mi.sweep(PAIR, {"major_cost": [11]}, methods=methods, discount_rate=0.3, progress=False)
    assert found.to_frame().set_index("method").true_cost["mine"] == expected


@pytest.mark.slow
def test_the_tensor_train_discounts_twelve_items():
    rates, costs = [40, 35, 28, 20] * 3, [10, 40, 80] * 4
    items = [
        replace(ITEMS[0], demand=mi.Poisson(rate), order_cost=cost)
        for rate, cost in zip(rates, costs, strict=True)
    ]
    family, levels = mi.Family(items, major_cost=150), [(x - 9, x + 12, x + 26) for x in rates]
    result = mi.evaluate(family, levels, "tensor-train", tolerance=1e-5, discount_rate=0.5)
    run = mi.simulate(family, levels, discount_rate=0.5, seed=1, precision=0.002)
    assert abs(result.discounted_cost - run.discounted_cost) <= 2 * run.half_width.discounted_cost
