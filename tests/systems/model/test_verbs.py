"""A `Model` goes through every verb, file and picture that another system does."""

import csv
import json
import math
import pickle
from fractions import Fraction
from functools import partial

import jsonschema
import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._workbench.oracles.making import schema_text

LAW = [0.25, 0.5, 0.25]


def buy(state, q):
    return (state[0] + q,), {"ordering": 2 * (q > 0) + np.where(state[0] + q > 5, np.inf, 0)}


def sell(state, demand, price=0):
    left = np.maximum(state[0] - demand, 0)
    sold = state[0] - left
    return (left,), {"holding": left / 2, "lost": 4 * (demand - sold), "sales": -price * sold}


def shop(price=0):
    return mi.Model(
        [range(6)], [mi.Choose(range(6), buy), mi.Draw(LAW, partial(sell, price=price))]
    )


def up_to_three(state):
    return 3 - state[0] if state[0] < 1 else 0


RULE = mi.Rule(up_to_three)


def by_hand(price=0, discount=None):
    """The rule's gain, or its totals from the stocks 0 to 3, by a dense solve."""
    matrix, costs = np.zeros((4, 4)), np.zeros(4)
    for stock in range(4):
        level = stock or 3
        for demand, chance in enumerate(LAW):
            sold = min(level, demand)
            matrix[stock, level - sold] += chance
            costs[stock] += chance * (
                2 * (stock == 0) + (level - sold) / 2 + 4 * (demand - sold) - price * sold
            )
    if discount:
        return np.linalg.solve(np.eye(4) - discount * matrix, costs)
    return (np.linalg.matrix_power(matrix, 500) @ costs)[0]


def backlog(lowest):
    """Backorders, which a box that ends at `lowest` forgives."""
    order = mi.Choose(range(-1, 4), lambda state, q: ((state[0] + q,), 3 * (q != 0)))
    take = mi.Draw(LAW, lambda state, d: ((state[0] - d,), abs(state[0] - d) / 2))
    return mi.Model([range(lowest, 8)], [order, take])


LATE = mi.Rule(lambda state: 3 if state[0] < 0 else 0)
compare = partial(mi.compare, progress=False)
sweep = partial(mi.sweep, progress=False, workers=1)


def test_a_discount_is_the_factor_of_one_period():
    totals = by_hand(discount=0.9)
    result = mi.evaluate(shop(), RULE, discount=0.9, start=2)
    assert result.discounted_cost == pytest.approx(totals[2], rel=1e-12)
    assert result.relative_values == pytest.approx(totals, rel=1e-12)
    best = mi.optimize(shop(), "optimal", discount=0.9)
    assert best.discounted_cost == pytest.approx(mi.solve(shop().to_mdp(), 0.9).values[0], rel=1e-9)
    assert best.options == {"discount": 0.9}


def test_a_rule_may_start_and_order_below_zero():
    rule = mi.Rule(lambda x: -1 if x > 1 else 3 if x < 0 else 0, start=-3)
    result = mi.evaluate(backlog(-5), rule)
    assert (result.exact, result.value(-3), result.order(2)) == (True, 0, (-1,))
    run = mi.simulate(backlog(-5), rule, seed=1, precision=0.01)
    assert abs(run.cost - result.cost) < 2 * run.half_width.cost


def test_a_model_with_no_choice_orders_nothing():
    model = mi.Model([range(2)], [mi.Move(lambda state: ((1 - state[0],), state[0]))])
    assert mi.evaluate(model, mi.Rule(lambda state: None)).order(1) == ()


@pytest.mark.parametrize("discount", [None, 0.9])
@pytest.mark.parametrize("price", [0, 1.4, 9])
def test_gaps_and_errors_are_shares_of_the_size_of_a_cost(price, discount):
    model, cost = shop(price), np.ravel(by_hand(price, discount))[0]
    solved = mi.solve(model.to_mdp(), discount)
    least = (solved.values if discount else solved.gain)[0]
    methods = {"optimal": "optimal", "rule": RULE, "own": lambda _: {"policy": RULE, "cost": 50}}
    table = compare(model, methods, discount=discount)
    assert [row.true_by for row in table] == ["exact"] * 3
    assert table.optimum == pytest.approx(least, rel=1e-9)
    assert (table["optimal"].gap, table["optimal"].error) == (0, 0)
    assert table["rule"].gap == pytest.approx((cost - least) / abs(least), abs=1e-8)
    assert table["own"].error == pytest.approx((50 - cost) / abs(cost))
    assert f"{cost:.3f}"[:-1] in str(table)
    assert "rule up_to_three" in table._repr_html_()
    assert not any("value(state)" in note for note in table.notes)
    (row,) = sweep({"a": model}, methods={"rule": RULE}, discount=discount)
    assert row["gap"] == table["rule"].gap


def fair():
    """Waiting gains or loses by chance, and is worth 0 but for rounding."""
    wait = mi.Choose(range(2), lambda state, q: (state, q))
    toss = mi.Draw({0: 0.3, 1: 0.7}, lambda state, d: ((d,), np.where(d, -0.3, 0.7)))
    return mi.Model([range(2)], [wait, toss])


@pytest.mark.parametrize("discount", [None, 0.5])
def test_a_cost_of_zero_has_no_shares(discount):
    rules = {"wait": mi.Rule(lambda _: 0), "pay": mi.Rule(lambda _: 1)}
    table = compare(fair(), {"optimal": "optimal", **rules}, discount=discount)
    assert table.optimum == 0
    assert [row.gap for row in table] == [0, 0, None]
    assert "0.0000000000" not in str(table)
    assert "0.0000000000" not in str(mi.evaluate(fair(), rules["wait"]))
    run = mi.simulate(fair(), rules["wait"], seed=1, precision=0.02, discount=discount)
    assert abs(run.cost) < 2 * run.half_width.cost < 0.02
    if discount:
        assert abs(run.discounted_cost) < 2 * run.half_width.discounted_cost < 0.04


def test_a_profit_is_simulated_to_a_share_of_its_size():
    run = mi.simulate(shop(9), RULE, seed=1, precision=0.01, discount=0.5)
    assert abs(run.cost - by_hand(9)) < 2 * run.half_width.cost <= -0.02 * run.cost
    miss = abs(run.discounted_cost - by_hand(9, 0.5)[0])
    assert miss < 2 * run.half_width.discounted_cost < -0.021 * run.discounted_cost


@pytest.mark.parametrize("discount", [None, 0.9])
def test_a_box_that_matters_is_never_exact_nor_an_optimum(discount, tmp_path):
    model = backlog(-1)
    table = compare(model, {"optimal": "optimal", "late": LATE}, discount=discount)
    assert [row.true_by for row in table] == ["truncated"] * 2
    assert (table.optimum, table.lower_bound, table["late"].gap) == (None, None, None)
    for start in ("optimal: In ", "late: In ", "The optimum is not known"):
        assert any(note.startswith(start) and "box" in note for note in table.notes)
    alone = compare(model, [LATE], discount=discount)
    assert alone.optimum is None
    assert any(note.startswith("the optimum: In ") for note in alone.notes)
    rows = sweep({"narrow": model}, methods=["optimal", LATE], discount=discount)
    assert [(x["true_by"], x["gap"], x["gap_to_bound"]) for x in rows] == [
        ("truncated", None, None)
    ] * 2
    for result in (table, rows):
        mi.save(result, tmp_path / "table.tex")
        assert "truncated" in str(result)
        assert "truncated" in (tmp_path / "table.tex").read_text()
    (case,) = mi.oracle(model, LATE, discount=discount)["cases"]
    assert all("truncated" in by and "exact" not in by for by in case["obtained_by"].values())
    assert any("widen the box" in note for note in case["notes"])


def test_a_box_that_matters_only_early_counts_under_a_discount():
    rule = mi.Rule(lambda x: 3 if x < 0 or x == 7 else 0, start=0)
    assert compare(backlog(-5), [rule], optimal=False)[0].true_by == "exact"
    table = compare(backlog(-5), [rule], optimal=False, discount=0.9, start=7)
    assert table[0].true_by == "truncated"
    assert any("ends above 7" in note for note in table.notes)


def test_a_simulated_row_tells_of_its_box(monkeypatch):
    monkeypatch.setattr("mdp_inv._verbs.entries.QUICK_WORK", 1)
    table = compare(backlog(-1), [LATE], optimal=False, precision=0.05)
    assert table[0].true_by == "simulation"
    assert any("widen the box" in note for note in table.notes)
    assert not compare(backlog(-5), [LATE], optimal=False, precision=0.05).notes


def test_mistakes_with_a_model_name_their_cause(tmp_path):
    def unpacks(state):
        (stock,) = state
        return stock

    for call, words in [
        (lambda: compare(shop(), [up_to_three]), "wrapped, as Rule"),
        (lambda: compare(shop(), [unpacks]), "wrapped, as Rule"),
        (lambda: sweep(shop(), {"price": [1]}), "give a mapping from names"),
        (lambda: mi.save(shop(), tmp_path / "model.json"), "made of functions"),
        (lambda: mi.evaluate(shop(), RULE).position, "no items"),
    ]:
        with pytest.raises(mi.InputError, match=words):
            call()


def test_a_journal_tells_models_apart_by_their_functions(tmp_path):
    journal = tmp_path / "journal"

    def cost(model):
        (row,) = sweep({"a": model}, methods=[RULE], journal=journal, optimal=False)
        return row["true_cost"]

    assert cost(shop()) == pytest.approx(by_hand())
    kept = journal.read_bytes()
    assert cost(shop()) == pytest.approx(by_hand())
    assert kept == journal.read_bytes() != b""
    assert cost(shop(9)) == pytest.approx(by_hand(9))
    one, two = mi.Move(lambda state: (state, 1)), mi.Move(lambda state: (state, 2))
    for last, more in [(one, 4), (two, 5)]:
        model = mi.Model([range(6)], [*shop().events, one, two, last])
        assert cost(model) == pytest.approx(by_hand() + more)


@pytest.mark.slow
def test_workers_take_models_and_rules_of_lambdas():
    cases, methods = {"narrow": backlog(-1), "wide": backlog(-6)}, ["optimal", LATE]
    rows = sweep(cases, methods=methods, workers=2, discount=0.9).rows
    assert rows == sweep(cases, methods=methods, discount=0.9).rows
    assert not any(row["failure"] for row in rows)


@pytest.mark.parametrize("discount", [None, 0.9])
def test_an_oracle_has_the_fractions_of_a_dense_solve(discount, tmp_path):
    suite = mi.oracle(shop(9), RULE, discount=discount, digits=30)
    mi.save(suite, path := tmp_path / "suite.json")
    jsonschema.validate(json.loads(path.read_text()), json.loads(schema_text()))
    (case,) = suite["cases"]
    assert case["model"]["box"] == [[0, 5]]
    assert (case["states"], case["orders"]) == ([[0], [1], [2], [3]], [[3], [0], [0], [0]])
    assert sum(map(Fraction, case["fractions"]["stationary"])) == 1
    assert float(Fraction(case["fractions"]["cost"])) == pytest.approx(by_hand(9), rel=1e-13)
    assert abs(Fraction(case["digits"]["cost"]) - Fraction(case["fractions"]["cost"])) < 1e-28
    if discount:
        assert case["relative_values"] == pytest.approx(by_hand(9, discount), rel=1e-13)
    mi.testing.assert_matches(case, mi.evaluate(shop(9), RULE, discount=discount))
    for field in case["tolerance"]:
        assert mi.testing.check(path, {"given": {field: case[field]}}).passed
        assert not mi.testing.check(path, {"given": {field: np.add(case[field], 1e-5)}}).passed


def test_an_oracle_of_the_optimum_with_two_choices_and_chances_by_state():
    def chances(state, d):
        return np.where(d, 1 + state[1], 3 - state[1]) / 4

    model = mi.Model(
        [range(3), range(2)],
        [
            mi.Choose(range(3), lambda x, q: ((np.minimum(x[0] + q, 2), x[1]), q > 0)),
            mi.Choose(
                [1, 0], lambda x, sale: (np.stack([x[0] + 0 * sale, sale + 0 * x[0]]), sale / 5)
            ),
            mi.Draw(
                [0, 1],
                lambda x, d: ((np.maximum(x[0] - d, 0), x[1]), -3 * d * (x[0] > 0)),
                chances=chances,
            ),
        ],
    )
    best = mi.optimize(model, "optimal")
    (case,) = mi.oracle(model, best.policy)["cases"]
    assert float(Fraction(case["fractions"]["cost"])) == pytest.approx(best.cost, rel=1e-12)
    mi.testing.assert_matches(case, mi.evaluate(model, best.policy))


def test_an_oracle_gives_no_fractions_that_it_does_not_have():
    rounded = mi.Model([range(6)], [mi.Choose(range(6), buy), mi.Draw(mi.Poisson(1), sell)])
    (case,) = mi.oracle(rounded, RULE, digits=20)["cases"]
    assert "fractions" not in case
    mi.testing.assert_matches(case, mi.evaluate(rounded, RULE))
    fork = mi.Draw({1: 0.5, 2: 0.5}, lambda x, d: ((np.where(x[0], x[0], d),), x[0]))
    (case,) = mi.oracle(mi.Model([range(3)], [fork]), mi.Rule(lambda _: None))["cases"]
    assert (case["cost"], "fractions" in case) == (1.5, False)
    assert any("several classes" in note for note in case["notes"])


def results():
    yield mi.optimize(shop(9), "optimal")
    yield mi.optimize(shop(9), "optimal", discount=0.9)
    yield mi.evaluate(shop(9), RULE, discount=0.9)
    yield mi.simulate(shop(9), RULE, seed=1, precision=0.05)


def test_results_show_and_save_their_parts_and_bounds(tmp_path):
    for result in results():
        parts, bounds = result.details["parts"], result.details.get("bounds", ())
        for shown in (str(result), result._repr_html_()):
            assert f"{parts['sales']:.4f}"[:-1] in shown
            assert "fill rate" not in shown
            assert all(str(float(x)) in shown for x in bounds)
        for suffix in ("json", "csv", "tex"):
            mi.save(result, tmp_path / f"result.{suffix}")
        assert json.loads((tmp_path / "result.json").read_text())["details"]["parts"] == parts
        rows = list(csv.DictReader((tmp_path / "result.csv").read_text().splitlines()))
        assert {row["part"]: float(row["part_cost"]) for row in rows} == parts
        latex = (tmp_path / "result.tex").read_text()
        assert f"sales & ${parts['sales']:.5f}$" in latex
        assert ("upper bound" in latex) == bool(bounds)


def test_a_table_of_choices_is_read_back(tmp_path):
    best = mi.optimize(backlog(-6), "optimal")
    for thing, name in [
        (best.policy, "a.json"),
        (best.policy, "a.toml"),
        (best, "b.json"),
        (best, "b.csv"),
    ]:
        mi.save(thing, tmp_path / name)
        table = mi.read_policy(tmp_path / name)
        assert [table.order(x) for x in range(-6, 8)] == [best.order(x) for x in range(-6, 8)]


def test_models_and_results_pickle():
    model = pickle.loads(pickle.dumps(shop(9)))
    assert mi.evaluate(model, RULE).cost == pytest.approx(by_hand(9))
    for result in (*results(), compare(model, ["optimal", RULE])):
        copy = pickle.loads(pickle.dumps(result))
        assert copy.to_dict() == result.to_dict()
        if isinstance(result, mi.Evaluation):
            assert (copy.value(5), copy.order(0)) == (result.value(5), result.order(0))
            assert copy.stationary == pytest.approx(result.stationary)


def test_plots_draw_the_law_the_values_and_the_orders():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    result = mi.evaluate(shop(), RULE)
    assert mi.plot.stationary(result).patches[0].get_data().values == pytest.approx(
        result.stationary
    )
    values = mi.plot.relative_values(result).lines[0].get_ydata()
    assert list(values) == pytest.approx([result.value(x) for x in range(6)])
    assert list(mi.plot.order_region(result).lines[0].get_ydata()) == [3, 0, 0, 0, 0, 0]

    def arrive(state, demand):
        (left,), costs = sell(state, demand)
        return (left + state[1], state[2]), costs

    order = mi.Choose(range(3), lambda state, q: ((*state, q), 0))
    best = mi.optimize(mi.Model([range(9), range(3)], [order, mi.Draw(LAW, arrive)]), "optimal")
    mesh = mi.plot.order_region(best).collections[0].get_array()
    assert mesh.tolist() == [[best.order((x, y))[0] for x in range(9)] for y in range(3)]
    due = mi.plot.stationary(best, items=[1]).patches[0].get_data()
    assert due.values @ (due.edges[1:] - 0.5) == pytest.approx(best.stationary @ best.states[:, 1])
    assert math.isclose(due.values.sum(), 1)
    pyplot.close("all")


def test_a_rough_run_of_a_periodic_chain_covers_its_cost():
    tick = mi.Move(lambda state: (((state[0] + 1) % 3,), 3.0 * (state[0] == 0)))
    model = mi.Model([range(3)], [tick, mi.Draw([0.5, 0.5], lambda state, x: (state, x))])
    run = mi.simulate(model, mi.Rule(lambda state: ()), seed=1, precision=0.05)
    assert abs(run.cost - 1.5) < 2 * run.half_width.cost
