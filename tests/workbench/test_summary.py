"""A sweep's summary, and its table for a paper."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mdp_inv as mi
from mdp_inv._workbench.files.columns import columns_of
from mdp_inv._workbench.sweeps.cases import failed

ITEMS = Path(__file__).parents[2] / "examples" / "items.csv"
FAMILY = mi.read_family(ITEMS, major_cost=20)
GRID = {"major_cost": [80, 5], "nuts.rate": [1, 2.5]}


@pytest.fixture(scope="module")
def study():
    methods = {"federgruen": "federgruen", "erlang": "erlang", "bare": [(2, 9, 15), (0, 3, 7)]}
    return mi.sweep(FAMILY, GRID, methods, workers=1, progress=False)


def made_of(*rows, grid=None):
    """A sweep with these figures, and otherwise those of an exact method."""
    usual = failed(None) | {"method": "m", "true_cost": 1.0, "true_by": "exact", "half_width": 0.0}
    rows = [usual | {"case": f"c{number}"} | row for number, row in enumerate(rows)]
    return mi.Sweep(rows=tuple(rows), grid=grid or {}, settings={})


def body(result, tmp_path):
    mi.save(result, tmp_path / "t.tex")
    lines = (tmp_path / "t.tex").read_text().split("\\hline\n")[2].splitlines()
    return [line.removesuffix(r" \\").replace("$", "").split(" & ") for line in lines]


@pytest.mark.parametrize("by", [[], ["major_cost"], ["nuts.rate", "major_cost"]])
def test_the_figures_are_those_of_pandas(study, by):
    rows = study.to_frame().assign(error=lambda x: x.error.astype(float).abs())
    expected = rows.groupby([*by, "method"]).agg(
        cases=("gap", "size"),
        mean_error=("error", "mean"),
        worst_error=("error", "max"),
        mean_gap=("gap", "mean"),
        worst_gap=("gap", "max"),
    )
    frame = study.summary(by).to_frame()
    assert list(frame)[: len(by) + 6] == [*by, "method", *expected]
    found = frame.set_index([*by, "method"]).sort_index()[list(expected)]
    pd.testing.assert_frame_equal(found, expected, rtol=1e-12, atol=0)
    assert all(frame[key].is_monotonic_increasing for key in by[:1])


def test_the_worst_case_is_the_one_named(study):
    for line in study.summary().rows[:2]:
        point = dict(part.split("=") for part in line["worst_error_case"].split(", "))
        grid = {key: [float(value)] for key, value in point.items()}
        (row,) = mi.sweep(FAMILY, grid, [line["method"]], workers=1, progress=False)
        assert abs(row["error"]) == pytest.approx(line["worst_error"])
        assert line["worst_error_case"] in str(study.summary())


def test_close_points_are_told_apart():
    rows = [{"case": x, "a": 1 + x * 1e-8, "b": 1 / (3 - x), "gap": -x} for x in range(2)]
    (line,) = made_of(*rows[::-1], grid={"a": [], "b": []}).summary()
    assert line["worst_gap_case"] == "a=1, b=0.333333"
    rows[1]["gap"] = 1
    assert made_of(*rows, grid={"a": []}).summary().rows[0]["worst_gap_case"] == "a=1.00000001"


def test_a_summary_is_pickled_under_a_name_that_lasts(study):
    stored = pickle.dumps(study.summary())
    assert (b"_workbench" in stored, pickle.loads(stored).rows) == (False, study.summary().rows)


def test_errors_of_opposite_signs_do_not_cancel():
    (line,) = made_of({"error": 0.02, "gap": 0.3}, {"error": -0.04, "gap": 0.1}).summary()
    assert (line["mean_error"], line["worst_error"]) == pytest.approx((0.03, 0.04))
    assert (line["worst_error_case"], line["worst_gap_case"]) == ("c1", "c0")


def test_a_gap_says_what_it_is_taken_to():
    mixed = made_of({"gap": 0.1}, {"gap_to_bound": 0.3}, {"gap_to_best_known": 0.9}).summary()
    assert (mixed.rows[0]["mean_gap"], mixed.rows[0]["gap_to"]) == (0.2, "optimum or bound")
    assert "optimum or bound" in str(mixed)
    assert "leave out 1 row " in str(mixed)
    assert made_of({"gap_to_cheapest": 0.0}).summary().rows[0]["mean_gap"] is None
    pair = [{"case": "a", "method": x, "gap_to_cheapest": y} for x, y in [("x", 0.0), ("y", 0.5)]]
    assert [(x["worst_gap"], x["gap_to"]) for x in made_of(*pair).summary()][1] == (0.5, "cheapest")


def test_failures_misses_and_noise_are_counted():
    rows = [
        {"gap": 0.1, "true_by": "simulation", "half_width": 0.00121},
        {"gap": -0.3, "meets_targets": False},
        failed("too\x1b large"),
        failed("no") | {"method": "never"},
    ]
    summary = made_of(*rows).summary()
    counts = [
        [x[key] for key in ("cases", "simulated", "missed_targets", "failed")] for x in summary
    ]
    assert counts == [[2, 1, 1, 1], [0, 0, 0, 1]]
    assert np.isnan(summary.to_frame().mean_gap[1])
    assert r"m failed at c2: too\x1b large" in str(summary)
    assert "±0.13 %" in str(summary)
    assert "failed" in str(made_of(failed("no")).summary("case"))


def test_the_parts_of_names_are_parameters(tmp_path):
    names = ["b,p=10,share=0.5", "a,p=9,share=1", "odd", "a, p = 9,cases=2"]
    sweep = made_of(*({"case": x, "gap": y / 100} for y, x in enumerate(names)))
    assert [(x["p"], x["mean_gap"]) for x in sweep.summary("p")] == [
        (9, 0.02),
        (10, 0),
        (None, 0.02),
    ]
    assert [(x["variant"], x["cases"]) for x in sweep.summary("variant")][:2] == [
        ("b", 1),
        ("a", 2),
    ]
    assert sweep.summary("case.cases").rows[0]["cases"] == 1
    assert sweep.summary("method").rows == sweep.summary().rows
    assert [row[0] for row in body(sweep.summary("share"), tmp_path)] == ["0.5", "1.0", ""]
    with pytest.raises(
        mi.InputError, match=r"by must be one of 'variant', 'p'.*did you mean 'share'"
    ):
        sweep.summary("shares")
    with pytest.raises(mi.InputError, match="by must"):
        sweep.summary(3)


def test_a_sweep_shows_its_errors_and_a_long_one_its_summary(study, tmp_path):
    error = f"{100 * study.rows[0]['error']:.2f}"
    assert f"{error} %" in str(study).splitlines()[1]
    assert error in body(study, tmp_path)[0]
    long = made_of(*({"error": x / 1e3, "gap": 0.0} for x in range(201)))
    assert re.search(r"m +201 +10\.00 % +20\.00 %.*c200", str(long), re.S)
    assert len(str(long).splitlines()) < 10
    assert "10.00 %" in long._repr_html_()


def test_the_command_gives_the_summary(run, study, tmp_path):
    words = ["sweep", ITEMS, "-m", "federgruen", "--workers", 1]
    words += ["--vary", "major_cost=80,5", "--vary", "nuts.rate=1,2.5"]
    status, _, error = run(*words, "--by", "major", "-o", tmp_path / "s.csv")
    assert (status, "'major_cost'" in error, list(tmp_path.iterdir())) == (2, True, [])
    document = json.loads(run(*words, "--summary", "--json", "-o", tmp_path / "s.csv")[1])
    assert (document["format_version"], document["rows"]) == (1, [study.summary().rows[0]])
    assert (
        pd.read_csv(tmp_path / "s.csv").worst_gap_case[0] == document["rows"][0]["worst_gap_case"]
    )
    printed = run(*words, "--by", "major_cost", "--journal", tmp_path / "s.csv.journal")[1]
    assert f"{100 * study.summary('major_cost').rows[0]['mean_error']:.2f} %" in printed


def test_the_points_of_a_column_align_and_noise_is_zero(study, tmp_path):
    for result in study, study.summary("nuts.rate"), mi.evaluate(FAMILY, [(30, 39, 45)] * 2):
        for column in zip(*body(result, tmp_path), strict=True):
            figures = [x for x in column if x[-1:].isdigit()]
            assert len({len(x.partition(".")[2]) for x in figures}) <= 1
            assert all(re.fullmatch(r"-?[\d.]+", x) for x in figures)
    pair = [{"case": "a", "method": "x", "gap_to_cheapest": 9e-11, "error": -9e-11}]
    pair += [{"case": "a", "method": "y", "gap_to_cheapest": 0.125, "true_cost": 1.125}]
    assert body(made_of(*pair), tmp_path) == [
        ["a", "x", "1.00000", "0.00", "0.00"],
        ["a", "y", "1.12500", "", "12.50"],
    ]


@pytest.mark.parametrize(
    ("key", "numbers", "figures"),
    [
        ("rate", [5.0, 10.0], ["5", "10"]),
        ("rate", [0.1 + 0.2, 1], ["0.3", "1.0"]),
        ("rate", [1 / 3, 1], ["0.33333", "1.00000"]),
        ("rate", [1e-20, 2.5], ["1.0e-20", "2.5e+00"]),
        ("rate", [1000.0001, 1000.0002], ["1000.0001", "1000.0002"]),
        ("true_cost", [0.0123456, 2345.678], ["0.01235", "2345.67800"]),
        ("true_cost", [-9e-13, 23.4], ["0.0000", "23.4000"]),
        ("true_cost", [1.234567e-12], ["1.23457e-12"]),
        ("true_cost", [7.9e-5, 7.9e5], ["7.90000e-05", "7.90000e+05"]),
        ("true_cost", [6.67, 1e13], ["6.67000e+00", "1.00000e+13"]),
        ("part_cost", [0.04, 1e5, 9e-11], ["0.040", "100000.000", "0.000"]),
        ("backorders", [9e-11], ["0.00"]),
        ("backorders", [0.004, 0.00076], ["0.004000", "0.000760"]),
        ("rate", [1, 1.0000001], ["1.0000000", "1.0000001"]),
        ("fill_rate", [0.95123, 1], ["95.12", "100.00"]),
        ("fill_rate_half_width", [1e-7, 0], ["0.01", ""]),
    ],
)
def test_the_digits_of_a_column(key, numbers, figures):
    assert columns_of([{key: x} for x in numbers], [key])[key].figures == figures


def test_what_a_mean_leaves_out_is_said():
    assert "errors leave out 2 rows" in str(made_of({"error": 0.3}, {}, {}).summary())
    assert "leave out" not in str(made_of({}, {}).summary())


def test_a_grid_shows_beside_a_name_that_it_overrules():
    rows = [{"case": f"L=1,p={x}", "lead_time": 2.0, "gap": x / 100} for x in (4, 9)]
    summary = made_of(*rows, grid={"lead_time": [2.0]}).summary("L")
    assert summary.rows[0]["worst_gap_case"] == "L=1,p=9, lead_time=2"
    assert "Every case has lead_time=2." in str(summary)


def test_the_rows_flatter_no_lone_method_and_give_a_whole_reason(tmp_path):
    rows = [{"case": 0, "a": 5.0, "gap_to_cheapest": 0.0}, {"case": 1, "a": 8.0} | failed("x" * 99)]
    sweep = made_of(*rows, grid={"a": [5.0, 8.0]})
    assert body(sweep, tmp_path) == [["5", "m", "1.00000", "no rival"], ["8", "m", "failed", ""]]
    for shown in str(sweep), str(sweep.summary("a")), (tmp_path / "t.tex").read_text():
        assert f"m failed at a=8: {'x' * 99}" in shown
        assert "0.00" not in shown


def test_the_latex_of_a_system_and_of_a_comparison_is_whole(tmp_path):
    def latex(thing):
        mi.save(thing, tmp_path / "t.tex")
        return (tmp_path / "t.tex").read_text()

    assert "warehouse major cost: $100$" in latex(mi.read_system(ITEMS.with_name("warehouse.toml")))
    assert "life & 3" in latex(mi.Perishable(mi.Poisson(4), life=3, shortage_cost=1, waste_cost=1))
    assert "1: 0.5, 2: 0.3, 4: 0.2" in latex(FAMILY)
    result = mi.compare(FAMILY, ["independent", "QS"], optimal=False, discount_rate=0.25)
    assert "discount rate: $0.25$" in latex(result)
    fill_rate = f"{100 * result['QS'].fill_rate[1]:.2f}"
    assert body(result.levels(), tmp_path)[3][::3] == ["QS", fill_rate]


def test_a_folded_cell_keeps_a_first_l(tmp_path):
    """TeX would take it for the end of `fil`."""
    cells = body(made_of({"case": "low " * 40, "gap": 0.0}), tmp_path)
    assert cells[0][0].startswith(r"\rightskip=0pt plus 1fil\relax low")


def test_no_input_is_lost_to_rounding():
    rng = np.random.default_rng(0)
    for _ in range(200):
        numbers = (rng.uniform(-9, 9, 3) * 10.0 ** rng.integers(-12, 18, 3)).tolist()
        figures = columns_of([{"x": x} for x in numbers], ["x"])["x"].figures
        assert list(map(float, figures)) == pytest.approx(numbers, rel=5e-4, abs=0)


def test_a_part_of_a_wide_table_still_names_its_rows(study, monkeypatch):
    monkeypatch.setenv("COLUMNS", "56")
    headers = [line for line in str(study).splitlines() if line.startswith("major_")]
    assert len(headers) > 1
    assert all("method" in line for line in headers)
