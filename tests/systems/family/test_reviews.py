"""Every policy class and method of a family, at reviews and with a discount."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import mdp_inv as mi
from mdp_inv._model.results import ITEM_MEASURES
from tests.systems.family.cases import by_period
from validation.cases import X_AND_Y, X, Y, random_levels
from validation.reference.periods import period_costs


def can_order(levels):
    def decide(state, _):
        due = any(x <= s for x, (s, _, _) in zip(state, levels, strict=True))
        return [S - x if due and x <= c else 0 for x, (_, c, S) in zip(state, levels, strict=True)]

    return decide


def policies_of(random, count):
    """Each with a plain function that does the same, and the periods in which that repeats."""
    levels = [random_levels(random, 4) for _ in range(count)]
    lows, _, tops = zip(*levels, strict=True)
    joining, apart = [(s, S - 1, S) for s, _, S in levels], [(s, s, S) for s, _, S in levels]
    for own in (levels, joining, apart):
        yield mi.Periodic(own, 0.5), can_order(own), 1
    yield mi.PsS(0.5, lows, tops), can_order(apart), 1
    yield mi.Rule(lambda x: can_order(levels)(x, 0), tops, 0.5), can_order(levels), 1
    spaced = mi.Periodic(mi.PsS(1.5, lows, tops), 0.5)
    yield spaced, lambda x, n: [0] * count if n else can_order(apart)(x, 0), 3
    depths = lambda x: np.maximum(np.subtract(tops, x), 0)  # noqa: E731
    yield mi.Periodic(mi.QS(4, tops), 0.5), lambda x, _: depths(x) * (depths(x).sum() >= 4), 1
    multiples = [2, 3, 1][:count]
    yield (
        mi.Periodic(mi.RS(0.5, tops, multiples), 0.5),
        lambda x, n: depths(x) * (n % np.array(multiples) == 0),
        6,
    )


@pytest.mark.parametrize("seed", range(9))
def test_every_policy_agrees_with_a_dense_solve(seed):
    random = np.random.default_rng(seed)
    family, rate = by_period(random, 1 + seed % 3 % 2 + (seed == 8)), (0.4, 0.01, 2)[seed // 3]
    for policy, decide, cycle in policies_of(random, len(family.items)):
        for start in random.integers(-4, 10, (2, len(family.items))).tolist():
            dense = period_costs(family, decide, 0.5, rate, tuple(start), cycle)
            found = mi.evaluate(family, policy, discount_rate=rate, start=start)
            assert found.exact
            assert (found.cost, found.discounted_cost) == pytest.approx(dense, rel=1e-10), policy
            assert found.value(start) == found.discounted_cost


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow_after(1)
def test_every_policy_agrees_with_the_simulator(seed):
    random = np.random.default_rng(seed)
    family = (
        by_period(random, 2, charge=("period-end", "continuous")[seed]) if seed < 2 else X_AND_Y
    )
    policies = [own for own, _, _ in policies_of(random, 2)] + [mi.RS(0.5, [6, 4], [2, 3])]
    for policy in policies:
        options = {"discount_rate": 0.3, "start": (7, -2)}
        exact = mi.evaluate(family, policy, **options)
        run = mi.simulate(family, policy, seed=seed, precision=4e-3, **options)
        for name in ("cost", "discounted_cost", "order_rate", *ITEM_MEASURES):
            error = np.abs(getattr(run, name) - getattr(exact, name))
            assert np.all(error <= 2.2 * getattr(run.half_width, name) + 1e-3), (policy, name)


@pytest.mark.parametrize("inner", [[(1, 7, 8), (-1, 3, 4)], mi.QS(6, [8, 4])])
def test_the_sums_over_periods_give_the_laws_and_values_of_the_chain(inner):
    policy = mi.Periodic(inner, 0.3)
    sums, chain = (
        mi.evaluate(X_AND_Y, policy),
        mi.evaluate(X_AND_Y, mi.Rule(policy._order, (8, 4), 0.3)),
    )
    for state, share, value in zip(sums.states, sums.stationary, sums.relative_values, strict=True):
        assert (share, sums.probability(state)) == pytest.approx([chain.probability(state)] * 2)
        assert (value, sums.value(state)) == pytest.approx([chain.value(state)] * 2, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_one_item_is_discounted_and_optimised(seed):
    random = np.random.default_rng(seed)
    (item,), rate, start = by_period(random, 1, order_cost=9).items, (0.05, 0.7)[seed % 2], seed - 2
    options, alone = {"discount_rate": rate, "start": start}, mi.Family([item], major_cost=0)
    dense = period_costs(alone, can_order([(1, 1, 5)]), 0.5, rate, (start,))
    assert mi.evaluate(item, mi.SS(1, 5, 0.5), **options).discounted_cost == pytest.approx(
        dense[1], rel=1e-11
    )
    options["review_period"] = 0.5
    best = mi.optimize(alone, "optimal", **options).discounted_cost
    assert mi.optimize(item, "sS", **options).discounted_cost == pytest.approx(best, rel=1e-10)
    totals = {
        name: min(
            mi.evaluate(item, own, discount_rate=rate, start=start).discounted_cost
            for own in policies
        )
        for name, policies in [
            ("RQ", [mi.RQ(R, Q, 0.5) for R, Q in product(range(-5, 7), range(1, 12))]),
            ("base-stock", [mi.SS(S - 1, S, 0.5) for S in range(max(start, 0) + 1, 12)]),
        ]
    }
    for name, least in totals.items():
        assert mi.optimize(item, name, **options).discounted_cost <= least * (1 + 1e-10)
    batches = mi.simulate(
        item, mi.RQ(0, 2, 0.5), discount_rate=rate, start=start, seed=1, precision=5e-3
    )
    exact = mi.evaluate(item, mi.RQ(0, 2, 0.5), discount_rate=rate, start=start).discounted_cost
    assert abs(batches.discounted_cost - exact) < 2 * batches.half_width.discounted_cost


@pytest.mark.parametrize("rate", [None, 0.3])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_compare_ranks_the_periodic_forms_between_the_optimum_and_the_bound(seed, rate):
    family = by_period(np.random.default_rng(seed), 2)
    options = {"review_period": 0.5, "discount_rate": rate, "start": rate and (3, -1)}
    rows = mi.compare(family, **options)
    assert set(rows.left_out) == {"federgruen", "erlang", "compensation"}
    assert all(row.gap >= 0 and row.true_by == "exact" for row in rows)
    assert rows["look-ahead"].gap < 0.02
    assert rows["best-can-order"].gap <= rows["renewal"].gap + 1e-9 < rows["van-eijs"].gap + 2e-3
    assert 0.7 < mi.lower_bound(family, 1, **options).cost / rows.optimum <= 1
    assert mi.lower_bound(family, 2, **options).cost == pytest.approx(rows.optimum, rel=1e-5)


@pytest.mark.parametrize("method", ["van-eijs", "QS", "RS"])
def test_the_searches_match_brute_force(method):
    family, tops = (
        by_period(np.random.default_rng(4), 2, lead_time=0),
        list(product(range(1, 8), repeat=2)),
    )
    policies = {
        "van-eijs": [
            [(s, S - 1, S), (t, T - 1, T)]
            for S, T in tops
            for s, t in product(range(-2, 1), repeat=2)
        ],
        "QS": [mi.QS(Q, own) for own in tops for Q in range(1, 12)],
        "RS": [mi.RS(0.5 * k, own) for own in tops for k in range(1, 7)],
    }[method]
    least = min(mi.evaluate(family, mi.Periodic(own, 0.5)).cost for own in policies)
    options = {"every": "best"} if method == "RS" else {}
    assert mi.optimize(family, method, review_period=0.5, **options).cost <= least * (1 + 1e-10)


@pytest.mark.parametrize("suffix", ["json", "toml", "csv"])
@pytest.mark.parametrize(
    "policy",
    [
        mi.Periodic([(2, 9, 15), (0, 3, 7)], 0.25),
        mi.Periodic(mi.QS(5, [9, 4]), 0.25),
        mi.Periodic(mi.RS(1, [9, 4]), 0.25),
        mi.QsS(5, [2, 0], [9, 4]),
    ],
)
def test_the_policies_come_back_from_files(tmp_path, policy, suffix):
    mi.save(
        mi.evaluate(X_AND_Y, policy) if suffix != "toml" else policy,
        path := tmp_path / f"p.{suffix}",
    )
    assert mi.read_policy(path) == policy


def test_labelled_levels_go_by_name_and_oracles_agree():
    family = mi.Family([replace(X, name="x"), replace(Y, name="y")], major_cost=9)
    table = pd.DataFrame([(0, 3, 5), (2, 5, 7)], ["y", "x"], ["s", "c", "S"])
    result = mi.evaluate(family, mi.Periodic(table, 0.5))
    assert result.policy == mi.Periodic([(2, 5, 7), (0, 3, 5)], 0.5)
    for policy in (
        result.policy,
        mi.Periodic(mi.QS(4, [6, 4]), 0.5),
        mi.Periodic(mi.RS(1, [6, 4]), 0.5),
        mi.QsS(3, [2, 0], [6, 4]),
    ):
        (case,) = mi.oracle(family, policy)["cases"]
        assert case["cost"] == pytest.approx(mi.evaluate(family, policy).cost, rel=1e-12)
        assert case["relative_values"] == pytest.approx(
            mi.evaluate(family, policy).relative_values, abs=1e-9
        )


def test_the_commands_and_sweeps_take_the_settings(run):
    words = "examples/items.csv --major-cost 20 --review-period 0.5 --discount-rate 0.1 --start 3,1"
    family = mi.read_family("examples/items.csv", major_cost=20)
    exact = mi.evaluate(
        family, mi.Periodic([(2, 9, 15), (0, 3, 7)], 0.5), discount_rate=0.1, start=(3, 1)
    )
    for command, within in (("evaluate", 1e-12), ("simulate", 3e-3)):
        printed = json.loads(run(command, *words.split(), "-p", "2,9,15 0,3,7", "--json")[1])
        assert printed["discounted_cost"] == pytest.approx(exact.discounted_cost, rel=within)
    assert "discounted at the rate 0.1" in run("compare", *words.split(), "-m", "RS")[1]
    bed = mi.beds.load("ata-van-eekelen-zhong")
    for name in list(bed)[1:]:
        del bed[name]
    (row,) = mi.sweep(bed, methods="QS", workers=1)
    assert row["true_cost"] == pytest.approx(2682.1, abs=0.5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mi.evaluate(X, mi.SS(1, 5, 1), discount_rate=-0.1), "discount_rate"),
        (lambda: mi.evaluate(X, mi.SS(1, 5), discount=0.9), "review_period"),
        (lambda: mi.optimize(X_AND_Y, "RS", discount_rate=0.1), "needs a review_period"),
        (lambda: mi.evaluate(X, mi.SS(1, 5, 1), start=3), "start needs a discount_rate"),
        (lambda: mi.evaluate(X, mi.SS(1, 5, 1), discount_rate=1, start=[1, 2]), "1 position"),
        (lambda: mi.simulate(X, mi.SS(1, 5, 1), discount_rate=1e-14), "to discount"),
        (lambda: mi.Periodic(mi.RS(1, [3]), 0.3), "whole number of review periods"),
        (lambda: mi.Periodic(mi.SS(1, 3), 0.3), "can-order levels"),
        (lambda: mi.evaluate(X_AND_Y, mi.Periodic([(0, 1, 2)], 1)), "each of the 2 items"),
        (
            lambda: mi.compare(
                by_period(np.random.default_rng(0), 2, lead_time=0.7), review_period=0.5
            ),
            "lead_time",
        ),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(mi.InputError, match=words):
        call()
