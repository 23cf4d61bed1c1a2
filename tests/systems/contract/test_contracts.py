from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdp_inv as mi
from validation.cases import X, Y, random_item
from validation.entries.simulator import MOST_HALF_WIDTHS, worst_miss
from validation.reference.chains import opportunity_chain, solve_chain
from validation.reference.single import item_chain
from validation.reference.stock import rates_at, size_law

PRICED = mi.Family([replace(X, unit_cost=2), replace(Y, unit_cost=3.5)], major_cost=20)
LEVELS = [(2, 9, 15), (0, 3, 7)]
TERMS = {
    "all units": (mi.Discount({55: 0.2}), lambda v: -0.2 * v * (v >= 55)),
    "several": (
        mi.Discount({40: 0.1, 60: 0.25}),
        lambda v: -v * (0.25 if v >= 60 else 0.1 * (v >= 40)),
    ),
    "incremental": (
        mi.Discount({20: 0.2, 45: 0.6}, incremental=True),
        lambda v: -0.2 * max(v - 20, 0) - 0.4 * max(v - 45, 0),
    ),
    "freight": (mi.Freight(9, free_from=55), lambda v: 9 * (v < 55)),
    "container": (
        mi.Container([2, 3.5], capacity=60, price=20, rate=0.5),
        lambda v: 20 * (v // 60) + min(0.5 * (v % 60), 20),
    ),
}


def exact_cost(charge, order):
    """The chain of the two items under any rule for the order."""
    ranges = [range(3, 19), range(1, 11)]
    rates = [
        dict(zip(x, rates_at(item, x)[0], strict=True))
        for item, x in zip(PRICED.items, ranges, strict=True)
    ]

    def events(state):
        for unit, item in zip(np.eye(2, dtype=int), PRICED.items, strict=True):
            for size, chance in size_law(item).items():
                after = state - size * unit
                units = np.array(order(after))
                value = units @ [2, 3.5]
                lump = (20 + [3, 5] @ (units > 0) + value + charge(value)) * units.any()
                yield item.demand.rate * chance, tuple(after + units), lump, ""

    return solve_chain(
        list(product(*ranges)), events, lambda x: rates[0][x[0]] + rates[1][x[1]], (15, 7)
    ).cost


@pytest.mark.parametrize("name", TERMS)
def test_the_simulator_agrees_with_a_dense_solve_of_both_policies(name):
    terms, charge = TERMS[name]
    contract = mi.Contract(PRICED, terms)
    run = mi.simulate(contract, mi.Enlarged(LEVELS, [18, 10]), seed=0, precision=1.5e-3)
    plain_order, orders = mi.evaluate(PRICED, LEVELS).order, {}
    enlarged_order = mi.evaluate(contract, run.policy, "plain").order

    def order(state):
        if tuple(state) not in orders:
            orders[tuple(state)] = enlarged_order(state)
        return orders[tuple(state)]

    plain, enlarged = exact_cost(charge, plain_order), exact_cost(charge, order)
    assert enlarged < plain
    assert abs(run.cost - enlarged) < 2 * run.half_width.cost
    assert abs(run.details["saving"] - (plain - enlarged)) < 2 * run.details["saving_half_width"]
    assert run.details["saving_half_width"] < 1.5 * run.details["relevant_cost_half_width"]


def future_costs(family, policy, usual_prices, tops):
    """By dense solves: each item's cost after an order, by the position that it leaves."""
    if isinstance(policy, mi.RS):
        return [
            {
                x: v
                for (x,), v in item_chain(
                    replace(item, unit_cost=price), mi.SS(S - 1, S, policy.review_period), top - S
                ).values.items()
            }
            for item, S, price, top in zip(family.items, policy.S, usual_prices, tops, strict=True)
        ]
    rates = mi.evaluate(family, policy, "poisson").details["opportunity_rate"]
    customers, tables = sum(item.demand.rate for item in family.items), []
    for item, (s, c, S), rate, price, top in zip(
        family.items, policy, rates, usual_prices, tops, strict=True
    ):
        model = mi.OpportunityModel(
            replace(item, unit_cost=price), major_cost=family.major_cost, rate=rate
        )
        values = {x: v for (x, _), v in opportunity_chain(model, (s, c, S), top - S).values.items()}
        table = {}
        for x, value in values.items():
            after = sum(
                p * values.get(x - d, family.major_cost + item.order_cost + price * (S - x + d))
                for d, p in size_law(item).items()
            )
            table[x] = (
                value + (rates_at(item, [x])[0][0] + item.demand.rate * (after - value)) / customers
            )
        tables.append(table)
    return tables


@settings(max_examples=16)
@given(st.integers(0, 10**6), st.booleans())
def test_the_exact_knapsack_agrees_with_brute_force(seed, shipping):
    random = np.random.default_rng(seed)
    weights = random.uniform(0.5, 4, 3).round(2)
    items = [random_item(random, unit_cost=0 if shipping else w) for w in weights]
    family, tops = mi.Family(items, major_cost=0 if shipping else 15), [14, 14, 14]
    policy = mi.RS(0.8, [6, 7, 8]) if shipping else [(1, 4, 8)] * 3
    state = (1, *random.integers(2, 10, 2))
    least = np.array(mi.evaluate(family, policy).order(state))
    threshold = least @ weights * random.uniform(1.05, 1.8)
    capacity = threshold * random.uniform(1.01, 1.3) if shipping else np.inf
    if shipping:
        terms, usual = mi.Container(weights, capacity=capacity, price=8 * threshold, rate=8), 7.5
        prices, charge = usual * weights, lambda v: min(8 * v, 8 * threshold)
    else:
        terms, usual = mi.Discount({threshold: 0.3}), 0.1
        prices, charge = (1 - usual) * weights, lambda v: v * (0.7 if v >= threshold else 1)
    tables, minors = future_costs(family, policy, prices, tops), [item.order_cost for item in items]

    def cost(units):
        later = sum(table[x + n] for table, x, n in zip(tables, state, units, strict=True))
        return later + minors @ np.sign(units) + charge(weights @ units)

    options = product(*(range(n, 15 - x) for n, x in zip(least, state, strict=True)))
    best = min(map(cost, [least, *(x for x in options if threshold <= weights @ x <= capacity)]))
    exact, greedy = (
        mi.evaluate(
            mi.Contract(family, terms),
            mi.Enlarged(policy, tops, knapsack=rule, usual=usual),
            "plain",
        ).order(state)
        for rule in ("exact", "greedy")
    )
    assert cost(exact) == pytest.approx(best, abs=1e-8)
    assert best - 1e-8 <= cost(greedy) <= cost(least)
    assert (np.array(greedy) >= least).all()


def test_relative_values_hold_the_usual_price():
    contract, policy = mi.Contract(PRICED, mi.Discount({55: 0.2})), mi.Enlarged(LEVELS, usual=0.1)
    result, free = (
        mi.evaluate(contract, policy, "plain"),
        mi.evaluate(mi.Family([X, Y], major_cost=20), LEVELS, "poisson"),
    )
    assert not result.exact
    assert result.value((10, 5)) == pytest.approx(free.value((10, 5)) + 0.9 * (5 * 2 + 2 * 3.5))


@pytest.mark.parametrize("method", ["CAN+", "RS+"])
def test_each_method_saves_on_its_plain_policy(method):
    contract = mi.Contract(PRICED, mi.Discount({70: 0.2}))
    found = mi.optimize(contract, method, upper=[40, 20], knapsack="exact")
    run = mi.simulate(contract, found.policy, seed=0, precision=5e-3)
    assert run.details["saving"] > 3 * run.details["saving_half_width"]
    assert -run.details["terms_per_measure"] == pytest.approx(found.policy.usual, abs=0.01)


def test_demand_per_period_under_review_multiples_agrees_with_the_simulator():
    item = replace(Y, demand=mi.PerPeriod([0.3, 0.2, 0, 0.5]))
    family = mi.Family([item, replace(item, charge="period-end")], major_cost=9)
    policy = mi.RS(1, [7, 9], [2, 3])
    assert (
        worst_miss(mi.evaluate(family, policy), mi.simulate(family, policy, seed=0, precision=2e-3))
        < MOST_HALF_WIDTHS
    )


def test_miltenburg_with_one_item_is_browns_quantity_at_the_least_reorder_point():
    item = mi.Item(
        mi.Poisson(10), holding_cost=0.25, order_cost=2, unit_cost=1, lead_time=1, fill_rate=0.97
    )
    contract = mi.Contract(mi.Family([item], major_cost=3), mi.Discount({10: 0.1}))
    later = (5 + 20) / (1 - np.exp(-0.25 * 20 / 10))
    batch = min(range(1, 99), key=lambda x: 0.9 * x + later * np.exp(-0.025 * x))
    alone = replace(item, order_cost=5, unit_cost=0.9)
    exact = next(
        r for s in range(30) if (r := mi.evaluate(alone, mi.SS(s, s + batch))).fill_rate > 0.97
    )
    run = mi.simulate(contract, mi.Miltenburg(), seed=0, precision=2e-3)
    assert abs(run.cost - exact.cost) < 2 * run.half_width.cost
    assert abs(run.fill_rate[0] - exact.fill_rate) < 2 * run.half_width.fill_rate[0]


def test_miltenburg_reaches_a_threshold_and_meets_its_targets():
    item = mi.Item(mi.Poisson(10), holding_cost=0.25, unit_cost=1, lead_time=0.25, fill_rate=0.97)
    family = mi.Family([item, replace(item, demand=mi.Poisson(3), unit_cost=2.5)], major_cost=5)
    run = mi.simulate(
        mi.Contract(family, mi.Discount({41: 0.1})), mi.Miltenburg(), seed=0, precision=0.01
    )
    assert run.details["share_reaching"] > 0.9
    assert ((run.fill_rate > 0.965) & (run.fill_rate < 0.999)).all()


CONTRACT = mi.Contract(PRICED, mi.Discount({55: 0.2}))


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: mi.Discount({10: 0.2, 20: 0.1}), "must rise"),
        (lambda: mi.Discount({10: 1.5}), "a discount must be at least 0 and below 1, got 1.5"),
        (lambda: mi.Discount(10), "must map order values to shares"),
        (lambda: mi.Container([1], capacity=10, price=50, rate=1), "would never pay"),
        (lambda: mi.Contract(PRICED, mi.Container([1], capacity=9, price=1, rate=1)), "volumes"),
        (
            lambda: mi.Contract(mi.Family([Y], major_cost=1), mi.Freight(1, 1)),
            "a unit_cost above 0",
        ),
        (lambda: mi.Enlarged(LEVELS, [14, 9]), r"upper\[0\] must be at least 15"),
        (lambda: mi.Enlarged(mi.RS(1, [1, 2], [1, 2])), "unequal multiples"),
        (lambda: mi.evaluate(CONTRACT, mi.Enlarged(LEVELS)), "no exact analysis"),
        (lambda: mi.simulate(CONTRACT, mi.Enlarged(LEVELS[:1])), "each of the 2 items"),
        (lambda: mi.simulate(CONTRACT, mi.Miltenburg()), "item 'X': .*needs Poisson demand"),
        (lambda: mi.simulate(CONTRACT, mi.Enlarged(LEVELS, [10**12] * 2)), "GiB"),
    ],
)
def test_bad_input_names_its_cause(job, message):
    with pytest.raises(mi.InputError, match=message):
        job()


@pytest.mark.parametrize("upper", [10, 11])
def test_the_usual_terms_are_those_obtained_where_plain_turns_would_cycle(upper):
    item = mi.Item(
        mi.Poisson(5), holding_cost=0.25, unit_cost=1, order_cost=1, lead_time=0.25, fill_rate=0.97
    )
    contract = mi.Contract(mi.Family([item] * 10, major_cost=0), mi.Discount({40: 0.1}))
    run = mi.simulate(contract, mi.Enlarged([(2, 2, 9)] * 10, [upper] * 10), seed=1, precision=5e-3)
    assert run.policy.usual == pytest.approx(-run.details["terms_per_measure"], rel=0.2)
