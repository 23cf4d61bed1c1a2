"""Seeded random models beside the same models written out state by state."""

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi
from mdp_inv._systems.model.analysis import passes, period, steps
from validation.models import lost_sales
from validation.reference.events import random_model, written_out


@pytest.fixture(params=range(60))
def case(request, monkeypatch):
    """Every third is cut into the smallest pieces and windows, and runs on threads."""
    if request.param % 3 == 0:
        monkeypatch.setattr(steps, "_PIECE", 5)
        monkeypatch.setattr(steps, "_CACHED_COLUMNS", 0)
        monkeypatch.setattr(steps, "_ROWS_IN_CACHE", 2)
        monkeypatch.setattr(period, "_window_states", lambda _: 1)
        monkeypatch.setattr(passes, "_WORTH_THREADS", 0)
    model = random_model(request.param)
    return (model, *written_out(model))


def chain_of(states, rows, order):
    picked = [rows[state, order(state)] for state in states]
    return picked, np.array([x.chances for x in picked]), np.array([x.cost for x in picked])


def long_run_law(P, start):
    P = (P + np.eye(len(P))) / 2
    for _ in range(40):
        P = P @ P
        P /= P.sum(axis=1, keepdims=True)
    return P[start]


def test_a_random_model(case):
    model, states, rows = case
    best = mi.optimize(model, discount_rate=0.2, start=states[-1])
    values = dict(zip(states, best.relative_values, strict=True))
    for state in states:  # Bellman's equation has one solution
        costs = {
            order: row.cost + np.exp(-0.2) * row.chances @ best.relative_values
            for (origin, order), row in rows.items()
            if origin == state
        }
        assert values[state] == pytest.approx(min(costs.values()), abs=1e-8)
        assert costs[best.order(state)] == pytest.approx(values[state], abs=1e-8)
    lower, upper = best.details["bounds"]
    _, P, costs = chain_of(states, rows, best.order)
    assert lower <= np.linalg.solve(np.eye(len(P)) - np.exp(-0.2) * P, costs)[-1] <= upper

    allowed = dict(list(rows))  # the last that is allowed
    found = mi.evaluate(model, rule := mi.Rule(allowed.get, start=states[0]))
    picked, P, costs = chain_of(states, rows, allowed.get)
    law = long_run_law(P, 0)
    assert found.cost == pytest.approx(law @ costs, abs=1e-10)
    assert [found.probability(state) for state in states] == pytest.approx(law, abs=1e-10)
    assert found.details["outside"] == pytest.approx(law @ [x.outside for x in picked], abs=1e-10)
    assert found.exact == (found.details["outside"] <= 1e-9)
    for name, part in found.details["parts"].items():
        assert part == pytest.approx(law @ [x.parts[name] for x in picked], abs=1e-10)
    totals = np.linalg.solve(np.eye(len(P)) - np.exp(-0.05) * P, costs)
    discounted = mi.evaluate(model, rule, discount_rate=0.05, start=states[-1])
    assert (discounted.discounted_cost, discounted.value(states[0])) == pytest.approx(
        totals[[-1, 0]]
    )

    mdp = model.to_mdp()
    assert mdp.cost == pytest.approx([row.cost for row in rows.values()], abs=1e-12)
    assert mdp.transitions.toarray() == pytest.approx(np.array([x.chances for x in rows.values()]))


@pytest.mark.parametrize("seed", range(1, 40, 2))
@pytest.mark.slow_after(12)
def test_the_long_run_optimum_and_a_rule_s_values(seed):
    states, rows = written_out(model := random_model(seed))
    best = mi.optimize(model)
    v, least = best.relative_values, dict.fromkeys(states, np.inf)
    for (state, _), row in rows.items():
        least[state] = min(least[state], row.cost + row.chances @ v)
    assert np.array(list(least.values())) - v == pytest.approx(best.cost, abs=1e-8)
    picked, P, costs = chain_of(states, rows, best.order)
    assert best.stationary == pytest.approx(law := long_run_law(P, 0), abs=1e-10)
    assert best.details["bounds"][0] - 1e-13 <= law @ costs <= best.details["bounds"][1] + 1e-13
    again = mi.evaluate(model, best.policy)
    assert [again.value(state) for state in states] == pytest.approx(v, abs=1e-7)
    run = mi.simulate(model, best.policy, seed=seed, precision=0.05)
    assert abs(run.cost - best.cost) <= 2 * run.half_width.cost + 1e-9
    assert run.details["outside"] == pytest.approx(law @ [x.outside for x in picked], abs=0.02)


def de_moor(case, fields):
    return mi.beds.load("de-moor")[case].to_model(box=[(0, 10)] * fields)


def test_published_beds():
    best = mi.optimize(de_moor("life=3,L=2,waste=7,lifo", 4), discount_rate=-np.log(0.99))
    assert best.discounted_cost == pytest.approx(1576.912034, abs=6e-7)


def test_the_result_is_the_same_on_any_number_of_threads(monkeypatch):
    model, found = lost_sales(stats.poisson(5), 4, 4, 7, 30), []
    for threads in (1, 3):
        monkeypatch.setattr(passes, "thread_count", lambda threads=threads: threads)
        found.append(mi.optimize(model).relative_values)
    assert np.array_equal(*found)


def test_a_box_that_matters_is_named():
    narrow, wide = (mi.optimize(lost_sales(stats.poisson(5), 4, 2, 8, top)) for top in (9, 24))
    assert (narrow.exact, narrow.error_bound, wide.exact, wide.notes) == (False, np.inf, True, ())
    assert "field 0 ends above 9" in narrow.notes[0]
    few = mi.optimize(lost_sales(stats.poisson(5), 4, 2, 4, 24))
    assert few.exact
    assert few.details["at_last_choice"] == pytest.approx(
        sum(few.probability(x) for x in few.states if few.order(x) == (4,))
    )
    assert "takes its last value, 4" in few.notes[0]


def test_a_box_that_matters_only_at_first_is_named_under_a_discount():
    """From 3 it overshoots to 5 once, and then stays at 4."""
    model = mi.Model([range(5)], [mi.Move(lambda x: (np.where(x[0] == 3, 5, 4), x[0]))])
    assert mi.evaluate(model, mi.Rule(lambda _: None, start=3)).exact
    for result in (
        mi.evaluate(model, mi.Rule(lambda _: None), discount_rate=0.1, start=3),
        mi.optimize(model, discount_rate=0.1, start=3),
    ):
        assert not result.exact
        assert any("field 0 ends above 4" in note for note in result.notes)


def cycle(length):
    """Restock at a price of `length`² / 2; one unit goes each period."""
    order = mi.Choose([0, 1], lambda x, q: (np.where(q, 2 * length, x[0]), q * length**2 / 2))
    sell = mi.Move(lambda x: (x[0] - 1, np.where(x[0] > 0, 0, np.inf) + abs(x[0] - 1.5 * length)))
    return mi.Model([range(2 * length)], [order, sell])


@pytest.mark.parametrize("length", [3, 40, 300])
def test_a_periodic_model(length):
    costs = abs(np.arange(2 * length, 0, -1) - 1.5 * length).cumsum() + length**2 / 2
    best = mi.optimize(cycle(length))
    assert best.cost == pytest.approx((costs / np.arange(1, 2 * length + 1)).min(), rel=1e-9)
    assert best.error_bound < 1e-8 * best.cost


def test_a_chain_that_mixes_slowly():
    walk = mi.Draw({-1: 0.5, 1: 0.5}, lambda x, step: (np.clip(x[0] + step, 0, 1999), x[0]))
    model = mi.Model([range(2000)], [walk])
    for result in (mi.evaluate(model, mi.Rule(lambda _: None)), mi.optimize(model, tolerance=1e-7)):
        assert abs(result.cost - 999.5) <= result.error_bound < 1e-3
        assert result.stationary == pytest.approx(1 / 2000, rel=1e-6)


def test_several_classes():
    """From 0 it goes to 1 or 2 for good."""
    leave = mi.Draw({1: 0.25, 2: 0.75}, lambda x, to: (np.where(x[0] == 0, to, x[0]), x[0]))
    model = mi.Model([range(3)], [leave])
    result = mi.evaluate(model, mi.Rule(lambda _: None))
    assert (result.cost, result.exact) == (pytest.approx(1.75), True)
    assert "one of 2 recurrent classes" in result.notes[0]
    assert mi.optimize(model, discount_rate=np.log(2)).discounted_cost == pytest.approx(1.75)
    with pytest.raises(mi.ConvergenceError, match=r"depend on the start.*\(1,\).*\(2,\)"):
        mi.optimize(model)


def test_a_simulated_discounted_cost():
    model = de_moor("life=2,L=1,waste=7,fifo", 2)
    best = mi.optimize(model, discount_rate=0.1, start=(3, 1))
    run = mi.simulate(model, best.policy, seed=0, precision=5e-3, discount_rate=0.1, start=(3, 1))
    assert abs(run.discounted_cost - best.discounted_cost) <= 1.5 * run.half_width.discounted_cost
    assert run.details["parts"] == pytest.approx(best.details["parts"], abs=0.1)
