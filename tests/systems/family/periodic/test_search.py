from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._model.results import Step
from mdp_inv._systems.family.periodic import larger_units as coarse
from mdp_inv._systems.family.periodic import search
from mdp_inv._systems.family.periodic.period_search import Trial, search_periods
from tests.systems.family.cases import LUMPY, TARGETS, by_period, cheapest_of, weekly
from validation.cases import X_AND_Y, X, Y


@pytest.mark.parametrize("family", [X_AND_Y, TARGETS], ids=["costs", "targets"])
def test_no_period_on_a_fine_grid_beats_rs(family):
    best = min(
        cheapest_of(family, lambda S, T=T: mi.RS(T, [S, S])) for T in np.arange(1, 2.3, 0.04)
    )
    found = mi.optimize(family, "RS")
    assert best * 0.995 < found.cost <= best * (1 + 1e-6)


def test_pss_says_when_continuous_review_would_do_better():
    assert "continuous review" in mi.optimize(mi.Family([Y], major_cost=20), "PsS").notes[0]


@pytest.mark.parametrize(
    "family", [mi.Family([X, Y], major_cost=60), TARGETS], ids=["costs", "targets"]
)
def test_no_nearby_levels_or_period_beat_pss(family):
    found = mi.optimize(family, "PsS")
    period, s, S = found.policy.review_period, np.array(found.policy.s), np.array(found.policy.S)
    assert found.cost == pytest.approx(found.history[-1].cost)
    for unit, ds, dS, stretch in product(np.eye(2), (-1, 0, 1), (-1, 0, 1), (0.97, 1, 1.03)):
        tops = S + dS * unit
        other = mi.evaluate(
            family, mi.PsS(period * stretch, np.fmin(s + ds * unit, tops - 1), tops)
        )
        met = all(other.fill_rate >= [item.fill_rate or 0 for item in family.items])
        assert not met or other.cost >= found.cost * (1 - 1e-9)


def test_a_multiple_without_its_period_names_both():
    item = mi.Item(mi.Poisson(2), order_cost=5, holding_cost=2, backorder_cost=7)
    with pytest.raises(mi.InputError, match="multiples=2 needs the review_period"):
        mi.optimize(mi.Family([item, item], major_cost=5), "RS", multiples=2)


def test_multiples_help_an_item_that_is_dear_to_order():
    family = mi.Family([X, replace(Y, order_cost=200)], major_cost=5)
    common, spread = (mi.optimize(family, "RS", multiples=flag) for flag in (False, True))
    assert common.policy.multiples == (1, 1)
    assert spread.policy.multiples[1] > 3
    assert spread.cost < 0.9 * common.cost


def test_many_items_under_short_reviews_each_pay_for_ordering_alone():
    family, options = weekly("50D_CaseLM"), {"review_period": 1 / 52}
    assert (
        mi.optimize(family, "PsS", **options).cost
        <= mi.optimize(family, "independent", **options).cost
    )


def test_a_period_from_larger_units_is_as_good(monkeypatch):
    quick = mi.optimize(LUMPY, "RS").cost
    assert coarse.coarsened(LUMPY) is not LUMPY
    monkeypatch.setattr(coarse, "_UNITS_PER_LUMP", 10**9)
    assert quick == pytest.approx(mi.optimize(LUMPY, "RS").cost, rel=1e-4)


def spare_parts():
    parts = [(20, 600, 0.007), (90, 3600, 0.008)]
    costs = {"order_cost": 5, "lead_time": 7, "fill_rate": 0.95}
    items = [mi.Item(mi.fit_demand(x, y), holding_cost=h, **costs) for x, y, h in parts]
    return mi.Family(items, major_cost=50)


def test_few_trials_find_the_period_of_lumpy_items_under_targets(monkeypatch):
    family, periods, rs_at = spare_parts(), [], search.rs_at
    monkeypatch.setattr(search, "rs_at", lambda x, T: periods.append(T) or rs_at(x, T))
    found = mi.optimize(family, "RS")
    monkeypatch.undo()
    assert len(periods) < 15
    assert min(found.fill_rate) >= 0.95 - 1e-9
    for stretch in np.linspace(0.9, 1.1, 30):
        other = mi.optimize(family, "RS", review_period=stretch * found.policy.review_period)
        assert found.cost <= other.cost


@pytest.mark.parametrize(
    ("cost", "best"),
    [
        pytest.param(lambda x: 100 + (x - 0.4) ** 2, 0.4, id="between two octaves"),
        pytest.param(lambda x: min(101 + x**2, 100 + (x + 10) ** 2 / 50), -10, id="past a hump"),
        pytest.param(lambda x: min(1 + x**2 / 100, 0.9 + abs(x + 1.5)), -1.5, id="large jumps"),
    ],
)
def test_slow_trials_find_the_dip_of_a_known_curve(cost, best):
    def trial_at(period):
        return Trial(Step(period, cost(np.log2(period))))

    found = search_periods(spare_parts(), trial_at, 1.0, slow=True)[-1]
    assert np.log2(found.policy) == pytest.approx(best, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["RS", "PsS"])
def test_the_walk_is_about_as_good_as_branch_and_bound(method, monkeypatch):
    walked = mi.optimize(spare_parts(), method).cost
    monkeypatch.setattr(coarse, "_MANY_SIZES", 10**9)
    assert walked <= mi.optimize(spare_parts(), method).cost * (1 + 1e-4)


def test_the_descent_from_the_start_keeps_to_the_floor():
    family = by_period(np.random.default_rng(0), 2)
    options = {"review_period": 0.5, "discount_rate": 0.3}
    floor = max(mi.optimize(family, "PsS", every=1, **options).policy.s) + 2
    assert min(mi.optimize(family, "PsS", every=1, min_s=floor, **options).policy.s) == floor
