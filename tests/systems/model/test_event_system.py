"""A new system that is written as events is one class and one line. This one has a known twin."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.model.event_system.description import NamedRule
from mdp_inv._systems.model.event_system.system import EventSystem, kind_of_events
from mdp_inv._systems.registry import KINDS


@dataclass(frozen=True)
class Shop(EventSystem):
    demand: Any
    order_cost: float

    _fields, _choices = ("net stock",), ("orders",)
    _rules: ClassVar = {
        "sS": NamedRule(
            mi.SS,
            lambda x, states: [(x.S - states[:, 0]) * (states[:, 0] <= x.s)],
            lambda _: [(0, 1)],
        )
    }
    _prices = property(lambda x: {"holding": 1, "backorder": 9, "ordering": x.order_cost})
    _mean_demand = property(lambda x: x.demand.mean)

    def _first_ranges(self):
        return {"net stock": range(-1, 2), "orders": range(3)}

    def _events(self, ranges):
        def buy(state, units):
            return (state[0] + units,), {"ordering": units > 0}

        def sell(state, demand):
            net = state[0] - demand
            owed = np.maximum(-net, 0)
            amounts = {"holding": net + owed, "backorder": owed}
            return (net,), amounts | {"shortage": np.minimum(owed, demand)}

        return [mi.Choose(ranges["orders"], buy), mi.Draw(self.demand, sell)]


SHOP = Shop(mi.Poisson(2), order_cost=6)
TWIN = mi.Item(mi.Poisson(2), holding_cost=1, backorder_cost=9, order_cost=6, charge="period-end")


@pytest.fixture(autouse=True)
def _registered():
    KINDS.append(kind := kind_of_events("shop", Shop))
    yield
    KINDS.remove(kind)


@pytest.mark.parametrize("method", ["optimal", "sS"])
@pytest.mark.parametrize("options", [{}, {"discount": 0.9, "start": -30}])
def test_the_box_and_the_levels_are_found(method, options):
    ours, twin = (
        mi.optimize(SHOP, method, **options),
        mi.optimize(TWIN, "sS", review_period=1, **options),
    )
    for name in (
        "cost",
        "discounted_cost" if options else "cost",
        "fill_rate",
        "holding_cost",
        "order_rate",
    ):
        assert getattr(ours, name) == pytest.approx(getattr(twin, name), rel=1e-8)
    assert ours.exact
    for state in (-70, -9, 3, 60):
        assert ours.order(state) == twin.order(state)
        assert ours.value(state) - ours.value(0) == pytest.approx(twin.value(state) - twin.value(0))


def test_a_rule_with_an_endless_tail_and_one_that_drifts():
    rule = mi.Rule(lambda state: min(max(5 - state[0], 0), 3))
    wide = mi.evaluate(SHOP.to_model(box=[(-150, 5)]), rule)
    assert mi.evaluate(SHOP, rule).cost == pytest.approx(wide.cost, rel=1e-8)
    with pytest.raises(mi.TooLargeError, match="do not end: field 0 passes -"):
        mi.evaluate(SHOP, mi.Rule(lambda _: 1))


def test_files_sweeps_and_oracles(tmp_path):
    mi.save(SHOP, tmp_path / "shop.toml")
    assert mi.read_system(tmp_path / "shop.toml") == SHOP
    cost = mi.evaluate(TWIN, mi.SS(1, 6, 1)).cost
    rows = mi.sweep(SHOP, {"order_cost": [6], "demand.rate": [2]}, {"x": mi.SS(1, 6)}, workers=1)
    assert next(iter(rows))["true_cost"] == pytest.approx(cost)
    assert mi.oracle(SHOP, mi.SS(1, 6))["cases"][0]["cost"] == pytest.approx(cost)
    assert mi.simulate(SHOP, mi.SS(1, 6), seed=0, precision=0.01).cost == pytest.approx(
        cost, rel=0.02
    )
