"""Q-values and regret, beside dense solves of periods that are written out by hand."""

import json
import math
import pickle
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import mdp_inv as mi
from mdp_inv._cli.app import app

LAW = {0: 0.3, 1: 0.4, 3: 0.3}
SIZES = {1: 0.6, 2: 0.4}
RATE = 0.1


class Dense:
    """`step` gives a cost and each next state's chance, or None for a forbidden order."""

    def __init__(self, case, rate):
        self.states = list(product(*case.box))
        self.places = {state: place for place, state in enumerate(self.states)}
        self.orders = list(product(*case.choices))
        self.costs = np.full((len(self.states), len(self.orders)), np.inf)
        self.moves = np.zeros((*self.costs.shape, len(self.states)))
        self.time = 1 / (case.customers + rate) if case.customers else 1
        self.kept = case.customers * self.time if case.customers else math.exp(-rate)
        for (i, state), (j, order) in product(enumerate(self.states), enumerate(self.orders)):
            found = case.step(state, order, self.time)
            if found and all(after in self.places for after, _ in found[1]):
                self.costs[i, j] = found[0]
                for after, chance in found[1]:
                    self.moves[i, j, self.places[after]] += chance
        self._solve(rate)

    def _solve(self, rate):
        """States whose every order leaves the box cost too much to be entered."""
        self.costs[np.isinf(self.costs).all(axis=1), 0] = 1e6
        self.moves[self.costs == 1e6, len(self.states) // 2] = 1
        rows, policy = np.arange(len(self.states)), self.costs.argmin(axis=1)
        values = np.zeros(len(rows))
        for _ in range(60):  # a start from which every policy below has one recurrent class
            self.q = self.costs + self.kept * self.moves @ values
            values, policy = (values + self.q.min(axis=1)) / 2, self.q.argmin(axis=1)
        while True:
            left = np.eye(len(rows)) - self.kept * self.moves[rows, policy]
            left[:, 0] += not rate
            self.values = np.linalg.solve(left, self.costs[rows, policy])
            self.gain = 0 if rate else self.values[0]
            self.q = self.costs - self.gain + self.kept * self.moves @ self.values
            if not (better := self.q.min(axis=1) < self.values - 1e-8).any():
                return
            policy[better] = self.q.argmin(axis=1)[better]

    def losses(self, order_at, start):
        """By state, for a policy with one recurrent class."""
        reached, policy = [self.places[start]], []
        for place in reached:
            policy.append(self.orders.index(order_at(self.states[place])))
            reached += sorted(set(self.moves[place, policy[-1]].nonzero()[0]) - set(reached))
        left = np.eye(len(reached)) - self.kept * self.moves[reached, policy][:, reached].T
        left[0] += self.kept == 1
        visits = np.linalg.solve(left, np.eye(len(reached))[0]) / (self.time if self.gain else 1)
        losses = visits * (self.q[reached, policy] - self.values[reached])
        return {self.states[place]: loss for place, loss in zip(reached, losses, strict=True)}


class Case(NamedTuple):
    system: object
    method: str
    policy: object
    step: object
    box: list
    choices: list
    asked: list  # a box of states, some of them outside the optimum's
    tried: list
    period: float | None = None
    customers: float = 0


def held(stock, holding, backorder):
    return holding * max(stock, 0) + backorder * max(-stock, 0)


def positions(rates, major, periodic):
    def step(state, order, time):
        after = np.add(state, order).tolist()
        cost = major * any(order) + sum(2 * (q > 0) + 0.5 * q for q in order)
        if periodic:
            cost += sum(p * held(x - d, 1, 6) for x in after for d, p in LAW.items())
            demands = product(LAW, repeat=len(state))
            moves = [(np.subtract(after, x), math.prod(map(LAW.get, x))) for x in demands]
        else:
            cost += time * sum(held(x, 1, 6) for x in after)
            moves = [
                (after - size * np.eye(len(state), dtype=int)[k], p * rate / sum(rates))
                for k, rate in enumerate(rates)
                for size, p in SIZES.items()
            ]
        return cost, [(tuple(x.tolist()), p) for x, p in moves]

    return step


def lost_sales(state, order, _):
    stock, due = state
    cost = (order[0] > 0) + 0.5 * order[0]
    cost += sum(p * held(stock - d, 1, 7) for d, p in LAW.items())
    return cost, [((max(stock - d, 0) + due, *order), p) for d, p in LAW.items()]


def perishable(state, order, _):
    (old, young), cost, moves = state, 0.5 * order[0], []
    for d, p in LAW.items():
        left = max(young - max(d - old, 0), 0)
        cost += p * (6 * max(d - old - young, 0) + 2 * max(old - d, 0) + 0.3 * left)
        moves.append(((left, *order), p))
    return cost, moves


def dual(state, order, _):
    stock = state[0] + order[0]
    cost = 2 * order[0] + sum(p * held(stock - d, 1, 9) for d, p in LAW.items())
    return cost, [((stock - d + state[1], order[1]), p) for d, p in LAW.items()]


def serial(state, order, _):
    position, left = state[0] + order[0], state[1] - order[0]
    cost = left + sum(p * held(position - d, 2, 9) for d, p in LAW.items())
    return left >= 0 and (cost, [((position - d, left + order[1]), p) for d, p in LAW.items()])


def machine(state, order, _):
    """A worn machine wears faster, and cannot be overhauled when it is new."""
    wear, chance = max(state[0] + order[0], 0), 0.2 + 0.1 * max(state[0] + order[0], 0)
    moves = [((min(wear + 2, 5),), chance), ((wear,), 1 - chance)]
    return (state[0] or order[0] > -2) and (wear**2 + 4 * abs(order[0]) ** 0.5, moves)


def mend(state, change):
    cost = np.where((state[0] == 0) & (change == -2), np.inf, 4 * np.abs(change) ** 0.5)
    return (np.maximum(state[0] + change, 0),), cost


def wear(state, worse):
    return (state[0] + 2 * worse,), np.stack([state[0], state[0]]).prod(axis=0)


def wear_chances(state, worse):
    return np.where(worse, 0.2 + 0.1 * state[0], 0.8 - 0.1 * state[0])


COSTS = {"holding_cost": 1, "backorder_cost": 6, "order_cost": 2, "unit_cost": 0.5}
WEEKLY = mi.Item(mi.PerPeriod(LAW), charge="period-end", **COSTS)
FAST, SLOW = (mi.Item(mi.CompoundPoisson(rate, SIZES), **COSTS) for rate in (1.5, 0.5))
PAIR = mi.Family([FAST, SLOW], major_cost=3)
LOST = mi.Item(
    mi.PerPeriod(LAW),
    holding_cost=1,
    shortage_cost=7,
    order_cost=1,
    unit_cost=0.5,
    lead_time=2,
    lost_sales=True,
    charge="period-end",
)
MACHINE = mi.Model(
    [range(6)], [mi.Choose([0, -1, -2], mend), mi.Draw([0, 1], wear, chances=wear_chances)]
)
ONE = [range(-9, 30)], [range(15)], [range(-6, 20)], [range(7)]
TWO = [range(-5, 11)] * 2, [range(10)] * 2, [range(-2, 8)] * 2, [range(4)] * 2
LEVELS = [(-1, 1, 3), (-2, 0, 2)]
CASES = {
    "item": Case(FAST, "sS", mi.SS(1, 3), positions([1.5], 0, False), *ONE, customers=1.5),
    "item at reviews": Case(WEEKLY, "sS", mi.SS(0, 6, 1), positions([1], 0, True), *ONE, 1),
    "family": Case(PAIR, "optimal", LEVELS, positions([1.5, 0.5], 3, False), *TWO, customers=2),
    "family at reviews": Case(
        mi.Family([WEEKLY] * 2, major_cost=3),
        "optimal",
        mi.Periodic(LEVELS, 1),
        positions([1, 1], 3, True),
        *TWO,
        1,
    ),
    "lost sales": Case(
        LOST,
        "optimal",
        mi.Rule(lambda x: np.maximum(6 - x.sum(axis=1), 0), review_period=1, batch=True),
        lost_sales,
        *([range(28), range(9)], [range(9)], [range(11), range(7)], [range(9)]),
        1,
    ),
    "perishable": Case(
        mi.Perishable(
            LAW, life=2, lead_time=1, shortage_cost=6, waste_cost=2, holding_cost=0.3, unit_cost=0.5
        ),
        "optimal",
        mi.BaseStock(5),
        perishable,
        *([range(10)] * 2, [range(10)]) * 2,
    ),
    "dual sourcing": Case(
        mi.DualSourcing(LAW, holding_cost=1, backorder_cost=9, lead_time=2, premium=2),
        "optimal",
        mi.DualIndex(2, 6),
        dual,
        *([range(-6, 26), range(8)], [range(11), range(8)]),
        *([range(-3, 11), range(6)], [range(3), range(7)]),
    ),
    "serial": Case(
        mi.Serial(mi.PerPeriod(LAW), holding_costs=[2, 1], lead_times=[0, 1], backorder_cost=9),
        "clark-scarf",
        (2, 6),
        serial,
        *([range(-9, 12), range(16)], [range(13), range(13)]),
        *([range(-2, 6), range(6)], [range(4), range(5)]),
    ),
    "model": Case(
        MACHINE,
        "optimal",
        mi.Rule(lambda x: -1 * (x[0] > 2)),
        machine,
        *([range(6)], [range(-2, 1)]) * 2,
    ),
}


LARGE = ("perishable", "family", "family at reviews", "dual sourcing", "serial")


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        pytest.param(name, rate, marks=[pytest.mark.slow] * (name in LARGE))
        for name, rate in product(CASES, [0, RATE])
    ],
)
def test_q_values_and_losses_are_those_of_a_dense_solve(name, rate):
    case, terms = CASES[name], {"discount_rate": rate} if rate else {}
    dense = Dense(case, rate)
    reviews = {"review_period": case.period} if case.period else {}
    best = mi.optimize(case.system, case.method, **terms, **reviews)
    states, orders = list(product(*case.asked)), list(product(*case.tried))
    rows = [dense.places[x] for x in states]
    level = 0 if rate else best.value(states[:1])[0] - dense.values[rows[0]]
    expected = dense.q[np.ix_(rows, list(map(dense.orders.index, orders)))] + level
    assert best.q_values(states, orders) == pytest.approx(expected, abs=1e-6)
    least = best.q_values(states, dense.orders).min(axis=1)
    assert least == pytest.approx(best.value(states), abs=1e-6)

    start, own = (1,) * len(case.box), mi.evaluate(case.system, case.policy)
    terms |= {"start": 1 if name == "lost sales" else start} if rate else {}
    start = (1, 0) if name == "lost sales" else start
    found = mi.regret(case.system, case.policy, **terms)
    losses = dense.losses(lambda x: tuple(own.order([x]).ravel().tolist()), start)
    listed = map(tuple, found.states.reshape(len(found.loss), -1).tolist())
    assert dict.fromkeys(losses, 0) | dict(zip(listed, found.loss, strict=True)) == pytest.approx(
        losses, abs=1e-7
    )
    assert found.total == pytest.approx(found.cost - found.optimum, abs=1e-7)
    assert found.total > 0.01
    assert (np.diff(found.loss) <= 0).all()


@pytest.mark.parametrize("discount", [1, 0.9])
@pytest.mark.parametrize("random", [False, True])
def test_lot_sizing_beside_a_recursion(random, discount):
    laws = [LAW, {2: 1.0}, {1: 0.5, 4: 0.5}] if random else [{3: 1.0}, {0: 1.0}, {4: 1.0}]
    demands = laws if random else [3, 0, 4]
    lots = mi.LotSizing(demands, order_cost=4, holding_cost=1, backorder_cost=5)
    values, q = dict.fromkeys(range(-40, 60), 0), {}
    for period in (2, 1, 0):
        for x, order in product(stocks := range(-30 + 8 * (2 - period), 14), range(45)):
            ends = [(x + order - d, p) for d, p in laws[period].items()]
            later = sum(p * (held(y, 1, 5) + discount * values.get(y, 0)) for y, p in ends)
            q[period, x, order] = 4 * (order > 0) + later + 1e9 * (x + order > 13)
        values = {x: min(q[period, x, order] for order in range(45)) for x in stocks}
    best, states = mi.optimize(lots, "optimal", discount=discount), list(np.ndindex(3, 12))
    states = [(period, x - 5) for period, x in states]
    expected = [[math.inf, *(q[*state, order] for order in range(7))] for state in states]
    assert best.q_values(states, range(-1, 7)) == pytest.approx(np.array(expected))
    found = mi.regret(lots, [1, 5, 0], discount=discount, start=2)
    first = found.states.tolist().index([0, 2])
    assert found.loss[first] == pytest.approx(q[0, 2, 1] - values[2])
    assert found.total == pytest.approx(found.cost - values[2])


@pytest.mark.parametrize("backorder_cost", [None, 0, 2])
@pytest.mark.parametrize("discount", [1, 0.8])
def test_the_values_of_many_known_stocks_are_those_of_their_own_plans(backorder_cost, discount):
    demands = [0.1, 0.2, 0, 7.3, 0, 0, 2.5, 4, 0]
    lots = mi.LotSizing(demands, order_cost=5, holding_cost=1, backorder_cost=backorder_cost)
    best = mi.optimize(lots, "optimal", discount=discount)
    states = list(product(range(9), [-3, -0.1, 0, 0.2, 0.3, 2.5, 6.5, 7.6, 9, 30]))
    assert best.value(states) == pytest.approx(list(map(best.value, states)))


def test_known_demands_with_fractions_lose_only_by_their_orders():
    lots = mi.LotSizing([50.1, 60.2, 90, 0.3, 70, 30], order_cost=300, holding_cost=1)
    found = mi.regret(lots, [110.3, 0, 90.3, 0, 70, 30])
    assert found.states[:3, 0].tolist() == [4, 2, 0]
    assert found.loss == pytest.approx([270, 100, 19.4, 0, 0, 0])
    short, enough = mi.optimize(lots, "optimal").q_values((5, 0.5), [29, 29.5])[0]
    assert (short, enough) == (math.inf, 300)


@pytest.mark.parametrize("rate", [None, RATE])
@pytest.mark.parametrize(
    ("system", "policy"),
    [
        (FAST, mi.RQ(0, 1)),  # it pays for each batch
        (LOST, mi.RQ(4, 2, 1)),
        (LOST, mi.ConstantOrder(1, 1)),  # its stock has no limit
        (PAIR, mi.QsS(3, [0, 0], [4, 2])),  # these remember a count, or a calendar
        (PAIR, mi.Periodic(mi.QsS(3, [0, 0], [4, 2]), 0.5)),
        (PAIR, mi.RS(1, [4, 3], [1, 2])),
        (mi.Family([WEEKLY] * 2, major_cost=3), mi.Periodic(mi.RS(1, [4, 6], [1, 2]), 1)),
        (PAIR, mi.Periodic(mi.PsS(1, [1, 0], [4, 3]), 0.5)),
        (mi.Item(mi.CompoundPoisson(1, {2: 1}), **COSTS), mi.Rule(lambda x: 4 * (x < 0), start=3)),
    ],
    ids=lambda x: type(x).__name__,
)
def test_the_losses_sum_to_the_gap(system, policy, rate):
    own = mi.evaluate(system, policy, discount_rate=rate)
    method = "optimal" if system is LOST or isinstance(system, mi.Family) else "sS"
    period = getattr(policy, "review_period", None)
    best = mi.optimize(system, method, review_period=period, discount_rate=rate)
    found = mi.regret(system, policy, discount_rate=rate)
    gap = own.discounted_cost - best.discounted_cost if rate else own.cost - best.cost
    assert found.loss.sum() == pytest.approx(gap, rel=1e-7)
    assert found.loss.min() >= 0


def test_under_continuous_review_each_customer_brings_a_decision():
    found = mi.regret(PAIR, LEVELS)
    assert found.visits.sum() == pytest.approx(2)
    orders = found.visits[found.orders.any(axis=1)].sum()
    assert orders == pytest.approx(mi.evaluate(PAIR, LEVELS).order_rate)


@pytest.mark.parametrize("name", CASES)
def test_an_optimum_loses_nowhere_and_any_policy_has_its_own_q_values(name):
    case = CASES[name]
    reviews = {"review_period": case.period} if case.period else {}
    best = mi.optimize(case.system, case.method, **reviews)
    found = mi.regret(case.system, best.policy)
    assert not found.loss.any()
    assert "It loses in no state." in repr(found)
    own, states = mi.evaluate(case.system, case.policy), list(product(*case.asked))[::7]
    if not isinstance(case.policy, mi.Rule):  # those here are lambdas
        own = pickle.loads(pickle.dumps(own))
    assert own.q_values(states, own.order(states)).diagonal() == pytest.approx(own.value(states))


def test_shapes_and_forbidden_orders():
    best = mi.optimize(PAIR, "optimal")
    assert best.q_values((0, 0), (1, 2)).shape == (1, 1)
    assert best.q_values([], [(1, 2)]).shape == (0, 1)
    assert best.q_values([(0, 0)], []).shape == (1, 0)
    assert np.isinf(best.q_values((0, 0), [(0, 0), (1, -1)])).tolist() == [[False, True]]
    assert np.isinf(mi.optimize(MACHINE, "optimal").q_values(3, [-3, 1])).all()


@pytest.mark.parametrize(
    ("states", "orders", "words"),
    [
        ([(0, 0)], [1, 2, 3], "a row of 2 number"),
        ([(0, 0)], [(1, 2), (3,)], "must each have 2"),
        ([(0, 0)], [(1, 0.5)], "whole number"),
        ([(0, 0)], [(1, math.nan)], "finite"),
        ([(0, 0)], "all", "array of numbers"),
        ([(0, 0, 0)], [(1, 2)], "a row of 2 number"),
        ([(0, 0)], [(10**9, 10**9)], "GiB|too large|memory"),
        (np.zeros((10**6, 2), int), np.zeros((10**6, 2), int), "Q-values"),
    ],
)
def test_bad_states_and_orders(states, orders, words):
    with pytest.raises(mi.InputError, match=words):
        mi.optimize(PAIR, "optimal").q_values(states, orders)


TARGET = mi.Item(mi.Poisson(2), holding_cost=1, order_cost=2, fill_rate=0.9)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda: mi.evaluate(PAIR, LEVELS, "renewal"), "approximation"),
        (lambda: mi.optimize(mi.Family([TARGET], major_cost=1), "optimal"), "fill-rate"),
        (lambda: mi.optimize(PAIR, "optimal", box=[(-3, 3)] * 2), "box that was given"),
        (lambda: mi.evaluate(PAIR, mi.QsS(3, [0, 0], [4, 2])), "a count or a calendar"),
        (lambda: mi.optimize(mi.OpportunityModel(FAST, major_cost=3, rate=1)), "opportunity"),
    ],
)
def test_results_with_no_q_values(result, words):
    with pytest.raises(mi.InputError, match=words):
        result().q_values((0, 0), (0, 0))


@pytest.mark.parametrize(
    ("system", "policy", "options", "words"),
    [
        (TARGET, mi.SS(0, 3), {}, "fill_rate binds"),
        (mi.Family([FAST] * 14, major_cost=3), [(0, 1, 4)] * 14, {}, "out of reach"),
        (mi.OpportunityModel(FAST, major_cost=3, rate=1), (0, 1, 4), {}, "best of all policies"),
        (mi.Family([WEEKLY] * 2, major_cost=3), mi.RS(1, [4, 6], [1, 2]), {}, "Periodic"),
        (FAST, mi.SS(0, 3), {"start": 1}, "start needs a discount"),
        (
            mi.Item(mi.Poisson(2), holding_cost=1, shortage_cost=5, lost_sales=True),
            mi.BaseStock(3),
            {},
            "review_period",
        ),
    ],
)
def test_refusals(system, policy, options, words):
    with pytest.raises(mi.InputError, match=words):
        mi.regret(system, policy, **options)


def test_printing_saving_and_the_command(tmp_path):
    item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    found, below = mi.regret(item, mi.SS(2, 11)), stats.poisson(4).cdf(range(3)).sum()
    # Waiting at 3 costs G(3) − g for a quarter of a unit of time, in one decision of nine.
    waiting = below + 9 * (below + 1) - mi.optimize(item, "sS").cost
    assert found.total == pytest.approx(waiting / 9)
    assert " ".join(repr(found).splitlines()[5].split()[:4]) == "3 0 8 0.4444"
    frame = found.to_frame()
    assert list(frame) == ["position", "order", "best order", "visits", "advantage", "loss"]
    for suffix in ("json", "csv", "tex"):
        mi.save(found, tmp_path / f"regret.{suffix}")
    assert (tmp_path / "regret.csv").read_text().splitlines()[1].startswith("3,0,8,0.444")
    assert "$3$ & $0$ & $8$" in (tmp_path / "regret.tex").read_text()
    saved = json.loads((tmp_path / "regret.json").read_text())
    assert saved["loss"] == found.to_dict()["loss"] == frame["loss"].tolist()
    mi.save(item, file := tmp_path / "item.toml")
    printed = CliRunner().invoke(app, ["regret", str(file), "-p", "s=2 S=11", "--json"]).stdout
    assert json.loads(printed)["total"] == saved["total"]


def test_the_plot_holds_the_whole_loss():
    from matplotlib import pyplot

    found = mi.regret(PAIR, LEVELS)
    ax = mi.plot.regret(found)
    assert ax.collections[0].get_array().sum() == pytest.approx(found.total, rel=2e-3)
    ax = mi.plot.regret(found, items=[1])
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(found.total, rel=2e-3)
    assert ax.get_xlabel() == "position of 2"
    late = mi.plot.regret(mi.regret(WEEKLY, mi.SS(-3, 1, 1))).get_legend_handles_labels()[1]
    assert late == ["orders too little"]
    with pytest.raises(mi.InputError, match="two different"):
        mi.plot.regret(found, items=[0, 0])
    pyplot.close("all")


@pytest.mark.parametrize("discount", [None, 0, 0.9])
@pytest.mark.parametrize("rates", [False, True])
def test_an_mdp_against_all_its_policies(discount, rates):
    random = np.random.default_rng(3)
    state = random.permutation(np.repeat(range(3), 2))
    cost, time = random.uniform(-1, 5, 6), random.uniform(0.5, 2, 6)
    moves = random.uniform(size=(6, 3)) * (np.arange(3) != state[:, None])
    moves /= moves.sum(axis=1, keepdims=True)
    labels = {"state_labels": [frozenset("a"), ("b", 1), 7], "action_labels": list("uvwxyz")}
    mdp = mi.MDP(state, cost, moves, time, **labels)
    carry = (discount or 0) ** time
    if rates:
        mdp = mi.MDP.from_rates(state, np.zeros(6), moves / time[:, None], cost, **labels)
        carry = 1 / (1 - time * np.log(discount)) if discount else carry

    def visits(rows):
        if discount is None:
            law = np.linalg.matrix_power((np.eye(3) + moves[rows]) / 2, 999)[2]
            return law / (law @ time[rows])
        return np.linalg.inv(np.eye(3) - carry[rows, None] * moves[rows])[2]

    policies = list(map(list, product(*(np.flatnonzero(state == x) for x in range(3)))))
    least = min(visits(rows) @ cost[rows] for rows in policies)
    terms = {"discount": discount, "start": 7}
    best = mi.optimize(mdp, "optimal", **terms)
    assert (best.cost if discount is None else best.discounted_cost) == pytest.approx(least)
    assert mi.lower_bound(mdp, **terms).cost == pytest.approx(least)
    for rows in policies:
        found = mi.regret(mdp, rows, **terms)
        assert found.total == pytest.approx(visits(rows) @ cost[rows] - least)
        met = {"uvwxyz"[row]: x for row, x in zip(rows, visits(rows), strict=True) if x > 1e-12}
        assert dict(zip(found.orders, found.visits, strict=True)) == pytest.approx(met)
        assert ((found.loss > 0) == (found.orders != found.best_orders)).all()
        assert ("action" in str(found)) == (found.total > 0)
        assert 7 in json.loads(json.dumps(found.to_dict()))["states"]


def test_an_mdp_with_several_endings():
    """A coin leads to state 1 or 2, each for ever. State 0 may instead go straight to 2."""
    moves = [[0, 0.5, 0.5], [0, 0, 1], [0, 1, 0], [0, 1, 0], [0, 0, 1]]
    mdp = mi.MDP([0, 0, 1, 1, 2], [0, 0, 1, 6, 8], moves, [1, 1, 1, 2, 1])
    found = mi.regret(mdp, [0, 3, 4])
    assert (found.total, *found.states, *found.visits) == pytest.approx((1, 1, 2, 0.25, 0.5))
    with pytest.raises(mi.InputError, match="loses once"):
        mi.regret(mdp, [1, 2, 4])


@pytest.mark.parametrize("phases", [1, 4])
def test_can_order_levels_lose_only_with_several_phases(phases):
    item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    model = mi.OpportunityModel(item, major_cost=20, rate=0.7, phases=phases)
    gap = mi.optimize(model).cost - mi.lower_bound(model.to_mdp()).cost
    assert gap > 0.1 if phases > 1 else abs(gap) < 1e-9
