import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y

NOT_AMOUNTS = [-1, math.nan, math.inf, -math.inf, 10**400, "3", None, True, [1], 1j]


@pytest.mark.parametrize("value", NOT_AMOUNTS, ids=lambda value: repr(value)[:10])
@pytest.mark.parametrize(
    "field",
    ["holding_cost", "order_cost", "backorder_cost", "shortage_cost", "unit_cost", "lead_time"],
)
def test_a_bad_amount_names_the_item_the_field_and_the_value(field, value):
    with pytest.raises(mi.InputError, match=f"item 'bolt': .*{field}") as caught:
        mi.Item(mi.Poisson(1), **{"holding_cost": 1, field: value}, name="bolt")
    assert repr(value)[:10] in str(caught.value)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mi.Poisson(0), "rate must be above 0, got 0"),
        (lambda: mi.Poisson(np.float64("nan")), "rate must be a finite number.*got nan"),
        (lambda: mi.CompoundPoisson(-2, {1: 1}), "rate must be above 0, got -2"),
        (lambda: mi.CompoundPoisson(1, {1: 0.5, 2: 0.4}), "sizes must sum to 1, got 0.9"),
        (lambda: mi.CompoundPoisson(1, {1: 1.5, 2: -0.5}), "probability of 2 in sizes.*-0.5"),
        (lambda: mi.CompoundPoisson(1, {1.5: 1}), "in sizes must be a whole number, got 1.5"),
        (lambda: mi.CompoundPoisson(1, {-1: 1}), "in sizes must be at least 0, got -1"),
        (lambda: mi.CompoundPoisson(1, {0: 1}), "sizes must give some probability"),
        (lambda: mi.CompoundPoisson(1, {}), "sizes must sum to 1, got 0"),
        (lambda: mi.CompoundPoisson(1, {10**10: 1}), "sizes reaches 10,000,000,000"),
        (lambda: mi.CompoundPoisson(1, 3), "sizes must be a sequence"),
        (lambda: mi.CompoundPoisson(1, stats.norm()), "sizes must be a discrete law"),
        (lambda: mi.CompoundPoisson(1, stats.geom), "sizes must be a frozen"),
        (lambda: mi.CompoundPoisson(1, stats.geom(7)), "parameters are not valid"),
        (lambda: mi.CompoundPoisson(1, stats.skellam(1, 1)), "lowest value in sizes"),
        (lambda: mi.CompoundPoisson(1, stats.yulesimon(1.5)), "sizes has too long a tail"),
        (lambda: mi.Item(5, holding_cost=1), "demand must be .*got 5"),
        (lambda: mi.Item(X.demand, holding_cost=1, fill_rate=1), "fill_rate.*below 1, got 1"),
        (lambda: mi.Item(X.demand, holding_cost=1, charge="period_end"), "mean 'period-end'"),
        (lambda: mi.Item(X.demand, holding_cost=1, name=7), "name must be text, got 7"),
        (lambda: mi.Family([], major_cost=1), "empty family"),
        (lambda: mi.Family(X, major_cost=1), "items must be a sequence"),
        (lambda: mi.Family([X, 3], major_cost=1), r"items\[1\] must be an Item, got 3"),
        (lambda: mi.Family([X], major_cost=-1), "major_cost must be at least 0, got -1"),
        (lambda: mi.OpportunityModel(X, major_cost=1, rate=-1), "item 'X': rate.*-1"),
        (lambda: mi.OpportunityModel(X, major_cost=1, rate=1, phases=0), "phases.*got 0"),
        (lambda: mi.CanOrder(1, 5, 5), "c must be below S, got c=5, S=5"),
        (lambda: mi.CanOrder(3, 2, 5), "s must be at most c, got s=3, c=2"),
        (lambda: mi.CanOrder(1, 2, 5.5), "S must be a whole number, got 5.5"),
        (lambda: mi.evaluate(X_AND_Y, [(0, 1, 2)]), "each of the 2 items, got 1"),
        (lambda: mi.evaluate(X_AND_Y, [(0, 1, 2), (0, 3, 3)]), "item 'Y': c must be below S"),
        (lambda: mi.evaluate(X_AND_Y, [(0, 1, 2), (0, 3)]), "item 'Y': .*three levels"),
        (lambda: mi.evaluate(X_AND_Y, [(0, 1, 2)] * 2, "poison"), "did you mean 'poisson'"),
        (lambda: mi.evaluate("family", []), "system must be one of"),
        (lambda: mi.optimize(X_AND_Y), "method must be one of 'independent'"),
        (lambda: mi.optimize(X_AND_Y, "federgruen", mins=0), "did you mean 'min_s'"),
        (lambda: mi.simulate(X_AND_Y, [(0, 1, 2)] * 2, precision=0), "precision.*got 0"),
        (lambda: mi.simulate(X_AND_Y, [(0, 1, 2)] * 2, seed=-1), "seed.*got -1"),
        (lambda: mi.simulate(X_AND_Y, [(0, 1, 2)] * 2, start=[1]), "start must have 2"),
        (lambda: mi.compare("X"), "system must be one of"),
        (lambda: mi.compare(X_AND_Y, []), "at least one method"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(mi.InputError, match=message):
        build()


def test_an_item_without_a_name_is_named_by_its_place():
    free = mi.Item(mi.Poisson(1), holding_cost=0, backorder_cost=1)
    with pytest.raises(ValueError, match=r"item 2: holding_cost must be above 0.*got 0"):
        mi.optimize(mi.Family([Y, free], major_cost=1), "federgruen")


def test_the_wrong_kind_of_thing_is_a_type_error():
    with pytest.raises(TypeError):
        mi.Poisson("3")


@pytest.mark.parametrize("five", [5.0, np.int32(5), np.float32(5), Fraction(5), Decimal(5)])
def test_any_kind_of_number_will_do(five):
    assert mi.CanOrder(0, 1, five) == (0, 1, 5)
    assert mi.Item(mi.Poisson(five), holding_cost=five) == mi.Item(mi.Poisson(5), holding_cost=5)


def test_a_policy_may_be_an_array():
    policy = [(2, 9, 15), (0, 3, 7)]
    assert mi.evaluate(X_AND_Y, np.array(policy, float)).cost == mi.evaluate(X_AND_Y, policy).cost


def test_mass_at_zero_thins_the_rate():
    assert mi.CompoundPoisson(4, {0: 0.5, 2: 0.5}) == mi.CompoundPoisson(2, {2: 1})


@pytest.mark.parametrize(
    "law",
    [
        stats.geom(0.3),
        stats.logser(0.9),
        stats.poisson(300),
        stats.randint(2, 6),
        stats.nbinom(2, 0.4, loc=1),
        stats.rv_discrete(values=([1, 200], [0.999, 0.001])),
    ],
)
def test_a_scipy_law_keeps_its_moments(law):
    demand = mi.CompoundPoisson(2, law)
    assert demand.mean == pytest.approx(2 * law.mean(), rel=1e-12)
    assert demand.variance == pytest.approx(2 * law.moment(2), rel=1e-12)
    assert demand.sizes.tail_mass < 1e-17


def test_systems_can_be_pickled_and_hashed():
    copy = pickle.loads(pickle.dumps(X_AND_Y))
    assert copy == X_AND_Y
    assert hash(copy) == hash(X_AND_Y)
