"""Laws from scipy.stats, labelled tables, and copies."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import mdp_inv as mi
from validation.cases import X_AND_Y

newer = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy 1.16 has the newer style")


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: stats.Uniform(a=1, b=2), marks=newer),
        pytest.param(lambda: stats.truncate(stats.Normal(mu=2), lb=0), marks=newer),
        lambda: stats.rice(2),
        lambda: stats.f(5, 12),
    ],
)
def test_a_continuous_lead_time(make):
    item = mi.Item(mi.Poisson(2), holding_cost=1, lead_time=(law := make()))
    found = mi.evaluate(item, mi.SS(0, 1))
    quiet = integrate.quad(lambda t: law.pdf(t) * np.exp(-2 * t), *law.support(), epsabs=1e-12)[0]
    assert found.on_hand == pytest.approx(quiet, abs=1e-10)
    assert found.backorders == pytest.approx(2 * law.mean() - 1 + quiet, abs=1e-9)
    run = mi.simulate(item, mi.SS(0, 1), seed=0, precision=0.03)
    assert abs(run.cost - found.cost) < 2 * run.half_width.cost


@newer
def test_a_discrete_law_in_either_style():
    new, old = stats.Binomial(n=4, p=0.3), stats.binom(4, 0.3)
    for make in (mi.PerPeriod, lambda law: mi.CompoundPoisson(2, law), mi.RandomLeadTime):
        assert make(new).variance == pytest.approx(make(old).variance)
    with pytest.raises(mi.InputError, match="must be a discrete law"):
        mi.PerPeriod(stats.Uniform(a=1, b=2))


def test_a_listed_lead_time_need_not_be_whole():
    law = stats.rv_discrete(values=([0.5, 2], [0.5, 0.5]))
    assert mi.RandomLeadTime(law(loc=1)).law == ((1.5, 0.5), (3, 0.5))


def test_probabilities_in_single_precision():
    assert mi.PerPeriod(np.float32([0.1, 0.2, 0.7])).mean == pytest.approx(1.6)


def test_copies_are_checked():
    assert replace(mi.Poisson(2), rate=3) == mi.Poisson(3)
    assert mi.CanOrder(0, 2, 5)._replace(c=4) == (0, 4, 5)
    with pytest.raises(mi.InputError, match="c must be below S"):
        mi.CanOrder(0, 2, 5)._replace(c=5)


def test_labels_that_name_the_items_are_honoured():
    table = pd.DataFrame({"S": [7, 15], "s": [0, 2], "c": [3, 9]}, ["Y", "X"])
    result = mi.evaluate(X_AND_Y, table)
    assert result.policy == ((2, 9, 15), (0, 3, 7))
    assert result.value(pd.Series({"Y": 3, "X": 9})) == result.value((9, 3))
    floors = pd.Series({"Y": 9, "X": 0})
    assert mi.optimize(X_AND_Y, "independent", min_s=floors).policy[1].s == 9
    rates, holding = pd.Series({"a": 1, "b": 2}), pd.Series({"b": 5, "a": 3})
    assert list(mi.ConstantDemand(rates, holding_costs=holding, major_cost=1).holding_costs) == [
        3,
        5,
    ]
