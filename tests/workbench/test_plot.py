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
        mi.plot.order_region(mi.evaluate(X_AND_Y, POLICY), ax=ax)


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
