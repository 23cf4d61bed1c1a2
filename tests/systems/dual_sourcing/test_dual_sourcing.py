"""Dual sourcing against a ledger, dense solves and brute force, and through every door."""

import json
import math
import pickle
from dataclasses import astuple, replace
from itertools import islice, product
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from matplotlib.figure import Figure

import mdp_inv as mi
from mdp_inv._support.budget import Budget
from mdp_inv._support.descent import descend_by_halves
from mdp_inv._systems.dual_sourcing.searches import Search, _Trial
from validation.reference.dual_sourcing import Case, finite_horizons, index_rule, ledger, rule_cost

ROOT = Path(__file__).parents[3]
RULES = ("dual-index", "capped-dual-index", "single-index", "base-surge")
UNIFORM = mi.DualSourcing([0.2] * 5, holding_cost=5, backorder_cost=495, lead_time=2, premium=5)
POLICIES = [mi.DualIndex(2, 6), mi.DualIndex(-1, 5, 1), mi.SingleIndex(3, 5), mi.BaseSurge(2, 1)]


def system_of(case):
    return mi.DualSourcing(case.chances, **dict(zip(Case._fields[1:], case[1:], strict=True)))


def random_case(seed, largest=2, leads=3):
    random = np.random.default_rng(seed)
    weights = random.random(largest + 1) ** 2 * (random.random(largest + 1) < 0.8)
    weights[[0, -1]] += 0.05
    backorder = float(random.choice([0.5, 3, 19, 99]))
    premium = random.random() * min(2 * backorder, 6)
    return Case(weights / weights.sum(), 1, backorder, seed % leads + 1, premium)


def plain(policy):
    if isinstance(policy, mi.BaseSurge):
        return index_rule(policy.E, math.inf, policy.quantity)
    given = [x for x in astuple(policy) if x is not None]
    return index_rule(*given, single=isinstance(policy, mi.SingleIndex))


@pytest.mark.parametrize("lead_time", [0, 1, 3])
@pytest.mark.parametrize("policy", POLICIES, ids=str)
def test_a_rule_costs_what_a_dense_chain_does(policy, lead_time):
    case = Case([0.2, 0.1, 0, 0.7], 2, 9, lead_time, 3)
    start = (-2, 1, 3)[: max(lead_time, 1)]
    result = mi.evaluate(system_of(case), policy, discount=0.9, start=start)
    assert result.exact
    assert result.cost == pytest.approx(rule_cost(case, plain(policy), top=50), rel=1e-9)
    total = rule_cost(case, plain(policy), 0.9, start, top=50)
    assert result.discounted_cost == pytest.approx(total, rel=1e-9)
    assert result.cost == pytest.approx(
        result.holding_cost + result.backorder_cost + result.purchase_cost
    )


@pytest.mark.parametrize(
    ("lead_time", "method"), [(0, "base-surge"), (1, RULES[0]), (3, "optimal")]
)
def test_the_measures_are_those_of_a_ledger(lead_time, method):
    case = Case([0.3, 0.2, 0.1, 0.4], 1, 4, lead_time, 1)
    best = mi.optimize(system_of(case), method)
    demands = np.random.default_rng(1).choice(4, 40_000, p=case.chances).tolist()
    known = {}
    rows = ledger(case, lambda x: known.get(x) or known.setdefault(x, best.order(x)), demands)
    batches = np.array(list(rows)).reshape(40, -1, 4).mean(axis=1)
    expected = best.cost, 1.6 * best.fill_rate, best.on_hand, best.details["rush_units"]
    errors = batches.std(axis=0, ddof=1) / math.sqrt(40)
    assert (np.abs(batches.mean(axis=0) - expected) < 4 * errors).all()


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_value_iteration_on_a_wide_box(seed):
    case = random_case(seed, 3)
    before, after = islice(finite_horizons(case, range(-20, 25), 25, 5), 299, 301)
    zeros = (20, *[0] * (case.lead_time - 1))
    best = mi.optimize(system_of(case), "optimal")
    assert best.exact
    assert best.cost == pytest.approx(after[zeros] - before[zeros], rel=1e-7)
    (totals,) = islice(finite_horizons(case, range(-20, 25), 25, 5, 0.7), 80, 81)
    early = mi.optimize(system_of(case), "optimal", discount=0.7)
    assert early.discounted_cost == pytest.approx(totals[zeros], rel=1e-9)


def assert_searches_equal_brute_force(case, discount=1):
    largest, mean = len(case.chances) - 1, np.arange(len(case.chances)) @ case.chances
    reach = (case.lead_time + 1) * largest + 2
    pairs = [(E, R) for R in range(-1, reach) for E in range(-reach, R + 1)]
    caps = range(1, largest + 1 + 2 * (discount < 1))
    rules = {
        "dual-index": [mi.DualIndex(*x) for x in pairs],
        "capped-dual-index": [mi.DualIndex(*x, cap) for x, cap in product(pairs, [*caps, None])],
        "single-index": [mi.SingleIndex(*x) for x in pairs],
        "base-surge": [
            mi.BaseSurge(*x) for x in product(range(-12, largest + 1), range(math.ceil(mean)))
        ],
    }
    for method, policies in rules.items():
        least = min(rule_cost(case, plain(x), discount, top=120) for x in policies)
        best = mi.optimize(system_of(case), method, discount=discount)
        assert (best.discounted_cost or best.cost) == pytest.approx(least, rel=1e-7), method


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(x, marks=pytest.mark.slow) for x in range(2, 14))]
)
def test_the_searches_equal_brute_force(seed):
    assert_searches_equal_brute_force(random_case(seed, 2 + (seed > 7)))


@pytest.mark.slow
@pytest.mark.parametrize("case", [Case([0, 0, 0.95, 0.05], 1, 0.3, 2, 0.44), random_case(1)])
def test_the_searches_equal_brute_force_under_a_discount(case):
    assert_searches_equal_brute_force(case, 0.9)


@pytest.mark.parametrize(
    ("case", "method"),
    [
        (Case([0.7, 0.2, 0.1], 1, 4, 2, 4.1), "dual-index"),  # a rush pays only over two periods
        (Case([0, 0.5, 0, 0.2, 0.3], 1, 4, 2, 3), "capped-dual-index"),  # the cap is above the mean
        (Case([0, 0.5, 0.5], 1, 4, 0, 3), "base-surge"),  # the quantity comes before the demand
    ],
)
def test_the_corners_of_the_searches(case, method):
    make = mi.BaseSurge if method == "base-surge" else mi.DualIndex
    grids = {
        "dual-index": product(range(-1, 3), range(5)),
        "capped-dual-index": product(range(3), range(8, 11), range(2, 5)),
        "base-surge": product(range(-1, 4), range(2)),
    }
    least = min(rule_cost(case, plain(make(*x))) for x in grids[method])
    assert mi.optimize(system_of(case), method).cost == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_the_branch_and_bound_misses_no_gap(seed):
    """On made-up trials, which are monotone and no more."""
    stock, saved = (np.random.default_rng(seed).random((2, 40)) ** 4).cumsum(axis=1)
    rushed = (saved[-1] - saved) / UNIFORM.premium
    search = Search(UNIFORM, Budget())
    search._over_gaps(lambda gap: _Trial(0, stock[min(gap, 39)], rushed[min(gap, 39)]), 4, 30)
    assert min(search._best[1], 39) == np.argmin(stock + UNIFORM.premium * rushed)


def test_under_a_discount_the_first_backorders_may_wait():
    case = Case([0, 0, 0.95, 0.05], 1, 0.3, 2, 0.44)
    least = min(rule_cost(case, index_rule(*x), 0.9) for x in product(range(-4, 3), range(3, 8)))
    best = mi.optimize(system_of(case), "dual-index", discount=0.9)
    assert best.discounted_cost == pytest.approx(least, rel=1e-9)


def test_a_local_search_strides_down_a_long_slope():
    """As that of E under a discount, where a rush costs more than waiting for ever."""
    tried = []
    assert descend_by_halves((0,), lambda x: tried.append(x) or abs(x[0] + 1000)) == (-1000,)
    assert len(tried) < 70


@pytest.mark.parametrize("demand", [mi.Poisson(1.5), {0: 0.8, 6: 0.2}, {3: 1}, [0.999, 0.001]])
@pytest.mark.parametrize(("lead_time", "premium"), [(0, 3), (2, 0), (2, 1e6)])
def test_where_one_supplier_is_useless_the_other_has_a_base_stock(demand, lead_time, premium):
    dual = replace(UNIFORM, demand=demand, lead_time=lead_time, premium=premium)
    costs = {"holding_cost": 5, "backorder_cost": 495, "charge": "period-end"}
    item = mi.Item(dual.demand, lead_time=lead_time * (premium > 0), **costs)
    alone = mi.optimize(item, "base-stock", review_period=1).cost
    for method in ("optimal", *RULES[:3]):
        assert mi.optimize(dual, method).cost == pytest.approx(alone, rel=1e-8, abs=1e-9)


def test_at_a_lead_time_of_one_the_dual_index_is_optimal():
    dual = replace(UNIFORM, demand=mi.CompoundPoisson(1, {1: 0.5, 4: 0.5}), lead_time=1)
    assert mi.optimize(dual, RULES[0]).cost == pytest.approx(mi.optimize(dual, "optimal").cost)


def test_a_base_surge_close_to_the_mean_has_the_long_tail_of_a_queue():
    """The overshoot goes up or down by 1, so its law is geometric."""
    dual = mi.DualSourcing(
        [0.48, 0, 0.52], holding_cost=1, backorder_cost=9, lead_time=3, premium=4
    )
    assert mi.evaluate(dual, mi.BaseSurge(2, 1)).cost == pytest.approx(12 + 0.96 + 0.16, rel=1e-8)


@pytest.mark.parametrize("lead_time", [0, 2])
def test_the_service_of_a_rule_that_only_rushes(lead_time):
    """Each period starts with 2 units, and demand is 0 to 4."""
    result = mi.evaluate(replace(UNIFORM, lead_time=lead_time), mi.BaseSurge(2, 0))
    found = result.cycle_service, result.ready_rate, result.fill_rate
    assert found == pytest.approx((3 / 5, 2 / 5, 1 - 0.6 / 2))


def test_a_rule_a_model_and_a_simulation_agree():
    best = pickle.loads(pickle.dumps(mi.optimize(UNIFORM, "dual-index")))
    rule = mi.Rule(lambda state: plain(best.policy)(state[0], sum(state)))
    for system in (UNIFORM, UNIFORM.to_model()):
        assert mi.evaluate(system, rule).cost == pytest.approx(best.cost)
    run = mi.simulate(UNIFORM, best.policy, seed=1, precision=0.01)
    assert abs(run.cost - best.cost) < 2 * run.half_width.cost
    assert mi.plot.stationary(best, Figure().subplots()).has_data()


@pytest.mark.parametrize("method", [*RULES[:3], "optimal"])
def test_files_and_commands(run, tmp_path, method):
    example, saved = ROOT / "examples" / "dual_sourcing.toml", tmp_path / "result.json"
    assert mi.read_system(example) == UNIFORM
    cost = json.loads(run("optimize", example, "--method", method, "--json", "-o", saved)[1])[
        "cost"
    ]
    assert mi.evaluate(UNIFORM, mi.read_policy(saved)).cost == pytest.approx(cost)


def test_a_file_with_a_premium_needs_no_kind(tmp_path):
    text = (ROOT / "examples" / "dual_sourcing.toml").read_text()
    (path := tmp_path / "dual.toml").write_text(text.replace('kind = "dual-sourcing"', ""))
    assert mi.read_system(path) == UNIFORM


def test_two_levels_alone_are_not_guessed_to_be_a_dual_index(run, tmp_path):
    example = ROOT / "examples" / "dual_sourcing.toml"
    (path := tmp_path / "policy.json").write_text('{"E": 5, "R": 6}')
    for policy in (path, "E=5 R=6"):
        assert "DualIndex or a SingleIndex" in run("evaluate", example, "-p", policy)[2]
    for policy, cost in [("kind=SingleIndex E=5 R=6", 18), ("E=4 R=7 cap=2", 16.782407)]:
        found = json.loads(run("evaluate", example, "-p", policy, "--json")[1])
        assert found["cost"] == pytest.approx(cost)


@pytest.mark.parametrize("demand", [[0.2] * 5, dict.fromkeys(range(5), 0.2), 2])
def test_a_file_takes_a_bare_law_and_says_what_a_number_lacks(tmp_path, demand):
    record = vars(UNIFORM) | {"demand": demand}
    (path := tmp_path / "dual.json").write_text(json.dumps(record))
    if demand == 2:
        with pytest.raises(mi.InputError, match="rate = 2"):
            mi.read_system(path)
    else:
        assert mi.read_system(path) == UNIFORM


def test_stored_files():
    folder = ROOT / "tests" / "stored" / "dual-sourcing"
    assert mi.read_system(folder / "system.toml") == UNIFORM
    assert [mi.read_policy(folder / f"policy-{k}.json") for k in range(4)] == POLICIES


def test_a_sweep_over_the_premium():
    rows = mi.sweep(UNIFORM, {"premium": [0, 5]}, ["single-index"], workers=1)
    assert [row["true_cost"] for row in rows] == pytest.approx([10, 18])


def test_the_oracles_agree_in_fractions(run):
    suite = mi.oracle(kinds=["dual-sourcing"])
    jsonschema.validate(suite, json.loads(run("oracle", "schema")[1]))
    for case in suite["cases"]:
        model, policy = case["model"], dict(case["policy"])
        law = model["demand"]["pmf"]
        own = Case([law[str(x)] for x in range(4)], *(model[x] for x in Case._fields[1:]))
        rule = plain(getattr(mi, policy.pop("kind"))(**policy))
        assert "fractions" in case["obtained_by"]["cost"]
        assert case["cost"] == pytest.approx(rule_cost(own, rule))


@pytest.mark.parametrize(
    "change",
    [
        {"premium": -1},
        {"holding_cost": 0},
        {"backorder_cost": math.nan},
        {"lead_time": 1.5},
        {"demand": [1]},
        {"demand": None},
        {"demand": mi.Normal(5, 1)},
    ],
)
def test_bad_input_is_named(change):
    with pytest.raises(mi.InputError, match=next(iter(change))):
        replace(UNIFORM, **change)


def test_bad_policies_and_large_systems_are_refused():
    with pytest.raises(mi.InputError, match="below the mean"):
        mi.evaluate(UNIFORM, mi.BaseSurge(4, 2))
    with pytest.raises(mi.InputError, match="cap"):
        mi.DualIndex(1, 2, -1)
    for method in ("optimal", *RULES[:2]):
        with pytest.raises(mi.TooLargeError):
            mi.optimize(replace(UNIFORM, lead_time=200), method)


def test_a_base_surge_takes_any_lead_time():
    costs = (mi.evaluate(replace(UNIFORM, lead_time=x), mi.BaseSurge(4, 0)).cost for x in (1, 70))
    assert list(costs) == pytest.approx([20, 20])
