"""Each short cut for fast movers or many items, against the plain way."""

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi
from mdp_inv._systems.family.common import time_grid, turns
from mdp_inv._systems.family.decompositions import erlang
from mdp_inv._systems.family.periodic import larger_units as coarse
from mdp_inv._systems.family.total_demand import qs as total_demand
from mdp_inv._systems.item.analysis import demand_laws
from validation.benchmarks import real_jobs
from validation.benchmarks.real_jobs import shop

LUMPY = mi.Family(
    [
        mi.Item(mi.fit_demand(x, y), holding_cost=1, backorder_cost=9, lead_time=1)
        for x, y in ((100, 5e3), (60, 4e3))
    ],
    major_cost=60,
)


@pytest.mark.parametrize("span", [1e-4, 0.3, 40])
@pytest.mark.parametrize(("mean", "variance"), [(2000, 5e5), (5, 5e3)])
def test_a_long_law_is_negative_binomial(mean, variance, span):
    demand = mi.fit_demand(mean, variance)
    law = demand_laws.demand_in(demand, span)
    exact = stats.nbinom(span * mean**2 / (variance - mean), mean / variance)
    assert np.abs(law.probabilities - exact.pmf(law.values)).sum() < 1e-12
    assert (law.mean, law.variance) == pytest.approx((span * mean, span * variance), rel=1e-11)
    so_far = demand_laws.demand_so_far(demand, span, 1, law)
    assert so_far.mean == pytest.approx(span * mean / 2, rel=1e-11)


@pytest.mark.parametrize(
    "policy", [[(60, 199, 200), (20, 139, 140)], mi.QS(150, [250, 160]), mi.RS(0.7, [250, 160])]
)
def test_transforms_and_integrals_agree_with_the_recursions(monkeypatch, policy):
    quick = mi.evaluate(LUMPY, policy)
    for module in (demand_laws, time_grid):
        monkeypatch.setattr(module, "_MOST_SIZES_BY_RECURSION", 10**9)
    monkeypatch.setattr(total_demand, "_MOST_SIZES_BY_COUNT", 10**9)
    plain = mi.evaluate(LUMPY, policy)
    assert quick.cost == pytest.approx(plain.cost, rel=1e-11)
    assert quick.fill_rate == pytest.approx(plain.fill_rate, rel=1e-11)


def test_a_period_from_larger_units_is_as_good(monkeypatch):
    quick = mi.optimize(LUMPY, "RS").cost
    assert coarse.coarsened(LUMPY) is not LUMPY
    monkeypatch.setattr(coarse, "_UNITS_PER_LUMP", 10**9)
    assert quick == pytest.approx(mi.optimize(LUMPY, "RS").cost, rel=1e-4)


@pytest.mark.parametrize("method", ["van-eijs", "renewal", "erlang", "RS", "QS", "PsS"])
def test_moving_the_items_together_is_as_good(monkeypatch, method):
    family = shop(26)
    plain = mi.optimize(family, method).cost
    for module in (turns, erlang):
        monkeypatch.setattr(module, "MANY_ITEMS", 1)
    assert mi.optimize(family, method).cost < plain * (1.01 if method == "erlang" else 1.001)


def test_both_builders_give_one_model(monkeypatch):
    monkeypatch.setattr(real_jobs, "WIDTH", 5)
    made = []
    monkeypatch.setattr(mi.MDP, "_from_process", classmethod(_keeping(mi.MDP._from_process, made)))
    real_jobs.build_by_state()(), real_jobs.build_by_array()()
    plain, whole = map(mi.solve, made)
    assert plain.gain[0] == pytest.approx(whole.gain[0], rel=1e-12)
    assert plain.action((0, 2, 3)) == whole.action((0, 2, 3))


def _keeping(build, made):
    return lambda _, process: made.append(build(process)) or made[-1]


@pytest.mark.parametrize(
    ("states", "after", "chance", "words"),
    [
        ([0, 1, 5], lambda x: x + 1, 1, "action 'go': state 1 leads to 2, which is not in"),
        ([0, 0], lambda x: x, 1, "must all differ"),
        ([0, 1], lambda x: x / 3, 1, "whole numbers"),
        ([0, 1], lambda x: x, 0.5, "must sum to 1"),
        ([[0, 1], [1, 0]], lambda x: x[:, :1], 1, "must have the shape"),
        ([0, 1], lambda x: x, [1, 1, 1], "one for each of the 2 states"),
    ],
)
def test_the_array_builder_names_a_fault(states, after, chance, words):
    with pytest.raises(mi.InputError, match=words):
        mi.MDP.from_array_functions(states, ["go"], lambda x, _: [(after(x), chance)], lambda *_: 1)
