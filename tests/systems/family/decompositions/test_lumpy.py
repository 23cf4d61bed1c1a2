"""Items whose demand comes in lumps of hundreds of sizes, and whose spans are as wide."""

import numpy as np
import pytest
from scipy.linalg import solve_triangular, toeplitz

import mdp_inv as mi
from mdp_inv._support.memo import remembering
from mdp_inv._systems.family.decompositions import renewal_search
from mdp_inv._systems.family.decompositions.erlang import times_in_all_phases
from mdp_inv._systems.family.decompositions.van_eijs_search import loves_start
from mdp_inv._systems.item.analysis.best_levels import best_levels
from mdp_inv._systems.item.analysis.cycle import Setting
from mdp_inv._systems.item.analysis.demand_laws import demand_in
from mdp_inv._systems.item.analysis.stock import TILTS, Stock
from mdp_inv._verbs.contenders import run_method


def part(mean, variance, holding_cost):
    demand = mi.fit_demand(mean, variance)
    return mi.Item(demand, holding_cost=holding_cost, order_cost=5, lead_time=7, fill_rate=0.95)


def dense_times(stock, rate, keep, span):
    """From the balance of the flows at each depth, under Poisson opportunities."""
    sizes = [stock.steps.law.probability(size) for size in range(span)]
    balance = stock.steps.rate * (np.eye(span) - np.tril(toeplitz(sizes)))
    balance += rate * np.diag(np.arange(span) >= keep)
    return solve_triangular(balance, np.eye(span)[0], lower=True)


@pytest.mark.parametrize("smallest", [1, 7])
def test_a_long_run_of_sizes_gives_the_times_of_a_dense_solve(smallest):
    demand = mi.CompoundPoisson(0.4, {smallest + k: (k + 1) / 1830 for k in range(60)})
    stock = Stock(mi.Item(demand, holding_cost=1, backorder_cost=9))
    found = Setting(stock, 0, 0.3).times(mi.CanOrder(0, 110, 150))[:, 0]
    np.testing.assert_allclose(found, dense_times(stock, 0.3, 40, 150), rtol=1e-12)


@pytest.mark.parametrize("phases", [2, 7, 200])
@pytest.mark.parametrize("c", [0, 300, 399])
def test_squaring_gives_the_times_of_the_recursion_over_phases(phases, c):
    setting, levels = Setting(Stock(part(20, 2000, 0.01)), 50, 0.1, phases), mi.CanOrder(0, c, 400)
    expected = setting.times(levels).sum(axis=1)
    found = times_in_all_phases(setting, levels)
    np.testing.assert_allclose(found, expected, atol=1e-12 * expected.max())


def test_no_levels_near_a_wide_best_response_are_cheaper():
    stock, rate = Stock(part(8, 160, 0.04)), 0.05
    (s, c, S), cost = best_levels(Setting(stock, 50, rate))[-1]
    assert S - s > 120
    least, tops = np.inf, np.arange(S - 12, S + 13)
    for span in range(S - s - 12, S - s + 13):
        rates = stock.rates((tops[:, None] - np.arange(span)).ravel())
        on_hand, short = (x.reshape(-1, span) for x in (rates.on_hand, rates.short))
        for keep in range(S - c - 8, S - c + 9):
            times = dense_times(stock, rate, keep, span)
            ordering = 5 + 50 * (1 - rate * times[keep:].sum())
            costs = (0.04 * on_hand @ times + ordering) / times.sum()
            least = costs[short @ times <= 0.05 * 8 * times.sum()].min(initial=least)
    assert cost == pytest.approx(least, rel=1e-10)


def test_many_wide_items_settle_on_levels_that_meet_their_targets():
    items = [part(8 + 3 * k, 200 + 150 * k, 0.02) for k in range(9)]
    found = mi.optimize(mi.Family(items, major_cost=50), "federgruen", max_iterations=35)
    assert found.converged
    assert (found.fill_rate >= 0.95 - 1e-9).all()


@pytest.mark.slow
def test_two_spare_parts_get_levels_that_unit_moves_alone_miss(monkeypatch):
    monkeypatch.setattr(renewal_search, "_checked_by_train", lambda *_: None)
    family = mi.Family([part(20, 12000, 0.007), part(90, 100000, 0.008)], major_cost=50)
    found = mi.optimize(family, "renewal")
    assert found.cost < 35.092  # the best of five descents by unit moves is 35.0928
    assert (found.fill_rate >= 0.95 - 1e-9).all()
    assert mi.evaluate(family, found.policy, "tensor-train").cost == pytest.approx(found.cost, 1e-4)


@pytest.mark.slow
def test_two_spare_parts_truly_meet_their_targets():
    family = mi.Family([part(20, 12000, 0.007), part(90, 100000, 0.008)], major_cost=50)
    found = mi.optimize(family, "renewal")
    truth = mi.evaluate(family, found.policy, "tensor-train", tolerance=1e-10)
    assert min(*truth.fill_rate, *found.fill_rate) >= 0.95
    assert not found.notes
    assert found.cost < 35.096  # to raise S alone costs 35.105


def test_loves_spans_are_quantiles_of_the_whole_law():
    stocks = [Stock(part(*row)) for row in [(20, 2000, 0.01), (2, 900, 0.01), (50, 60, 0.01)]]
    for stock, (s, _, S) in zip(stocks, loves_start(stocks, 9.0), strict=True):
        law = demand_in(stock.item.demand, 9.0)
        assert S - s == max(law.first + np.abs(law.probabilities.cumsum() - 3 / 4).argmin(), 1)


def test_kept_laws_are_not_taken_for_one_another():
    cases = [(part(20, x, 0.01), period) for x in (2000, 2100) for period in (0.5, 2)]
    fresh = [Stock(*case).tables()[0] for case in cases]
    with remembering():
        for case, expected in zip(cases * 2, fresh * 2, strict=True):
            np.testing.assert_array_equal(Stock(*case).tables()[0], expected)


def test_rounded_sizes_keep_chernoffs_bounds():
    steps = Stock(part(20, 12000, 0.007)).steps
    exact = -steps.rate * np.expm1(-np.outer(TILTS, steps.sizes)) @ steps.chances
    assert (steps.fading <= exact * (1 + 1e-12)).all()
    assert (steps.fading >= exact * (1 - 2**-9)).all()


def test_a_comparison_refuses_a_search_of_minutes_at_once():
    family = mi.Family([part(9000, 1e6, 0.0002)] * 2, major_cost=50)
    with pytest.raises(mi.TooLargeError, match="more than seconds"):
        run_method(family, "federgruen", {}, quick=True)


def test_the_train_costs_a_rule_that_never_looks_ahead():
    item = mi.Item(mi.Poisson(3), holding_cost=1, backorder_cost=9, order_cost=2, lead_time=1)
    family, levels = mi.Family([item] * 2, major_cost=20), [(2, 5, 9), (1, 6, 10)]
    scores = [np.zeros((S - s + 1, 4), int) for s, _, S in levels]
    rule = mi.LookAhead(*zip(*levels, strict=True), scores, [1] * 4)
    found = mi.evaluate(family, rule, "tensor-train")
    assert found.policy == rule
    assert found.cost == pytest.approx(mi.evaluate(family, levels).cost, rel=1e-7)
