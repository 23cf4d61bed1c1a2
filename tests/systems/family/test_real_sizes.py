"""The short cuts for fast movers or many items that subjects share, against the plain way."""

import pytest

import mdp_inv as mi
from mdp_inv._systems.family.common import time_grid, turns
from mdp_inv._systems.family.decompositions import erlang
from mdp_inv._systems.family.total_demand import totals
from mdp_inv._systems.item.analysis import demand_laws
from tests.systems.family.cases import LUMPY
from validation.benchmarks.real_jobs import shop


@pytest.mark.parametrize(
    "policy", [[(60, 199, 200), (20, 139, 140)], mi.QS(150, [250, 160]), mi.RS(0.7, [250, 160])]
)
def test_transforms_and_integrals_agree_with_the_recursions(monkeypatch, policy):
    quick = mi.evaluate(LUMPY, policy)
    for module in (demand_laws, time_grid):
        monkeypatch.setattr(module, "_MOST_SIZES_BY_RECURSION", 10**9)
    monkeypatch.setattr(totals, "_MOST_SIZES_BY_COUNT", 10**9)
    plain = mi.evaluate(LUMPY, policy)
    assert quick.cost == pytest.approx(plain.cost, rel=1e-11)
    assert quick.fill_rate == pytest.approx(plain.fill_rate, rel=1e-11)


@pytest.mark.parametrize("method", ["van-eijs", "renewal", "erlang", "RS", "QS", "PsS"])
def test_moving_the_items_together_is_as_good(monkeypatch, method):
    family = shop(26)
    plain = mi.optimize(family, method).cost
    for module in (turns, erlang):
        monkeypatch.setattr(module, "MANY_ITEMS", 1)
    assert mi.optimize(family, method).cost < plain * (1.01 if method == "erlang" else 1.001)
