"""Shapes, and the best S for each."""

from dataclasses import replace

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.family.common.placement import best_tops
from mdp_inv._systems.family.common.shapes import levels_at_zero, levels_of, shapes_of
from mdp_inv._systems.item.analysis.stock import Stock
from validation.cases import X


def test_shapes_and_levels_are_one_to_one():
    levels = ((-2, 1, 4), (3, 3, 9))
    assert shapes_of(levels).tolist() == [[6, 3, 4], [6, 6, 9]]
    assert levels_of(shapes_of(levels)) == levels
    assert levels_at_zero(shapes_of(levels)[:, :2]) == (mi.CanOrder(-6, -3, 0), (-6, -6, 0))
    assert levels_at_zero(np.array([[3, 0]])) is levels_at_zero(np.array([[3, 4]])) is None


@pytest.mark.parametrize(("rows", "span"), [(1, 6), (3, 6), (2, 120)])
@pytest.mark.parametrize(("target", "floor"), [(None, None), (0.99, None), (None, 12)])
def test_the_best_top_is_that_of_a_scan(rows, span, target, floor):
    stock = Stock(replace(X, fill_rate=target))
    shares, tops = np.random.default_rng(span).dirichlet(np.ones(span), rows), np.arange(-5, 200)
    positions = (tops[:, None] - np.arange(span)).ravel()
    costs = shares @ stock.cost_rates(positions).reshape(-1, span).T
    shorts = shares @ stock.rates(positions).short.reshape(-1, span).T
    costs[shorts > (1 - (target or 0)) * stock.demand_rate + 1e-12] = np.inf
    if floor is not None:
        costs[:, tops - span < floor] = np.inf
    found, least = best_tops(stock, shares, floor)
    assert found.tolist() == tops[costs.argmin(axis=1)].tolist()
    assert least == pytest.approx(costs.min(axis=1), rel=1e-11)
