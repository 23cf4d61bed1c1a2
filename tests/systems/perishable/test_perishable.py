"""Against a shelf that is kept unit by unit, and shares no code with the events."""

import json
import pickle
import re
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi

COSTS = {"shortage_cost": 9, "waste_cost": 4, "holding_cost": 0.5, "unit_cost": 1}
MILK = mi.Perishable(mi.Poisson(2), fresh_demand=[0.5, 0.3, 0.2], life=2, lead_time=1, **COSTS)
ROOT = Path(__file__).parents[3]


def day(system, state, order, oldest, newest):
    """A unit is the number of days until its last one. Also gives the cost and the units lost."""
    count = system.life + system.lead_time - 1
    units = [days for days, n in enumerate([*state[:count], order]) for _ in range(n)]
    shelf = [x for x in units if x < system.life]
    lost = max(oldest + newest - len(shelf), 0)
    left = shelf[oldest : max(len(shelf) - newest, 0)]
    wasted, later = left.count(0), left + units[len(shelf) :]
    cost = system.shortage_cost * lost + system.waste_cost * wasted + system.unit_cost * order
    cost += system.holding_cost * (len(left) - wasted) + system.order_cost * (order > 0)
    return tuple(later.count(days + 1) for days in range(count)) or (0,), cost, lost


def law(demand):
    if isinstance(demand, mi.Poisson):
        return stats.poisson.pmf(range(25), demand.rate)
    return [demand.pmf.probability(x) for x in range(demand.pmf.last + 1)] if demand else [1]


def dense(system, top):
    states = list(product(range(top + 1), repeat=system.life + system.lead_time - 1))
    index = {x or (0,): k for k, x in enumerate(states)}
    P, c = np.zeros((len(index), top + 1, len(index))), np.zeros((len(index), top + 1))
    laws = (list(enumerate(law(x))) for x in (system.demand, system.fresh_demand))
    for state, q, (a, p), (b, r) in product(index, range(top + 1), *laws):
        after, cost, _ = day(system, state, q, a, b)
        P[index[state], q, index[after]] += p * r
        c[index[state], q] += p * r * cost
    return list(index), P, c


SMALL = [
    mi.Perishable(old, fresh_demand=new, life=life, lead_time=lead, order_cost=fixed, **COSTS)
    for (old, new), (life, lead, fixed) in product(
        [([0.2, 0.3, 0.5], None), (None, [0.4, 0.1, 0.5]), ([0.5, 0.5], [0.3, 0.7])],
        [(1, 0, 0), (1, 1, 0), (1, 2, 0), (2, 0, 3), (2, 1, 0), (3, 0, 6)],
    )
]


@pytest.mark.parametrize("system", SMALL)
def test_against_dense_solves(system):
    states, P, c = dense(system, 7)
    values = np.zeros(len(states))
    for _ in range(150):
        values = (c + 0.8 * P @ values).min(axis=1)
    best = mi.optimize(system, "optimal", discount=0.8)
    assert best.details["bounds_hold_for"] == "all policies"
    assert [best.value(x) for x in states] == pytest.approx(values, abs=1e-7)
    again = mi.evaluate(system, best.policy).to_dict()
    for name in ("cost", "fill_rate", "ready_rate", "cycle_service", "on_hand", "order_rate"):
        assert getattr(best, name) == pytest.approx(again[name], abs=1e-9)

    def totals(level):
        rows = np.arange(len(states)), [max(level - sum(x), 0) for x in states]
        return np.linalg.solve(np.eye(len(states)) - 0.8 * P[rows], c[rows])

    rule = mi.optimize(system, "base-stock", discount=0.8)
    assert rule.discounted_cost == pytest.approx(min(totals(x)[0] for x in range(8)))
    assert rule.value(states[-1]) == pytest.approx(totals(rule.policy.S)[-1])


@pytest.mark.parametrize("method", ["optimal", "base-stock"])
def test_against_a_simulated_shelf(method):
    system = replace(MILK, life=3, lead_time=2)
    found, state, days = mi.optimize(system, method), (0,) * 4, []
    random, orders = np.random.default_rng(1), {}
    for a, b in zip(
        random.poisson(2, 40_000), random.choice(3, 40_000, p=[0.5, 0.3, 0.2]), strict=True
    ):
        if state not in orders:
            orders[state] = found.order(state)
        state, cost, lost = day(system, state, orders[state], a, b)
        days.append((cost, 1 - lost / 2.7, lost == 0))
    batches = np.reshape(days, (40, -1, 3)).mean(axis=1)
    exact = [found.cost, found.fill_rate, found.cycle_service]
    assert (abs(batches.mean(axis=0) - exact) < 4 * batches.std(axis=0) / 40**0.5).all()
    run = mi.simulate(system, found.policy, seed=0, precision=0.01)
    for name in ("cost", "fill_rate", "on_hand", "cycle_service"):
        assert abs(getattr(run, name) - getattr(found, name)) < 2 * getattr(run.half_width, name)


def test_a_box_that_starts_too_small_is_widened(monkeypatch):
    proven = mi.optimize(MILK, "optimal")
    monkeypatch.setattr(mi.Perishable, "_first_ranges", lambda _: {"orders": range(2)})
    monkeypatch.setattr(mi.Perishable, "_proven_ranges", lambda *_: {})
    tested = mi.optimize(MILK, "optimal")
    assert (tested.cost, tested.value((9, 9))) == pytest.approx((proven.cost, proven.value((9, 9))))
    assert tested.details["bounds_hold_for"].startswith("orders from 0 to")


@pytest.mark.parametrize("verb", [mi.evaluate, partial(mi.simulate, seed=0, precision=0.1)])
def test_the_printed_parts_add_up_to_the_cost(verb):
    shown = str(verb(MILK, mi.BaseStock(5)))
    total, *parts = map(float, re.findall(r"(?m)^(?:[a-z]+ )?cost +([\d.]+)", shown))
    assert total == pytest.approx(sum(parts), abs=1e-5)
    assert shown.lower().count("waste cost") == 1


def test_a_rule_and_its_start():
    rule = mi.Rule(lambda state: max(40 - sum(state), 0), start=(50, 3))
    own, named = mi.evaluate(MILK, rule), mi.evaluate(MILK, mi.BaseStock(40))
    assert own.cost == pytest.approx(named.cost)
    assert own.value((0, 0)) == pytest.approx(-named.value((50, 3)))
    assert named.position.mean == pytest.approx(40)
    with pytest.raises(mi.TooLargeError, match="do not end"):
        mi.evaluate(replace(MILK, life=1), mi.Rule(lambda state: state[0] + 1))


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({"shortage_cost": 0}, 0),
        ({"shortage_cost": 0, "waste_cost": 0, "holding_cost": 0, "unit_cost": 0}, 0),
        ({"waste_cost": 0, "holding_cost": 0, "unit_cost": 0, "lead_time": 0}, 0),
        ({"unit_cost": 10}, 9 * 2.7),
        ({"demand": {3: 1}, "fresh_demand": None}, 3),
        ({"demand": {3: 1}, "fresh_demand": None, "order_cost": 20}, 3 + (20 + 1.5) / 2),
    ],
)
def test_degenerate_cases(changes, cost):
    system = replace(MILK, **changes)
    assert mi.optimize(system, "optimal").cost == pytest.approx(cost, abs=1e-8)
    rule = mi.optimize(system, "base-stock")
    assert rule.cost >= cost - 1e-8
    assert mi.simulate(system, rule.policy, seed=0, precision=0.05).cost == pytest.approx(
        rule.cost, rel=0.1, abs=1e-8
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: replace(MILK, life=0), "life must be at least 1"),
        (lambda: replace(MILK, waste_cost=float("nan")), "waste_cost must be a finite"),
        (lambda: replace(MILK, demand=None, fresh_demand=np.ones(1)), "always 0"),
        (lambda: replace(MILK, fresh_demand=mi.Normal(3, 1)), "fresh_demand must be in whole"),
        (
            lambda: mi.optimize(replace(MILK, life=1, waste_cost=0, unit_cost=0), "base-stock"),
            "free",
        ),
        (lambda: mi.optimize(replace(MILK, demand=mi.Poisson(1e11)), "optimal"), "memory"),
        (lambda: mi.evaluate(MILK, mi.SS(1, 4)), "one of BaseStock, Rule"),
        (lambda: mi.evaluate(MILK, mi.BaseStock(4, 2)), "review_period must be 1"),
        (lambda: mi.evaluate(MILK, mi.Rule(lambda _: -1)), "order is negative"),
        (lambda: mi.optimize(MILK, "optimal", discount=0.9, start=(-1, 0)), "cannot be negative"),
        (lambda: mi.optimize(replace(MILK, life=40), "optimal"), "states or more"),
        (lambda: mi.optimize(replace(MILK, life=40), "base-stock"), "states or more"),
        (lambda: mi.evaluate(replace(MILK, life=6), mi.BaseStock(200)), "states or more"),
    ],
)
def test_what_is_refused(call, words):
    with pytest.raises(mi.InputError, match=words):
        call()


def test_files_and_commands(run, tmp_path):
    system, saved = SMALL[10], tmp_path / "best.json"
    for path in (tmp_path / f"x.{suffix}" for suffix in ("json", "csv", "toml")):
        mi.save(system, path)
        assert mi.read_system(path) == system
    cost = json.loads(run("optimize", path, "--json", "-o", saved)[1])["cost"]
    assert cost == pytest.approx(mi.optimize(system, "optimal").cost)
    mi.save(mi.optimize(system, "optimal").policy, saved)
    assert json.loads(run("evaluate", path, "-p", saved, "--json")[1])["cost"] == pytest.approx(
        cost
    )
    for words in [
        ("simulate", "-p", "S=3", "--precision", 0.05),
        ("optimize", "-m", "base-stock", "-o", tmp_path / "z.csv"),
        ("compare", "--discount", 0.9),
        ("sweep", "--vary", "life=1,2", "--workers", 1),
        ("oracle", "-p", "optimal"),
    ]:
        done = run(words[0], path, *words[1:])
        assert done[0] == 0, (words, done)


def test_a_sweep_names_the_rate_that_it_can_vary():
    with pytest.raises(mi.InputError, match=r"demand\.rate"):
        mi.sweep(MILK, {"rate": [1]}, ["base-stock"], workers=1)
    (row,) = mi.sweep(MILK, {"demand.rate": [1]}, ["optimal"], workers=1)
    best = mi.optimize(replace(MILK, demand=mi.Poisson(1)), "optimal")
    assert row["true_cost"] == pytest.approx(best.cost)


def test_stored_files_pickles_and_the_model():
    assert mi.read_system(ROOT / "tests/stored/perishable/system.toml") == MILK
    assert mi.read_system(ROOT / "examples/perishable.toml").life == 3
    for method in ("optimal", "base-stock"):
        found = mi.optimize(MILK, method, discount=0.9)
        assert pickle.loads(pickle.dumps(found)).value((12, 1)) == pytest.approx(
            found.value((12, 1))
        )
        assert mi.evaluate(MILK.to_model(), mi.Rule(found.order)).cost == pytest.approx(found.cost)


def test_oracles_and_plots(run):
    suite = mi.oracle(kinds=["perishable"])
    jsonschema.validate(suite, json.loads(run("oracle", "schema")[1]))
    from mdp_inv._workbench.files.records import policy_from_record, system_from_record

    results = {
        x["id"]: mi.evaluate(system_from_record(x["model"]), policy_from_record(x["policy"]))
        for x in suite["cases"]
    }
    assert all("fractions" in x for x in suite["cases"])
    assert mi.testing.check(suite, results).passed
    pyplot = pytest.importorskip("matplotlib.pyplot")
    for system in (MILK, SMALL[3]):
        best = mi.optimize(system, "optimal")
        for draw in (mi.plot.stationary, mi.plot.relative_values, mi.plot.order_region):
            assert draw(best).has_data()
    assert set(mi.plot.path(MILK, mi.BaseStock(5)).lines[0].get_ydata()) == {5}
    pyplot.close("all")


@pytest.mark.slow
def test_the_tested_largest_order_against_the_proven_one(monkeypatch):
    cases = mi.beds.load("temizoz-perishables").select("life=4,L=1").values()
    tested = [mi.optimize(x, "optimal") for x in cases]
    monkeypatch.setattr(mi.Perishable, "_first_ranges", lambda x: x._proven_ranges(1))
    for system, found in zip(cases, tested, strict=True):
        proven = mi.optimize(system, "optimal")
        assert proven.details["bounds_hold_for"] == "all policies"
        assert found.cost == pytest.approx(proven.cost, rel=1e-9)
