from dataclasses import replace

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.lost_sales.analysis import by_position, table_law

MEASURES = ("cost", "fill_rate", "ready_rate", "cycle_service", "on_hand", "order_rate")


@pytest.mark.parametrize("seed", range(8))
def test_the_figures_without_a_matrix_are_those_of_the_chain_written_out(seed, monkeypatch):
    random = np.random.default_rng(seed)
    item = mi.Item(
        mi.Poisson(random.uniform(1, 3)),
        holding_cost=1,
        shortage_cost=9,
        order_cost=seed % 3,
        unit_cost=seed % 2,
        lead_time=(2 + seed % 3) / 2,
        lost_sales=True,
    )
    top = int(random.integers(3, 9))
    policy = mi.SS(top - 1, top, 0.5) if seed % 2 else mi.CappedBaseStock(top, 2, 0.5)
    written_out = mi.evaluate(item, policy)
    monkeypatch.setattr(by_position, "_FEW_STATES", 0)
    found = mi.evaluate(item, policy)
    assert isinstance(found._space, by_position._WrittenOutIfAsked)
    assert abs(found.cost - written_out.cost) <= found.error_bound < 1e-9
    for name in MEASURES:
        assert getattr(found, name) == pytest.approx(getattr(written_out, name), rel=1e-10), name
    assert np.array_equal(found.relative_values, written_out.relative_values)


def test_a_chain_that_does_not_settle_is_written_out(monkeypatch):
    item = replace(mi.beds.load("zipkin")["poisson,p=4,L=4"], shortage_cost=9)
    quick = mi.optimize(item, "base-stock", review_period=1)
    monkeypatch.setattr(table_law, "_MOST_STEPS", 5)
    slow = mi.evaluate(item, quick.policy)
    assert quick.exact
    assert type(slow._space) is not type(quick._space)
    assert slow.cost == pytest.approx(quick.cost, rel=1e-10)
