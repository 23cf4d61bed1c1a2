"""Runs in which events that are seldom seen carry much of the cost, or all of a measure."""

import math

import pytest

import mdp_inv as mi
from mdp_inv._simulation import discounted, run


def item(demand, backorder_cost=9, **changes):
    usual = {"holding_cost": 1, "order_cost": 5, "lead_time": 1}
    return mi.Item(demand, backorder_cost=backorder_cost, **usual | changes)


def lost(demand, shortage_cost):
    return item(demand, 0, shortage_cost=shortage_cost, lost_sales=True)


def beside_another(own):
    return mi.Family([own, item(mi.Poisson(1))], major_cost=10)


CASES = {
    "dear backorders": (item(mi.Poisson(4), 1e5), mi.SS(14, 20)),
    "a large demand": (item(mi.CompoundPoisson(1, {1: 0.9999, 1000: 0.0001})), mi.SS(2, 6)),
    "a family's dear backorders": (
        beside_another(item(mi.Poisson(2), 1e4)),
        [(8, 10, 14), (0, 2, 5)],
    ),
    "a family's large demand": (
        beside_another(item(mi.CompoundPoisson(1, {1: 0.9998, 300: 0.0002}))),
        [(2, 4, 7), (0, 2, 5)],
    ),
    "dear lost sales": (lost(mi.Poisson(2), 1e4), mi.BaseStock(14, review_period=1)),
    "a large lost sale": (
        lost(mi.PerPeriod({1: 0.5, 2: 0.49998, 2000: 0.00002}), 9),
        mi.BaseStock(4, review_period=1),
    ),
    "dear stock": (item(mi.Poisson(10), 1, holding_cost=1e4), mi.SS(-3, 2)),
    "a long lead time": (item(mi.Poisson(4), lead_time={1: 0.9995, 30: 0.0005}), mi.SS(5, 12)),
}


def misses(system, policy, seeds, measure="cost", **options):
    """In half-widths."""
    exact = getattr(mi.evaluate(system, policy, **options), measure)
    runs = [mi.simulate(system, policy, seed=seed, precision=0.01, **options) for seed in seeds]
    return [abs(getattr(x, measure) - exact) / getattr(x.half_width, measure) for x in runs]


@pytest.fixture
def impatient(monkeypatch):
    for module in (run, discounted):
        monkeypatch.setattr(module, "PATIENCE", 0)


@pytest.mark.parametrize("name", ["dear backorders", "a large demand"])
def test_a_run_goes_on_until_it_has_seen_them(name, caplog):
    assert max(misses(*CASES[name], [0])) < 1.5
    assert not caplog.records


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_intervals_cover(name):
    found = sorted(misses(*CASES[name], range(12)))
    assert found[-3] < 1
    assert found[-1] < 2


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(
    ("system", "policy", "options"),
    [
        (*CASES["dear backorders"], {}),
        (item(mi.CompoundPoisson(1, {1: 1 - 1e-8, 10**6: 1e-8}), 99), mi.SS(7, 12), {}),
        (item(mi.Poisson(4), lead_time={1: 1 - 1e-6, 10**4: 1e-6}), mi.SS(5, 12), {}),
        (item(mi.Normal(10, 2), 1e8), mi.RQ(19, 10), {}),
        (item(mi.Poisson(2), 1e6), mi.SS(15, 19, 1), {"discount_rate": 0.1}),
    ],
)
def test_a_run_that_cannot_see_them_widens_its_interval_and_says_so(
    system, policy, options, caplog
):
    measure = "discounted_cost" if options else "cost"
    assert max(misses(system, policy, [0], measure, **options)) < 1
    assert "wider than precision=0.01" in caplog.text


@pytest.mark.parametrize(
    "measure", ["fill_rate", "ready_rate", "cycle_service", "backorders", "waiting_time"]
)
def test_a_measure_of_shortages_that_cost_nothing_has_an_interval(measure):
    assert max(misses(item(mi.Poisson(4), 0), mi.SS(15, 21), range(3), measure)) < 1


def test_an_item_that_cannot_run_out_is_not_allowed_for():
    found = mi.simulate(item(mi.Poisson(4), 1e12, lead_time=0), mi.SS(0, 6), seed=0, precision=0.01)
    assert (found.half_width.fill_rate, found.half_width.backorder_cost) == (0, 0)


def test_an_ordinary_run_is_as_without_the_allowance(monkeypatch):
    def simulated():
        return mi.simulate(item(mi.Poisson(4)), mi.SS(3, 11), seed=1, precision=0.01).to_dict()

    widened = simulated()
    monkeypatch.setattr("mdp_inv._simulation.replications.widened", lambda found, *_: found)
    assert simulated() == widened


def test_freight_that_is_seldom_paid():
    """An order is of one unit, and pays, only if the period had one customer."""
    family = mi.Family([item(mi.Poisson(12), unit_cost=1)], major_cost=1)
    policy = mi.RS(1, [32])
    contract = mi.Contract(family, mi.Freight(1e4, free_from=1.5))
    exact = mi.evaluate(family, policy).cost + 1e4 * 12 * math.exp(-12)
    for seed in range(3):
        found = mi.simulate(contract, policy, seed=seed, precision=0.01)
        assert abs(found.cost - exact) < 1.5 * found.half_width.cost
