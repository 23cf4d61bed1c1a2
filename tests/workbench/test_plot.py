import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y

POLICY = [(2, 9, 15), (0, 3, 7)]


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.subplots()
    figure.draw_without_rendering()


def test_stationary_laws_with_names_that_look_like_markup(ax):
    family = mi.Family([replace(X, name=r"$\nonsense$"), replace(Y, name="_y")], major_cost=20)
    result = mi.evaluate(family, POLICY)
    mi.plot.stationary(result, ax)
    assert ax.patches[-1].get_data().values == pytest.approx(result.position[1].probabilities)
    assert len(ax.get_legend().get_texts()) == 2


def test_relative_values(ax):
    result = mi.evaluate(X_AND_Y, POLICY, "poisson")
    drawn = dict(mi.plot.relative_values(result, ax).lines[1].get_xydata())
    assert (drawn[3], drawn[7]) == (result.value((15, 3)), 0)
    assert "approximate" in ax.get_ylabel()


def test_the_order_region(ax):
    best = mi.optimize(X_AND_Y, "optimal")
    drawn = mi.plot.order_region(best, POLICY, ax).collections[0].get_array().T.ravel()
    assert drawn.tolist() == [np.sign(best.order(state)) @ [1, 2] for state in best.states]
    with pytest.raises(mi.InputError, match="for two items"):
        mi.plot.order_region(mi.optimize(X_AND_Y, "RS"), ax=ax)


def cells_of(ax):
    """What a map shows at the middle of each cell."""
    mesh = ax.collections[0]
    middles = (mesh.get_coordinates()[:-1, :-1] + 0.5).reshape(-1, 2).tolist()
    return dict(zip(map(tuple, middles), mesh.get_array().ravel(), strict=True))


@pytest.mark.parametrize("policy", [POLICY, mi.Periodic(POLICY, 1)])
def test_the_order_region_of_a_can_order_policy(ax, policy):
    cells = cells_of(mi.plot.order_region(mi.evaluate(X_AND_Y, policy), ax=ax))
    assert cells.keys() >= {(1, -1), (15, 7)}
    assert cells == {(x, y): (x <= 2 or y <= 0) * ((x <= 9) + 2 * (y <= 3)) for x, y in cells}


def test_the_orders_of_a_horizon(ax):
    lots = mi.LotSizing([mi.Poisson(2)] * 3, order_cost=2, holding_cost=1, backorder_cost=4)
    levels = [(3, 9), (-4, 2), (0, 5)]
    cells = cells_of(mi.plot.order_region(mi.evaluate(lots, levels), ax=ax))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("period", "stock")
    assert cells.keys() >= {(0, -5), (2, 9)}
    for (period, stock), order in cells.items():
        s, S = levels[int(period)]
        assert order == (S - stock) * (stock <= s)


@pytest.mark.parametrize(
    ("policy", "deliveries"),
    [
        (mi.Grouped([1, 0], [1.5, 1]), [1.5, 3, 4.5]),
        (mi.Cyclic(0.5, [2, 3], [1, 2]), [1, 2.5, 4, 5.5]),
        (mi.Cyclic(0.5, [2, 3], [0, 2], [(1, 5, 2)]), [0.5, 1, 3.5, 4]),
    ],
)
def test_a_path_of_constant_demand(ax, policy, deliveries):
    system = mi.ConstantDemand([4, 9], holding_costs=1, major_cost=1)
    lines = mi.plot.path(system, policy, ax, duration=6).lines[1:-1:2]
    means = [line.get_ydata().mean() for line in lines]
    assert means == pytest.approx(mi.evaluate(system, policy).on_hand, rel=0.005)
    times, stock = lines[1].get_xydata()[:-1].T
    assert times[1:][np.diff(stock) > 0] == pytest.approx(deliveries, abs=0.004)


def test_gaps(ax):
    table = mi.sweep(X_AND_Y, {"major_cost": [20, 5]}, ["QS"], workers=1)
    line = mi.plot.gaps(table, ax).lines[-1]
    assert (
        line.get_xydata().tolist() == [[row["major_cost"], 100 * row["gap"]] for row in table][::-1]
    )


def test_a_path_shows_the_stock_one_lead_time_behind(ax):
    position, stock = (
        line.get_ydata() for line in mi.plot.path(Y, mi.SS(1, 9), ax, duration=20).lines[:2]
    )
    assert set(position) == set(range(2, 10))
    orders, deliveries = (np.flatnonzero(np.diff(own) > 0) for own in (position, stock))
    assert set(orders[orders < 1890] + 100) <= set(deliveries)


def test_the_example_draws_every_picture(tmp_path):
    script = Path(__file__).parents[2] / "examples" / "pictures.py"
    subprocess.run(
        [sys.executable, script, tmp_path], check=True, env=os.environ | {"MPLBACKEND": "agg"}
    )
    assert len(list(tmp_path.glob("*.png"))) == 5
