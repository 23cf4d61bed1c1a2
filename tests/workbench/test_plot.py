import io
import os
import pickle
import statistics
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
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


def test_a_path_of_policies_that_no_method_gives(ax):
    family = mi.Family(
        [replace(Y, name=x, unit_cost=1, fill_rate=0.9) for x in "ab"], major_cost=20
    )
    contract = mi.Contract(family, mi.Discount({12: 0.1}))
    lines = mi.plot.path(contract, mi.Miltenburg(), ax).lines
    assert [x.get_title() for x in ax.child_axes] == ["a", "b"]
    assert (lines[0].get_ydata() >= lines[1].get_ydata()).all()
    line = mi.Serial(mi.Poisson(2), holding_costs=[2, 1], lead_times=[1, 1], backorder_cost=4)
    lines = mi.plot.path(line, mi.EchelonRQ([3, 5], [2, 4]), Figure().subplots()).lines
    assert set(lines[2].get_ydata()) == {6, 7, 8, 9}


def independent(sizes):
    """Under (s, S) with unit demands, a position is uniform from s + 1 to S."""
    family = mi.Family([replace(Y, name=f"$_{x}$") for x in range(len(sizes))], major_cost=1)
    return mi.evaluate(family, [(0, 0, size) for size in sizes], "poisson")


def test_twelve_laws_are_panels_that_follow_their_axes(ax):
    sizes = range(5, 17)
    assert mi.plot.stationary(independent(sizes), ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("position", "share of time (approximate)")
    ax.set(xlim=(0, 20), position=(0.3, 0.2, 0.6, 0.5))
    ax.figure.draw_without_rendering()
    for size, law, panel in zip(sizes, ax.patches[1::2], ax.child_axes, strict=True):
        assert law.get_data().values == pytest.approx([1 / size] * size)
        assert panel.get_title() == rf"\$_{size - 5}\$"
        box = law.get_window_extent().transformed(panel.transAxes.inverted())
        assert (box.x0, box.x1, box.y0) == pytest.approx((0.5 / 20, (size + 0.5) / 20, 0))
        assert ax.bbox.padded(0.1).count_contains(panel.bbox.corners()) == 4
        assert panel.bbox.count_overlaps([x.bbox for x in ax.child_axes]) == 1


def test_unlike_laws_get_their_own_scales_and_a_second_plot_the_same_panels(ax):
    mi.plot.stationary(independent([2, 3, 4, 100]), ax)
    mi.plot.stationary(independent([2, 3, 8, 100]), ax)
    assert [x.get_xlim()[1] for x in ax.child_axes] == pytest.approx([2.5, 3.5, 8.5, 100.5], 0.06)
    assert ax.patches[1].get_linestyle() != ax.patches[-1].get_linestyle()


def test_a_plot_says_that_it_leaves_items_out(ax):
    mi.plot.relative_values(independent([3] * 9), ax, items=[0, 2, 4, 8])
    assert (len(ax.lines), len(ax.child_axes), notes(ax)) == (4, 4, "4 of 9 are drawn")


def study(errors, values=(1, 2, 3), **columns):
    """A sweep with these errors and gaps in per cent, by method. The values repeat as needed."""
    rows = []
    for method, own in errors.items():
        for place, error in enumerate(own):
            share = None if error is None else error / 100
            row = {"case": place, "major_cost": values[place % len(values)], "method": method}
            row |= {"error": share, "gap": share, "gap_to_bound": None, "gap_to_cheapest": None}
            row |= {"true_cost": 10, "true_by": "exact", "half_width": 0, "meets_targets": True}
            row |= {"failure": "too large" if error is None else None}
            rows.append(row | {key: column[place] for key, column in columns.items()})
    return mi.Sweep(rows=tuple(rows), grid={"major_cost": list(values)}, settings={})


def notes(ax):
    return " ".join(ax.get_legend().get_title().get_text().split())


def names(ax):
    return [x.get_text() for x in ax.get_legend().texts]


def test_errors_against_a_parameter_are_those_of_optimize_and_evaluate(ax):
    costs, rates = [20, 5], [1, 3]
    grid = {"major_cost": costs, f"{Y.name or 2}.rate": rates}
    table = mi.sweep(X_AND_Y, grid, ["federgruen"], optimal=False, workers=1)
    mi.plot.errors(table, ax, against="major_cost")

    def error(cost, rate):
        family = mi.Family([X, replace(Y, demand=mi.Poisson(rate))], major_cost=cost)
        found = mi.optimize(family, "federgruen")
        return 100 * (found.cost / mi.evaluate(family, found.policy).cost - 1)

    own = np.array([[error(cost, rate) for rate in rates] for cost in sorted(costs)])
    line, zero = ax.lines
    assert line.get_xydata() == pytest.approx(np.column_stack([[5, 20], own.mean(axis=1)]))
    assert np.array(ax.collections[0].get_segments())[..., 1] == pytest.approx(np.sort(own))
    assert list(zero.get_ydata()) == [0, 0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("major cost", "prediction error, %")


def test_errors_keep_their_sign_and_say_what_is_not_drawn(ax):
    table = study({"a": [-4, None, 1, 2, None, -3], "b": [0, 1e-11, 0], "c": [None]})
    line, _ = mi.plot.errors(table, ax, against="major_cost").lines
    assert line.get_ydata() == pytest.approx([-1, np.nan, -1], nan_ok=True)
    assert names(ax) == ["a"]
    assert notes(ax) == "mean and range left out: 3 failed rows no error: b"


def test_the_spread_has_every_point_and_the_quartiles(ax):
    own = np.random.default_rng(1).normal(1, 2, 3000).tolist()
    mi.plot.errors(study({"many": own, "_one$": [3], "exact": [0] * 9}), ax)
    many, one, exact = (x.get_offsets() for x in ax.collections)
    assert many[:, 0].tolist() == pytest.approx(own)
    assert (one.tolist(), set(exact[:, 0])) == ([[3, 1]], {0})
    box, median, _ = (x.get_xdata() for x in ax.lines)
    quartiles = statistics.quantiles(own, method="inclusive")
    assert [min(box), median[0], max(box)] == pytest.approx(quartiles)
    assert [x.get_text() for x in ax.get_yticklabels()] == ["many", r"_one\$", "exact"]


def test_a_simulated_true_cost_is_hollow_and_its_noise_is_given(ax):
    by = {"true_by": ["exact", "simulation", "exact"], "half_width": [0, 0.05, 0]}
    hollow, line, _ = mi.plot.errors(study({"a": [1, 20, 3]}, **by), ax, against="major_cost").lines
    assert (hollow.get_xydata().tolist(), hollow.get_markerfacecolor()) == ([[2, 20]], "w")
    assert line.get_markevery() == [True, False, True]
    assert names(ax) == ["a", "simulated: up to ±0.6 %"]  # 12 / 9.95 - 12 / 10


@pytest.mark.parametrize(
    ("errors", "scale", "label"),
    [
        ({"a": [1, 2, 30], "b": [0, 1e-9, 0]}, "linear", ""),
        ({"a": [1, 2, 30], "b": [0.001, -0.001, 0.002]}, "symlog", " (log scale beyond ±0.001)"),
        ({"a": [0.3, 0.2, 900]}, "symlog", " (log scale beyond 1)"),
        ({"a": [0, 1e-12, 0]}, "linear", ""),
    ],
)
def test_a_scale_is_linear_unless_that_hides_a_method(ax, errors, scale, label):
    mi.plot.errors(study(errors), ax)
    assert (ax.get_xscale(), ax.get_xlabel()) == (scale, "prediction error, %" + label)
    (low, high), every = ax.get_xlim(), np.concatenate(list(errors.values()))
    assert low < every.min() <= every.max() < high
    assert high >= 0.01


@pytest.mark.parametrize(
    ("values", "scale", "label"),
    [
        ([5, 10, 20, 40], "log", " (log scale)"),
        ([0, 1, 10, 100], "symlog", " (log scale beyond 1)"),
        ([1, 11, 21, 31], "linear", ""),
        ([-8, 1, 10, 100], "linear", ""),
    ],
)
def test_a_parameter_that_grows_by_factors_gets_a_log_scale(ax, values, scale, label):
    mi.plot.gaps(study({"a": [1, 2, 3, 4]}, values), ax)
    assert (ax.get_xscale(), ax.get_xlabel()) == (scale, "major cost" + label)
    assert (ax.get_yscale(), ax.get_ylabel()) == ("linear", "gap to the optimum, %")


def test_the_label_gives_a_scale_that_the_user_set(ax):
    ax.set_yscale("log")
    assert mi.plot.stationary(independent([3]), ax).get_ylabel().endswith("(log scale)")


@pytest.mark.parametrize("draw", [mi.plot.errors, mi.plot.gaps])
def test_a_bed_is_drawn_against_the_parts_of_its_names(draw):
    cases = ["poisson,L=2", "geometric,L=2", "poisson,L=1", "other"]
    table = replace(study({"a": [1, 2, 6, 9]}, case=cases), grid={})
    ax = draw(table, Figure().subplots(), against="L")
    assert ax.lines[0].get_xydata().tolist() == [[1, 6], [2, 1.5]]
    assert "1 row with no L" in notes(ax)
    ax = draw(table, Figure().subplots(), against="variant")
    assert ax.lines[0].get_ydata().tolist() == pytest.approx([3.5, 2])
    assert [x.get_text() for x in ax.get_xticklabels()] == ["poisson", "geometric"]
    with pytest.raises(mi.InputError, match=r"against must be one of .*'L'"):
        draw(table, against="p")


def test_gaps_to_a_bound_have_their_own_line_and_a_missed_target_a_cross(ax):
    bounds = {"gap": [0.01, None], "gap_to_bound": [None, 0.2], "meets_targets": [False, True]}
    cross, known, hollow, bound = mi.plot.gaps(study({"a": [1, 1]}, [1, 2], **bounds), ax).lines
    assert (cross.get_marker(), cross.get_xydata().tolist()) == ("x", [[1, 1]])
    assert known.get_ydata() == pytest.approx([1, np.nan], nan_ok=True)
    assert (bound.get_linestyle(), hollow.get_xydata().tolist()) == ("--", [[2, 20]])
    assert ax.get_ylabel() == "gap, % (dashed and hollow: to a bound)"


def test_methods_differ_without_colour_and_many_get_panels(ax):
    lines = mi.plot.gaps(study({x: [1, 2, 3] for x in "abcdef"}), ax).lines
    assert len({x.get_marker() for x in lines}) == 6
    ax = mi.plot.gaps(study({x: [1, 2, ord(x)] for x in "abcdefg"}), Figure().subplots())
    assert [x.get_title() for x in ax.child_axes] == list("abcdefg")
    assert {x.get_ylim() for x in ax.child_axes} == {ax.get_ylim()}
    assert ax.get_ylim()[1] > ord("g")


def test_the_regions_differ_in_grey_and_the_hatches_lie_on_them(ax):
    mesh = mi.plot.order_region(mi.evaluate(X_AND_Y, POLICY), ax=ax).collections[0]
    greys = mesh.to_rgba(np.arange(4))[:, :3] @ [0.299, 0.587, 0.114]
    assert (np.diff(greys) < 0).all()
    cells = cells_of(ax)
    assert len({x.get_hatch() for x in ax.patches}) == 2
    for kind, patch in enumerate(ax.patches, 1):
        inside = patch.get_path().contains_points(list(cells))
        assert inside.tolist() == [x == kind for x in cells.values()]


def test_a_sweep_with_no_error_says_why():
    bare = mi.sweep(X_AND_Y, {"major_cost": [5]}, {"mine": POLICY}, optimal=False, workers=1)
    with pytest.raises(mi.InputError, match="a bare policy predicts no cost"):
        mi.plot.errors(bare)
    with pytest.raises(mi.InputError, match="every row failed, the first with 'too large'"):
        mi.plot.errors(study({"a": [None]}))
    with pytest.raises(mi.InputError, match="errors takes the result of sweep"):
        mi.plot.errors(bare.rows)
    with pytest.raises(mi.InputError, match="ax must be one Matplotlib Axes, got str"):
        mi.plot.gaps(bare, "major_cost")


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("size", [(6.4, 4.8), (3.4, 2.6)])
@pytest.mark.parametrize("layout", [None, "constrained", "tight afterwards"])
def test_a_legend_is_on_the_page_and_off_the_data(size, layout):
    figure = Figure(size, layout=layout if layout == "constrained" else None)
    table = study({r"_$\bad$": [1, 2, 3], "two\nlines\x1b": [2, 3, 1], "long name " * 4: [3, 1, 2]})
    ax = mi.plot.errors(table, figure.subplots(), against="major_cost")
    if layout == "tight afterwards":
        figure.tight_layout()
    FigureCanvasAgg(figure).draw()
    box = ax.get_legend().get_window_extent()
    assert figure.bbox.count_contains(box.corners()) == 4
    assert not box.overlaps(ax.bbox)
    assert not box.overlaps(ax.xaxis.label.get_window_extent())
    assert names(ax)[:2] == [r"_\$\bad\$", r"two\nlines\x1b"]


def test_names_stay_text_under_tex(monkeypatch):
    from mdp_inv.plot._canvas import plain

    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)
    assert plain(r"5 % of a_b \x") == r"5 \% of a\_b \textbackslash{}x"


@pytest.mark.slow
def test_panels_can_be_pickled_and_saved_as_pdf():
    ax = mi.plot.path(X_AND_Y, POLICY, Figure().subplots())
    pickle.loads(pickle.dumps(ax.figure)).savefig(page := io.BytesIO(), format="pdf")
    assert page.getvalue().startswith(b"%PDF")


@pytest.mark.slow
def test_the_functions_are_at_home_in_the_package_which_loads_no_matplotlib():
    assert {getattr(mi.plot, x).__module__ for x in mi.plot.__all__} == {"mdp_inv.plot"}
    code = "import sys, mdp_inv.plot; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.slow
def test_the_example_draws_every_picture_of_the_manual(tmp_path):
    root = Path(__file__).parents[2]
    script = root / "examples" / "pictures.py"
    subprocess.run(
        [sys.executable, script, tmp_path], check=True, env=os.environ | {"MPLBACKEND": "agg"}
    )
    drawn = {x.name for x in tmp_path.iterdir()}
    assert drawn == {x.name for x in (root / "docs" / "pictures").iterdir()}
