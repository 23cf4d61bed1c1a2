"""Lot sizing, against a search of every order in every state."""

import json
import math
import pickle
import random
from fractions import Fraction
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import mdp_inv as mi
from mdp_inv._cli.app import app

AXSATER = mi.LotSizing([50, 60, 90, 70, 30, 100, 60, 40, 80, 20], order_cost=300, holding_cost=1)
COSTS = {"order_cost": 30, "holding_cost": 1, "backorder_cost": 6}
MIXED = mi.LotSizing(
    [mi.Poisson(5), 4, {0: 0.5, 9: 0.5}, 0, mi.CompoundPoisson(1, {1: 0.5, 5: 0.5}), mi.Poisson(7)],
    **COSTS,
)
MEASURES = ("total_cost", "cost", "holding_cost", "order_rate", "fill_rate", "ready_rate")
MEASURES += ("cycle_service", "on_hand", "backorders", "waiting_time")


def searched(laws, costs, discount=1, choices=None):
    """The least cost from a period and a stock. By default any order up to all demand is tried."""
    fixed, holding, waiting = costs
    most = sum(map(max, laws))

    @cache
    def after(period, stock):
        return sum(
            p * discount * value(period + 1, stock - d)
            + p * (holding * (stock - d) if stock >= d else waiting * (d - stock))
            for d, p in laws[period].items()
        )

    @cache
    def value(period, stock):
        if period == len(laws):
            return 0
        orders = choices(period, stock) if choices else range(max(most - stock, 0) + 1)
        return min(fixed * (units > 0) + after(period, stock + units) for units in orders)

    return value


def drawn_case(seed, known):
    draw = random.Random(seed)

    def law():
        values = draw.sample([0, 0, 1, 2, 3, 7], 1 if known else draw.randint(1, 3))
        weights = {value: draw.random() for value in values}
        return {value: x / sum(weights.values()) for value, x in weights.items()}

    laws = [law() for _ in range(draw.randint(1, 8 if known else 5))]
    costs = [draw.choice(x) for x in ([0, 1, 7.5, 60], [0, 0.1, 1, 3], [0, 0.4, 2, 9, 9])]
    if known and seed % 2:
        costs[2] = None
    system = mi.LotSizing(laws, **dict(zip(COSTS, costs, strict=True)))
    costs[2] = math.inf if costs[2] is None else costs[2]
    return system, laws, costs, draw.choice([0, 0, -3, 4, 40]), draw.choice([1, 1, 0.9, 0.5])


def total(result):
    return result.total_cost if result.discounted_cost is None else result.discounted_cost


@pytest.mark.parametrize("known", [True, False])
def test_the_optimum_is_the_least_of_all_orders_in_all_states(known):
    for seed in range(100):
        system, laws, costs, start, discount = drawn_case(seed, known)
        value = searched(laws, costs, discount)
        best = mi.optimize(system, "optimal", start=start, discount=discount)
        assert total(best) == pytest.approx(value(0, start), abs=1e-10), seed
        again = mi.evaluate(system, best.policy, start=start, discount=discount)
        assert total(again) == pytest.approx(total(best)), seed
        low, high = best.details["bounds"]
        assert low <= value(0, start) / (len(laws) if discount == 1 else 1) <= high, seed
        for state in [(len(laws) // 2, stock) for stock in (-40, -1, 2, 20)]:
            assert best.value(state) == pytest.approx(value(*state), abs=1e-10), seed
        obeying = searched(laws, costs, discount, lambda *x, best=best: [best.order(x)])
        assert obeying(0, 1) == pytest.approx(value(0, 1), abs=1e-10), seed


def test_any_plan_or_levels_cost_what_following_them_does():
    for seed in range(60):
        system, laws, costs, start, discount = drawn_case(2 * seed, seed % 3 == 0)
        draw = random.Random(seed)
        plan = [draw.choice([0, 2, 9]) for _ in laws]
        levels = [(s := draw.randint(-5, 5), s + draw.randint(1, 9)) for _ in laws]
        for policy, choices in [
            (plan, lambda t, _, q=plan: [q[t]]),
            (levels, lambda t, x, z=levels: [z[t][1] - x if x <= z[t][0] else 0]),
        ]:
            found = mi.evaluate(system, policy, start=start, discount=discount)
            value = searched(laws, costs, discount, choices)
            assert total(found) == pytest.approx(value(0, start))
            assert found.value((len(laws) - 1, 1)) == pytest.approx(value(len(laws) - 1, 1))


def test_the_top_is_raised_when_a_lot_is_far_above_the_usual():
    busy, costs = [{5: 0.5, 6: 0.5}] * 8, {"order_cost": 60, "holding_cost": 0.5}
    best = mi.optimize(mi.LotSizing([0] * 400 + busy, **costs, backorder_cost=9), "optimal")
    assert best.total_cost == pytest.approx(searched(busy, (60, 0.5, 9))(0, 0))


def test_the_middle_of_a_long_horizon_has_the_stationary_levels():
    costs = {"order_cost": 64, "holding_cost": 1, "backorder_cost": 9}
    best = mi.optimize(mi.LotSizing([mi.Poisson(10)] * 200, **costs), "optimal")
    assert best.policy[0] == (6, 40)  # Veinott and Wagner
    assert best.value((0, 0)) - best.value((1, 0)) == pytest.approx(35.022, abs=1e-3)


@pytest.mark.parametrize("method", ["optimal", "silver-meal"])
def test_fractions_and_zeros_scale_like_whole_numbers(method):
    for seed in range(40):
        tenths = np.random.default_rng(seed).choice([0, 0, 1, 2, 3, 7], 30)
        whole = mi.LotSizing(tenths, order_cost=6, holding_cost=1)
        parts = mi.LotSizing(tenths / 10, order_cost=6, holding_cost=10)
        one, other = mi.optimize(whole, method, start=6), mi.optimize(parts, method, start=0.6)
        assert other.total_cost == pytest.approx(one.total_cost)
        run = mi.simulate(parts, other.policy, start=0.6)
        assert (run.total_cost, run.ready_rate) == pytest.approx((one.total_cost, other.ready_rate))
    tiny = mi.LotSizing([1e16, 1, 0, 1e-3], order_cost=6, holding_cost=0)
    assert mi.optimize(tiny, method).total_cost == 6


def test_silver_meal_takes_ties_and_starts_no_lot_without_demand():
    assert mi.optimize(AXSATER, "silver-meal").policy == (200, 0, 0, 100, 0, 200, 0, 0, 100, 0)
    lots = mi.LotSizing([0, 0, 5, 0, 0, 2, 1], order_cost=10, holding_cost=1)
    assert mi.optimize(lots, "silver-meal").policy == (0, 0, 5, 0, 0, 3, 0)


def test_a_normal_demand_is_rounded_and_says_so():
    edges = stats.norm(4, 3).cdf(np.arange(60) + 0.5)
    law = dict(enumerate(np.diff(edges, prepend=0)))
    best = mi.optimize(mi.LotSizing([mi.Normal(4, 9)] * 3, **COSTS), "optimal")
    assert best.total_cost == pytest.approx(searched([law] * 3, COSTS.values())(0, 0))
    assert "rounded" in best.notes[0]


def test_a_law_may_be_given_in_any_form():
    forms = [stats.binom(2, 0.5), {0: 0.25, 1: 0.5, 2: 0.25}, mi.PerPeriod([0.25, 0.5, 0.25])]
    costs = [mi.evaluate(mi.LotSizing([x, 1], **COSTS), mi.SS(0, 3)).total_cost for x in forms]
    assert costs == pytest.approx([33] * 3)
    certain = [{0: 1}, stats.poisson(0), mi.PerPeriod({3: 1}), mi.Normal(2.5, 0), Fraction(1, 2)]
    assert mi.LotSizing(certain, order_cost=1, holding_cost=1).demands == (0, 0, 3, 2.5, 0.5)


@pytest.mark.parametrize(
    "policy", [[(2, 9), (-3, 4), (1, 12), (0, 1), (-2, 6), (4, 8)], [9, 0, 6] * 2]
)
def test_the_simulator_agrees_on_every_measure(policy):
    system = mi.LotSizing([*MIXED.demands[:-1], mi.Normal(5, 16)], **COSTS)
    exact = mi.evaluate(system, policy, start=-2, discount=0.8)
    run = mi.simulate(system, policy, start=-2, discount=0.8, seed=1, precision=3e-3)
    for name in (*MEASURES, "discounted_cost"):
        width = 2 * getattr(run.half_width, name) + 1e-12
        assert getattr(run, name) == pytest.approx(getattr(exact, name), abs=width), name


def test_the_simulator_allows_for_a_demand_that_it_has_not_seen():
    system = mi.LotSizing([{1: 1 - 1e-5, 20_000: 1e-5}], **COSTS)
    run = mi.simulate(system, [1], seed=1, precision=0.05)
    assert abs(run.total_cost - mi.evaluate(system, [1]).total_cost) <= run.half_width.total_cost


def test_gaps_are_those_of_the_totals_from_the_start():
    rows = mi.compare(AXSATER, progress=False)
    assert rows["silver-meal"].gap == pytest.approx(1630 / 1550 - 1)
    late = [0, *AXSATER.demands[1:]]
    row = mi.compare(AXSATER, {"each": late}, start=50, progress=False)["each"]
    assert row.gap == pytest.approx(2700 / mi.optimize(AXSATER, "optimal", start=50).total_cost - 1)
    row = mi.compare(AXSATER, {"each": late}, start=50, discount=0.5, progress=False)["each"]
    assert row.true_cost == pytest.approx(300 * (1 - 0.5**9))
    table = mi.sweep(AXSATER, {"order_cost": [0, 300]}, ["silver-meal"], workers=1, progress=False)
    assert [row["gap"] for row in table] == pytest.approx([0, 1630 / 1550 - 1])


@pytest.mark.parametrize("system", [AXSATER, MIXED])
def test_files_and_pickles_give_it_back(system, tmp_path):
    best = mi.optimize(system, "optimal", start=3)
    for suffix in ("toml", "json", "csv"):
        mi.save(system, path := tmp_path / f"system.{suffix}")
        assert mi.read_system(path) == system
        mi.save(best.policy if suffix == "toml" else best, path)
        assert mi.read_policy(path) == best.policy
    assert "total_cost" in path.read_text()
    assert pickle.loads(pickle.dumps(best)).value((1, 2)) == best.value((1, 2))


@pytest.mark.parametrize(
    ("typed", "cost"),
    [("optimal", 32.5), ("4.5,0", 34.5), ("1,5;-1,3", 33.5), ("(1, 4), (2, 3)", 62.5)],
)
def test_the_command_line_takes_plans_levels_and_a_start(typed, cost, tmp_path):
    path = tmp_path / "lots.toml"
    path.write_text("demands = [2, 2.5]\norder_cost = 30\nholding_cost = 1\nbackorder_cost = 90")
    run = CliRunner().invoke(app, ["evaluate", str(path), "-p", typed, "--start", "1", "--json"])
    assert json.loads(run.stdout)["total_cost"] == cost


def test_stored_files():
    folder = Path(__file__).parents[2] / "stored" / "lots"
    assert mi.read_system(folder / "system.toml") == MIXED
    assert mi.read_policy(folder / "levels.json") == mi.optimize(MIXED, "optimal").policy
    assert mi.evaluate(AXSATER, mi.read_policy(folder / "plan.json")).total_cost == 1550


def test_the_oracles_agree_with_the_analysis(tmp_path):
    suite = mi.oracle(kinds=["lot-sizing"], digits=20)
    results = {}
    for case in suite["cases"]:
        (path := tmp_path / "case.json").write_text(
            json.dumps(case["model"] | {"policy": case["policy"]})
        )
        results[case["id"]] = mi.evaluate(mi.read_system(path), mi.read_policy(path))
        assert "digits" in case
        assert ("fractions" in case) != case["id"].endswith("poisson")
    assert mi.testing.check(suite, results).passed
    lots = mi.LotSizing([{0: 1 / 3, 2: 2 / 3}], **COSTS)
    assert mi.oracle(lots, [1])["cases"][0]["fractions"]["total_cost"] == "103/3"


def test_a_path_is_the_horizon():
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    ax = mi.plot.path(AXSATER, mi.optimize(AXSATER, "optimal").policy, Figure().subplots())
    assert ax.lines[0].get_ydata()[:5].tolist() == [110, 60, 60, 0, 190]
    with pytest.raises(mi.InputError, match="no long run"):
        mi.plot.stationary(mi.optimize(MIXED, "optimal"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mi.LotSizing([], **COSTS), "at least one period"),
        (lambda: mi.LotSizing(mi.Poisson(3), **COSTS), "one for each period"),
        (lambda: mi.LotSizing([1, math.nan], **COSTS), r"demands\[1\] must be a finite"),
        (lambda: mi.LotSizing([1, "2"], **COSTS), r"demands\[1\] must be a number"),
        (lambda: mi.LotSizing([stats.gamma(2)], **COSTS), "continuous law"),
        (lambda: mi.LotSizing([1.5, mi.Poisson(1)], **COSTS), "whole units"),
        (lambda: mi.LotSizing(MIXED.demands, order_cost=1, holding_cost=1), "a backorder_cost"),
        (lambda: mi.LotSizing(count(), **COSTS), "at most 1,000,000"),
        (lambda: mi.optimize(mi.LotSizing([mi.Poisson(1e11)] * 52, **COSTS), "optimal"), "long"),
        (lambda: mi.optimize(MIXED, "silver-meal"), "known demands"),
        (lambda: mi.optimize(MIXED, "optimal", start=0.5), "whole units"),
        (lambda: mi.evaluate(AXSATER, [50] * 10), r"10 short of demands\[1\]"),
        (lambda: mi.simulate(AXSATER, [50] * 10), r"10 short of demands\[1\]"),
        (lambda: mi.evaluate(AXSATER, [600]), "each of the 10"),
        (lambda: mi.evaluate(MIXED, [(3, 3)] * 6), "s must be below S"),
        (lambda: mi.evaluate(MIXED, [1] * 6).value((6, 0)), "counted from 0"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(mi.InputError, match=message):
        call()


LAWS = [{0: 0.3, 2: 0.5, 5: 0.2}, {3: 1}, {0: 0.5, 4: 0.5}, {1: 0.6, 2: 0.4}]
KNOWN = [{2: 1}, {0: 1}, {5: 1}, {3: 1}]
SMALL = {"order_cost": 7, "holding_cost": 1, "backorder_cost": 3}


def uneven(period, stock):
    """Neither a plan nor levels."""
    return (stock < 3) * ((stock + 2 * period) % 5)


@pytest.mark.parametrize("laws", [LAWS, KNOWN])
@pytest.mark.parametrize(
    "rule", [mi.Rule(lambda x: uneven(*x)), mi.Rule(lambda x: uneven(*x.T), batch=True)]
)
def test_a_rule_costs_what_a_recursion_finds(laws, rule):
    lots, prices = mi.LotSizing(laws, **SMALL), SMALL.values()
    own, best = searched(laws, prices, choices=lambda *x: [uneven(*x)]), searched(laws, prices)
    found, states = mi.evaluate(lots, rule), [(0, 0), (1, -2), (3, 4)]
    assert found.total_cost == pytest.approx(own(0, 0))
    assert found.value(states) == pytest.approx([own(*x) for x in states])
    assert found.order((1, -1)) == 1
    faded = searched(laws, prices, 0.9, lambda *x: [uneven(*x)])(0, 1)
    assert mi.evaluate(lots, rule, discount=0.9, start=1).discounted_cost == pytest.approx(faded)
    assert mi.regret(lots, rule, start=1).total == pytest.approx(own(0, 1) - best(0, 1))
    (row,) = mi.compare(lots, {"own": rule}, optimal=False, progress=False)
    assert row.true_cost == pytest.approx(own(0, 0) / 4)
    run = mi.simulate(lots, rule, seed=1, precision=0.01)
    for name in MEASURES:
        width = 2 * getattr(run.half_width, name) + 1e-9
        assert getattr(run, name) == pytest.approx(getattr(found, name), abs=width)


@pytest.mark.parametrize("verb", [mi.evaluate, mi.simulate])
@pytest.mark.parametrize(
    ("demands", "rule", "start", "words"),
    [
        ([1, 0.5], mi.Rule(lambda _: 1), 0, "whole units, got 0.5"),
        ([1, 1], mi.Rule(lambda _: 1), 0.5, "stock that a Rule gets"),
        ([1, 3], mi.Rule(lambda _: 1), 0, r"2 short of demands\[1\]"),
        ([1], mi.Rule(lambda _: 1, start=(0, 4)), 0, "give start to the verb"),
        ([1], mi.Rule(lambda _: 1, review_period=2), 0, "every period"),
    ],
)
def test_a_rule_that_does_not_suit_is_refused(verb, demands, rule, start, words):
    with pytest.raises(mi.InputError, match=words):
        verb(mi.LotSizing(demands, order_cost=1, holding_cost=1), rule, start=start)


@pytest.mark.parametrize("options", [{}, {"trace": 3}, {"digits": 20}])
def test_a_rule_has_no_oracle(options):
    with pytest.raises(mi.InputError, match="no oracle"):
        mi.oracle(MIXED, mi.Rule(lambda _: 1), **options)


@pytest.mark.parametrize(
    ("laws", "waiting"),
    [(LAWS, 3), (LAWS, 0.3), (LAWS, 0), (LAWS[:1], 9), (KNOWN, 0.5), (KNOWN, None), ([{0: 1}], 1)],
)
def test_the_model_repeats_the_horizon(laws, waiting):
    lots = mi.LotSizing(laws, **SMALL | {"backorder_cost": waiting})
    least = searched(laws, (7, 1, 1e9 if waiting is None else waiting))(0, 0) / len(laws)
    best = mi.optimize(lots.to_model())
    assert best.exact
    assert best.cost == pytest.approx(least, abs=1e-6)
    assert mi.solve(lots.to_mdp()).gain == pytest.approx(least, abs=1e-6)


def test_a_model_takes_a_box():
    lots, rule = mi.LotSizing(LAWS, **SMALL), mi.Rule(lambda x: uneven(*x))
    own = searched(LAWS, SMALL.values(), choices=lambda *x: [uneven(*x)])(0, 0)
    assert mi.evaluate(lots.to_model(box=[(0, 3), (-14, 8)]), rule).cost == pytest.approx(own / 4)
    for box in [(0, 2), (-9, 9)], [(0, 3), (1, 9)]:
        with pytest.raises(mi.InputError, match="periods 0 to 3"):
            lots.to_model(box=box)


def test_an_episode_is_a_horizon():
    from gymnasium.utils.env_checker import check_env

    env = mi.to_gymnasium(mi.LotSizing([2, 0, 5], order_cost=7, holding_cost=1))
    check_env(env, skip_render_check=True)
    assert env.reset(options={"start": 1})[0].tolist() == [0, 1]
    steps = [env.step(units) for units in (3, 0, 0)]  # the last falls short, and is raised to 3
    assert [x[1:3] for x in steps] == [(-9, False), (-2, False), (-7, True)]
    assert steps[-1][4]["forbidden"]

    envs = mi.to_gymnasium(mi.LotSizing(LAWS, **SMALL), num_envs=4000)
    own = searched(LAWS, SMALL.values(), choices=lambda *x: [uneven(*x)])(0, 0)
    states = envs.reset(seed=1)[0]
    for _ in range(2):
        returns = 0
        for period in range(4):
            states, rewards, ended, *_ = envs.step(uneven(*states.T))
            returns -= rewards
            assert (ended == (period == 3)).all()
        assert returns.mean() == pytest.approx(own, abs=4 * stats.sem(returns))
        states, rewards, ended, *_ = envs.step(np.full(4000, 3))
        assert not np.any([*states.T, rewards, ended])
