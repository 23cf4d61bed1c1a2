from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.lost_sales.analysis import box, optimum
from mdp_inv._systems.lost_sales.analysis.period import Period
from validation.reference.lost_sales import least_cost

ITEM = mi.beds.load("zipkin")["poisson,p=4,L=4"]
LAWS = [[0, 0, 1], [0.8, 0.2], [0.5, 0, 0, 0, 0.5], [0.3, 0.5, 0.2], [0.7, 0.1, 0.1, 0, 0, 0.1]]


def test_the_box_has_just_the_states_within_its_sums():
    own = box.Box(Period(ITEM, 1), 9, 4, [4, 6, 7])
    every = np.array(list(product(range(12), *[range(6)] * 3)))
    latest = every[:, ::-1].cumsum(axis=1)
    inside = (latest <= [4, 6, 7, 9]).all(axis=1) & (every[:, 1:] <= 4).all(axis=1)
    places = own.places(every)
    assert sorted(places[inside]) == list(range(own.count))
    assert (places[~inside] == -1).all()
    expected = every[inside, 0], every[inside, 1], latest[inside, -1]
    assert np.array_equal(own.describe(places[inside]), expected)


@pytest.mark.parametrize(("law", "lead"), list(product(LAWS, (1, 2, 4))))
def test_limits_on_partial_sums_leave_the_optimum_as_it_is(law, lead, monkeypatch):
    item = replace(ITEM, demand=mi.PerPeriod(law), lead_time=lead, shortage_cost=10.5, unit_cost=1)
    roomy = mi.optimize(item, "optimal", review_period=1)
    monkeypatch.setattr(optimum, "_ROOMY", 0)
    tight = mi.optimize(item, "optimal", review_period=1)
    assert len(tight.states) < len(roomy.states)
    assert tight.cost == pytest.approx(least_cost(np.array(law), 9.5, lead) + item.demand.mean)
    assert tight.cost == pytest.approx(mi.evaluate(item, tight.policy).cost)
    for state in roomy.states[:: len(roomy.states) // 9 + 1]:
        assert tight.value(state) == pytest.approx(roomy.value(state), abs=1e-7)


def test_threads_and_pieces_do_not_change_the_result(monkeypatch):
    def figures(threads):
        monkeypatch.setattr(box.Box, "threads", threads)
        best = mi.optimize(ITEM, "optimal", review_period=1)
        return best, [best.cost, best.fill_rate, best.cycle_service, best.position.mean]

    best, alone = figures(1)
    assert figures(3)[1] == alone
    monkeypatch.setattr(box, "_PIECE", 1000)
    assert figures(1)[1] == pytest.approx(alone, rel=1e-13)
    written_out = mi.evaluate(ITEM, best.policy)
    assert alone[2:] == pytest.approx([written_out.cycle_service, written_out.position.mean])
