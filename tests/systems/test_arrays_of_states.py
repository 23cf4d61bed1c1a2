"""Batched rules against plain ones, and arrays of states against single ones, in every system."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mdp_inv as mi
from mdp_inv._kernels.numbering import Numbering

COSTS = {"holding_cost": 1, "order_cost": 3, "unit_cost": 0.5}
DEMAND = mi.PerPeriod({0: 0.3, 1: 0.4, 2: 0.3})
ITEM = mi.Item(mi.Poisson(2), backorder_cost=9, lead_time=1, **COSTS)
A = mi.Item(mi.Poisson(1), backorder_cost=9, name="a", **COSTS)
B = mi.Item(mi.CompoundPoisson(1, {1: 0.5, 2: 0.5}), backorder_cost=4, name="b", **COSTS)
FAMILY = mi.Family([A, B], major_cost=6)
LOST = mi.Item(DEMAND, lost_sales=True, shortage_cost=9, lead_time=2, **COSTS)
SERIAL = mi.Serial(DEMAND, holding_costs=[2, 1], backorder_cost=9, lead_times=[1, 1])
MODEL = mi.Model(
    [range(-2, 6)],
    [
        mi.Choose(range(-1, 8), lambda x, q: ((np.clip(x[0] + q, 0, 5),), 3 * (q != 0))),
        mi.Draw(DEMAND.pmf, lambda x, d: ((x[0] - d,), x[0] + 9 * (d > x[0]))),
    ],
)
PERISHABLE = mi.Perishable(DEMAND, life=3, shortage_cost=9, waste_cost=4)
DUAL = mi.DualSourcing(DEMAND, holding_cost=1, backorder_cost=9, lead_time=2, premium=2)


def up_to_five(states):
    return np.maximum(5 - states.sum(axis=1), 0)


def jointly(states):
    return np.maximum(5 - states, 0) * (states.sum(axis=1, keepdims=True) < 4)


def by_echelon(states):
    return np.column_stack([np.clip(4 - states[:, 0], 0, states[:, 1]), up_to_five(states)])


def from_both(states):
    return np.column_stack([np.minimum(up_to_five(states), 2), states[:, 0] < 0]).astype(int)


RULES = {
    "item": (ITEM, up_to_five, None),
    "item at reviews": (ITEM, jointly, 0.5),
    "family": (FAMILY, jointly, None),
    "family at reviews": (FAMILY, jointly, 0.5),
    "lost sales": (LOST, up_to_five, 1),
    "serial": (SERIAL, by_echelon, None),
    "model": (MODEL, lambda x: np.where(x > 4, -1, 5 * (x < 1)), None),
    "perishable": (PERISHABLE, up_to_five, None),
    "dual sourcing": (DUAL, from_both, None),
}


def discount(name):
    return {} if name == "serial" else {"discount_rate": 0.1}


def both_forms(name):
    system, order, period = RULES[name]
    plain = mi.Rule(lambda x: order(np.array(x, ndmin=2))[0], review_period=period)
    return system, plain, mi.Rule(order, review_period=period, batch=True)


@pytest.mark.parametrize("name", RULES)
def test_a_batched_rule_is_evaluated_as_the_plain_one(name):
    system, *rules = both_forms(name)
    plain, batched = (mi.evaluate(system, rule, **discount(name)) for rule in rules)
    assert (plain.cost, plain.discounted_cost) == (batched.cost, batched.discounted_cost)
    assert plain.stationary.tolist() == batched.stationary.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lost sales", "serial", "model", "perishable", "dual sourcing"])
def test_a_batched_rule_is_simulated_as_the_plain_one(name):
    system, *rules = both_forms(name)
    plain, batched = (
        mi.simulate(system, rule, seed=1, precision=0.02, **discount(name)) for rule in rules
    )
    assert (plain.cost, plain.discounted_cost) == (batched.cost, batched.discounted_cost)


class Tensor:
    def __init__(self, units):
        self.units = units

    def __array__(self, dtype=None, copy=None):
        return self.units


def in_place(states):
    states[:] = jointly(states)
    return states


def reusing(states, buffer=np.zeros((2**16, 2), np.int64)):  # noqa: B008
    buffer[: len(states)] = jointly(states)
    return buffer[: len(states)]


@pytest.mark.parametrize(
    "order",
    [
        lambda x: jointly(x).tolist(),
        lambda x: jointly(x).astype(np.float16),
        lambda x: jointly(x).astype(np.uint8),
        lambda x: jointly(x).astype(object),
        lambda x: jointly(x).squeeze(),
        lambda x: pd.DataFrame(jointly(x)),
        lambda x: Tensor(jointly(x)),
        lambda x: jointly(x) if jointly(x).any() else None,
        lambda x: jointly(x) // (1 if x.min() > -4 else None),  # it fails where it is asked ahead
        in_place,
        reusing,
    ],
)
def test_any_array_will_do(order):
    expected = mi.evaluate(FAMILY, mi.Rule(jointly, (5, 5), batch=True))
    assert expected.states.min() == -1
    assert mi.evaluate(FAMILY, mi.Rule(order, (5, 5), batch=True)).cost == expected.cost


def test_truth_values_are_single_units():
    cost = mi.evaluate(ITEM, mi.Rule(lambda x: x < 4, 4, batch=True)).cost
    assert cost == pytest.approx(mi.evaluate(ITEM, mi.BaseStock(4)).cost, rel=1e-12)


def spoilt(entry):
    return lambda x: np.where((x == (2, 3)).all(axis=1, keepdims=True), entry, jointly(x))


@pytest.mark.parametrize(
    ("order", "message"),
    [
        (spoilt(-1), r"state \(2, 3\): quantities\[0\] must be at least 0"),
        (spoilt(0.5), r"state \(2, 3\).*whole number, got 0.5"),
        (spoilt(np.nan), r"state \(2, 3\).*finite"),
        (spoilt(np.inf), r"state \(2, 3\).*finite"),
        (spoilt(2**40), r"state \(2, 3\).*at most"),
        (spoilt(None), r"state \(2, 3\).*must be a number"),
        (lambda x: jointly(x) * 1j, r"state \(5, 5\).*must be a number"),
        (lambda x: up_to_five(x), r"a row of 2 number\(s\) for each state.*gave the shape \(1,\)"),
        (lambda x: 0, r"a row of 2 number\(s\) for each state.*gave 0"),
        (lambda x: [[1, 2], [3]], "NumPy cannot read"),
        (lambda x: np.ma.masked_equal(jointly(x), 0), "masked"),
        (
            lambda x: jointly(x) + 0 // int((x != (2, 3)).any(axis=1).all()),
            r"in state \(2, 3\) the rule raised ZeroDivisionError",
        ),
        (lambda x: jointly(x) * (x.size == 2 or int("?")), r"an array of 2 states.*ValueError"),
    ],
)
def test_a_wrong_answer_is_named(order, message):
    with pytest.raises(mi.InputError, match=message):
        mi.evaluate(FAMILY, mi.Rule(order, (5, 5), batch=True))


def test_a_long_thin_chain_takes_few_calls():
    calls = []
    rule = mi.Rule(lambda x: calls.append(len(x)) or 3000 * (x <= 0), 3000, batch=True)
    assert mi.evaluate(ITEM, rule).cost == pytest.approx(mi.evaluate(ITEM, mi.SS(0, 3000)).cost)
    assert len(calls) < 10


RESULTS = {
    "sS": lambda: mi.optimize(ITEM, "sS"),
    "RQ": lambda: mi.evaluate(ITEM, mi.RQ(2, 4)),
    "one state": lambda: mi.evaluate(ITEM, mi.BaseStock(4)),
    "discounted": lambda: mi.evaluate(ITEM, mi.SS(1, 6, 1), discount_rate=0.1),
    "can-order": lambda: mi.evaluate(FAMILY, [(0, 2, 4), (0, 1, 5)]),
    "QS": lambda: mi.evaluate(FAMILY, mi.QS(4, [5, 5])),
    "PsS": lambda: mi.evaluate(FAMILY, mi.PsS(1, [1, 1], [4, 5])),
    "family": lambda: mi.optimize(FAMILY, "optimal"),
    "table": lambda: mi.evaluate(FAMILY, result_of("family").policy),
    "lost sales": lambda: mi.optimize(LOST, "optimal", review_period=1),
    "serial": lambda: mi.optimize(SERIAL, "clark-scarf"),
    "model": lambda: mi.optimize(MODEL, "optimal"),
    "perishable": lambda: mi.optimize(PERISHABLE, "optimal"),
    "dual sourcing": lambda: mi.optimize(DUAL, "optimal"),
    **{f"rule, {x}": lambda x=x: mi.evaluate(*both_forms(x)[::2]) for x in RULES},
}


@cache
def result_of(name):
    return RESULTS[name]()


@pytest.mark.parametrize("name", RESULTS)
def test_many_states_give_what_each_gives(name):
    result = result_of(name)
    assert result.probability(result.states) == pytest.approx(result.stationary, abs=1e-12)
    usual = result.states[np.argsort(-result.stationary)[:6]]
    states = np.concatenate([usual, np.minimum(usual + 1, 5), np.maximum(usual - 3, 0), usual])
    for ask in (result.order, result.value, result.probability):
        many, each = ask(states), np.array([ask(state) for state in states.tolist()])
        assert (many.shape, many.dtype) == (each.shape, each.dtype)
        assert many == pytest.approx(each, abs=1e-7)
        assert ask(states[:0]).shape == ask([]).shape == each[:0].shape
        assert ask(states[:1].reshape(1, -1) * 1.0) == pytest.approx(each[:1], abs=1e-7)


@pytest.mark.parametrize("name", ["sS", "family", "lost sales", "model", "perishable"])
def test_an_optimum_is_its_own_batched_rule(name):
    best, system = result_of(name), RULES["item" if name == "sS" else name][0]
    for order in (best.order, getattr(best.policy, "order", best.order)):
        rule = mi.Rule(order, review_period=RULES.get(name, [None])[-1], batch=True)
        assert mi.evaluate(system, rule).cost == pytest.approx(best.cost, rel=1e-8)


def test_the_periods_of_a_horizon():
    result = mi.optimize(mi.LotSizing([5, 6, 9], order_cost=30, holding_cost=1), "optimal")
    states = [(0, 0), (1, 0.5), (2, 40)]
    assert result.value(states).tolist() == list(map(result.value, states))
    assert result.order(states).tolist() == list(map(result.order, states))


def test_columns_go_by_name():
    best, states = result_of("family"), np.array([[0, 3], [4, -1]])
    frame = pd.DataFrame({"b": states[:, 1], "a": states[:, 0]})
    assert (
        best.order(frame).tolist()
        == best.order(states).tolist()
        != best.order(frame.values).tolist()
    )


def test_one_number_in_a_list_is_one_state():
    result = result_of("sS")
    assert result.value([3]) == result.value(3) == result.value([3, 4])[0] == result.value([[3]])[0]
    assert isinstance(result.value([3]), float)


@pytest.mark.parametrize(
    ("name", "states", "message"),
    [
        ("family", [[1, 2], [1, 2.5], [3, 3]], "row 1 of the states.*whole number, got 2.5"),
        ("family", [[1, 2], [np.nan, 2]], "row 1 .*finite"),
        ("family", np.array([[1, 2], [2**63, 2]], np.uint64), "row 1 .*at most"),
        ("family", [[1, 2], [None, 2]], "row 1 .*a number"),
        ("family", [[1, 2, 3]], r"a row of 2 number\(s\).*shape \(1, 3\)"),
        ("family", [[1, 2], [3]], "each have 2"),
        ("family", [1, 2, 3], r"2 position\(s\)"),
        ("lost sales", [[1, 2], [1, -1]], "row 1 .*at least 0"),
        ("model", [1, 2, 9], r"row 2 .*\(9,\) is outside the box"),
    ],
)
def test_a_wrong_state_is_named(name, states, message):
    with pytest.raises(mi.InputError, match=message):
        result_of(name).value(states)


def test_a_result_is_pickled_with_what_it_has_reached():
    result = result_of("rule, family")
    states = [[9, 9], [0, 0]]
    assert pickle.loads(pickle.dumps(result)).value(states) == pytest.approx(result.value(states))


def test_numbering_agrees_with_a_dict():
    states, numbers = np.random.default_rng(0).integers(-9, 9, (5000, 3)) << 36, {}
    numbering = Numbering(states[:0])
    expected = [numbers.setdefault(state, len(numbers)) for state in map(tuple, states.tolist())]
    assert numbering.add(states).tolist() == numbering.find(states).tolist() == expected
    assert list(map(tuple, numbering.rows.tolist())) == list(numbers)
    assert numbering.find(states + 1).max() == -1
