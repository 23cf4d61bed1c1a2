"""Histories as people export them, and what `fit` makes of simulated ones."""

import numpy as np
import pandas as pd
import pytest

import mdp_inv as mi
from mdp_inv._workbench.history.quality import dispersion_test
from mdp_inv._workbench.history.timeline import UNITS, spacing_of

MONTHLY = [95, 110, 102, 88, 97, 105, 112, 91, 99, 104, 93, 108]
MONTHS = pd.date_range("2023-07-01", periods=12, freq="MS")


@pytest.fixture
def fit(tmp_path):
    def fit(content, **options):
        content = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / "x.csv").write_text(content)
        return mi.fit(tmp_path / "x.csv", **options)

    return fit


def means(found):
    return {item.name: pytest.approx(item.demand.mean) for item in found.family.items}


def dated(days, item="a", quantity=1):
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.asarray(days, int), "D")
    return pd.DataFrame({"date": dates, "item": item, "quantity": quantity})


def test_a_slow_mover_is_not_taken_for_a_short_lived_item(fit):
    rows = ["2021-01-01,nut", "2024-12-31,nut", "2023-03-06,gasket", "2023-03-09,gasket"]
    assert means(fit("\n".join(["date,item", *rows]))) == {"gasket": 14 / 1461, "nut": 14 / 1461}


@pytest.mark.parametrize(
    "periods",
    [
        {"date": MONTHS},
        {"date": MONTHS + pd.offsets.MonthEnd()},
        {"date": MONTHS + pd.offsets.BMonthEnd()},
        *({"month": MONTHS.strftime(x)} for x in ("%Y-%m", "%b", "%B %Y", "%b-%y", "%Y%m", "%m")),
        {"date": MONTHS.strftime("%m/%Y")},
        {"Year": MONTHS.year, "Month": MONTHS.month},
        {"Month": MONTHS.strftime("%B"), "Year": MONTHS.year, "Quarter": MONTHS.quarter},
        {"year": MONTHS.year, "month": MONTHS.month, "day": 1},
    ],
)
@pytest.mark.parametrize("shape", ["long", "wide", "one column"])
def test_monthly_totals(fit, periods, shape):
    if shape == "wide" and "Quarter" in periods:
        periods = {key: periods[key] for key in ("Year", "Month")}
    columns = {"long": {"item": "a", "qty": MONTHLY}, "wide": {"a": MONTHLY}}
    table = pd.DataFrame(periods | columns.get(shape, {"demand": MONTHLY}))
    if shape == "one column":
        table = table.drop(columns="Quarter", errors="ignore")
    found = fit(table)
    figures = [found.items[0][key] for key in ("periods", "mean", "observed_variance")]
    assert (found.period, figures) == ("month", pytest.approx([12, 100.33, 60.06], abs=0.005))


@pytest.mark.parametrize("form", ["%b", "%Y-%m", "%Y-%m-%d", "%b %y"])
@pytest.mark.parametrize("corner", ["Item", "", "Month"])
def test_items_in_rows(fit, form, corner):
    table = pd.DataFrame([MONTHLY, range(12)], columns=MONTHS.strftime(form))
    table.loc[2], table["Total"] = table.sum(), 0
    table.insert(0, corner, ["b", "a", "Total"])
    assert means(fit(table)) == {"b": np.mean(MONTHLY), "a": 5.5}


def test_the_other_reading_is_offered_and_given(fit):
    table = pd.DataFrame({"date": MONTHS, "item": "a", "quantity": MONTHLY})
    assert "--lines orders" in fit(table).notes[0]
    assert fit(table, lines="orders", period="month").items[0]["variance"] > 10_000
    assert means(fit(table, period="year")) == {"a": sum(MONTHLY)}
    assert means(fit(table, period="week")) == {"a": sum(MONTHLY) * 7 / 365.25}


def test_a_year_column_counts_though_the_month_is_named(fit):
    rows = [f"{year},{month},a,10" for year in (2021, 2022, 2023) for month in range(1, 13)]
    content = "\n".join(["Year,Month,Item,Demand", *sorted(rows, key=lambda row: row[5:])])
    for columns in (None, {"period": "Month"}):
        found = fit(content, columns=columns)
        assert (means(found), found.items[0]["periods"]) == ({"a": 10}, 36)


def test_numbers_as_item_codes(fit):
    rows = "1,1001,4\n1,1002,7\n2,1001,6\n2,1002,9\n"
    assert means(fit("week,code,units sold\n" + rows)) == {"1001": 5, "1002": 8}
    with pytest.raises(mi.InputError, match="give --item-column"):
        fit("week,foo,bar\n" + rows)
    with pytest.raises(mi.InputError, match="give --item-column"):
        fit("month,foo,bar\n" + "".join(f"{x % 12 + 1},{1001 + x // 12},{x}\n" for x in range(24)))
    assert means(fit("week,1001,1002\n1,4,7\n2,6,9\n")) == {"1001": 5, "1002": 8}


@pytest.mark.parametrize(
    "weeks",
    [
        {"week": [1, 2, 5, 6, 10]},
        {"week": ["W1", "W2", "W5", "W6", "W10"]},
        {"week": [49, 50, 1, 2, 6]},
        {"week": ["2020-W52", "2020-W53", "2021-W03", "2021-W04", "2021-W08"]},
        {"year": [2022, 2022, 2023, 2023, 2023], "week": [49, 50, 1, 2, 6]},
        {"date": dated([0, 7, 28, 35, 63])["date"]},
    ],
)
@pytest.mark.parametrize("rest", [{"item": "a", "qty": [4, 6, 5, 3, 2]}, {"a": [4, 6, 5, 3, 2]}])
def test_weeks_without_sales_are_left_out_of_an_export(fit, weeks, rest):
    found = fit(table := pd.DataFrame(weeks | rest))
    assert (means(found), found.period) == ({"a": 2}, "week")
    assert "--absent skip" in repr(found)
    assert means(fit(table, absent="skip")) == {"a": 4}


def test_month_names_go_by_the_calendar(fit):
    units = [0, 0, 0, *[9] * 9]
    table = pd.DataFrame({"month": pd.date_range("2024", periods=12, freq="MS").strftime("%B")})
    table = table.assign(item="a", quantity=units)
    assert fit(table.sort_values("month")).items == fit(table).items
    assert means(fit(table.iloc[[4, 0, 11]])) == {"a": 1.5}


def test_a_pivot_table_has_empty_cells_for_no_sales(fit):
    content = "item,Jan,Feb,Mar,Apr\na,2,,,2\nb,,4,4,\n"
    assert means(fit(content)) == {"a": 1, "b": 2}
    assert means(fit(content, absent="skip")) == {"a": 2, "b": 4}


def test_daily_totals_on_working_days(fit):
    days = [day for day in range(70) if day % 7 < 5]
    found = fit(dated(days, quantity=20))
    assert (found.period, means(found)) == ("working day", {"a": 20})
    assert means(fit(dated(days, quantity=20), period="week")) == {"a": 100}


def test_names_that_differ_in_case_are_told(fit):
    found = fit(dated([0, 3, 11], ["Bolt", "bolt", "BOLT"]))
    assert "'BOLT' and 'Bolt' and 'bolt' differ only in case" in repr(found)


def test_an_item_may_be_called_total(fit):
    assert means(fit("week,a,Total\n1,1,5\n2,3,7\n")) == {"a": 2, "Total": 6}
    assert means(fit("week,a,b,Total\n1,1,4,5\n2,3,4,7\n")) == {"a": 2, "b": 4}


@pytest.mark.parametrize("spread", [1, 5, 7])
def test_a_variance_that_is_far_off_is_poor(fit, spread):
    counts = [30, 27, 33, 29, 35, 24, 31, 28, 36, 25, 32, 30, 26, 34, 29, 31, 23, 37, 2, 75]
    table = dated([7 * week + x % spread for week, n in enumerate(counts) for x in range(n)])
    found, moments = fit(table), fit(table, lines="totals").items[0]
    figures = [found.items[0][key] for key in ("variance", "observed_variance")]
    assert (found.items[0]["fit"], figures) == ("poor", pytest.approx([30.85, 161.9], abs=0.05))
    assert "--lines totals fits the mean and variance" in repr(found)
    assert [moments["mean"], moments["variance"]] == pytest.approx(figures)


def customers(random, rates, sizes=(1,), days=728):
    owners = np.repeat(np.arange(len(rates)), random.poisson(np.multiply(rates, days / 7)))
    when = np.append(random.integers(days, size=len(owners)), [0, days - 1])
    names = [*map(str, owners), "ends", "ends"]
    return dated(when, names, random.choice(sizes, len(when)))


@pytest.mark.parametrize(("rate", "items"), [(0.01, 1500), (0.05, 600), (0.5, 100), (20, 10)])
def test_rates_are_unbiased_from_slow_movers_to_fast_ones(rate, items):
    found = mi.fit(customers(np.random.default_rng(0), [rate] * items))
    total = sum(item["rate"] for item in found.items if item["name"] != "ends")
    assert abs(total / items / rate - 1) < 3.5 / np.sqrt(104 * rate * items)


@pytest.mark.parametrize("sizes", [(1,), (1, 1, 1, 2, 12)])
@pytest.mark.parametrize("rate", [0.2, 4])
def test_a_true_model_is_seldom_called_poor(rate, sizes):
    found = mi.fit(customers(np.random.default_rng(1), [rate] * 150, sizes))
    assert sum(item["fit"] == "poor" for item in found.items) <= 6


@pytest.mark.parametrize("ratio", [0.2, 4])
def test_good_is_withheld_when_the_variance_is_far_off(ratio):
    random = np.random.default_rng(2)
    shape = (40, 40)
    weekly = (
        random.binomial(15, 0.8, shape) if ratio < 1 else random.negative_binomial(4, 0.25, shape)
    )
    owners, weeks = (np.repeat(x.ravel(), weekly.ravel()) for x in np.indices(shape))
    found = mi.fit(dated(7 * weeks + random.integers(7, size=len(weeks)), list(map(str, owners))))
    assert not [item for item in found.items if item["fit"] == "good"]


def test_the_test_of_the_variance_agrees_with_shuffling():
    random, sizes = np.random.default_rng(3), np.repeat([1.0, 2, 6], [90, 30, 15])
    shuffles = [np.bincount(random.integers(20, size=135), sizes, 20) for _ in range(4000)]
    ranked = sorted(shuffles, key=np.var)
    for place in (100, 3900):
        p_value = dispersion_test(ranked[place], np.array([1.0, 2, 6]), np.array([90.0, 30, 15]))
        assert p_value == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("beside_a_daily_item", [False, True])
@pytest.mark.parametrize("sizes", [(50,), (20, 80)])
def test_sparse_orders_keep_their_sizes(sizes, beside_a_daily_item):
    random = np.random.default_rng(4)
    parts = [
        dated(random.choice(730, 20, replace=False), str(item), np.resize(sizes, 20))
        for item in range(40)
    ]
    daily = [dated(range(730), "daily", random.poisson(30, 730))] * beside_a_daily_item
    found = {x["name"]: x for x in mi.fit(pd.concat(parts + daily), period="day").items}
    assert [found[str(item)]["mean_size"] for item in range(40)] == pytest.approx([50] * 40)
    assert found["0"]["rate"] == pytest.approx(20 / 730, rel=0.01)
    if beside_a_daily_item:
        assert found["daily"]["mean_size"] < 1.2


def test_a_short_history_does_not_overstate_rates():
    """Twelve lines over their own span give a rate that is 20 % high."""
    random = np.random.default_rng(5)
    fits = [mi.fit(dated(random.integers(700, size=12)), lines="orders") for _ in range(150)]
    assert np.mean([found.items[0]["rate"] for found in fits]) == pytest.approx(0.12, rel=0.04)


def test_totals_may_have_fractions(fit):
    assert means(fit("week,item,qty\n1,a,2.5\n2,a,1.125\n3,a,5.375\n")) == {"a": 3}
    assert means(fit("week;a\n1;2,5\n2;1,125\n3;5,375\n")) == {"a": 3}
    content = "week,a\n1,1.125\n2,2.375\n"
    assert "--decimal '.' reads them as fractions" in fit(content).notes[0]
    assert means(fit(content, decimal=".")) == {"a": 1.75}


def test_an_item_in_millions_is_read_or_named(fit):
    swing = np.resize([-1, 1], 40)
    table = pd.DataFrame({"week": range(40), "nuts": 5 + swing, "pins": 10**9 + 10**5 * swing})
    assert means(fit(table)) == {"nuts": 5, "pins": 10**9}
    table["pins"] = 10**7 + 3 * 10**6 * swing
    with pytest.raises(mi.TooLargeError, match=r"item 'pins'.*--leave-out"):
        fit(table)
    assert means(fit(table.melt("week", var_name="item", value_name="qty"), leave_out="pins")) == {
        "nuts": 5
    }
    with pytest.raises(mi.InputError, match=r"row 3, column 'quantity'.*item 'pins'"):
        fit(dated([0, 3, 3], ["nuts", "pins", "pins"], [1, 10**7, 2]))


def test_whole_periods_saved_with_a_point(fit):
    found = fit("year,week,a\n2023.0,52.0,4\n2024.0,2.0,5\n")
    assert (found.period, means(found)) == ("week", {"a": 3})


@pytest.mark.parametrize("gap", ["", "n/a", "NaN"])
def test_a_total_may_be_missing_but_no_order_line(fit, gap):
    assert means(fit(f"week,item,qty\n1,a,0\n2,a,{gap}\n3,a,6\n")) == {"a": 3}
    with pytest.raises(mi.InputError, match=r"x\.csv: row 3, column 'qty': the cell is empty"):
        fit(f"date,item,qty\n2024-01-01,a,1\n2024-01-01,a,{gap}\n")


@pytest.mark.parametrize("offset", [pd.offsets.BMonthEnd(), pd.offsets.BMonthBegin()])
def test_working_days_at_a_months_edge_are_monthly_from_any_start(offset):
    days = np.array([x.toordinal() for x in pd.date_range("2000", periods=400, freq=offset)])
    assert {spacing_of(days[start : start + 60]) for start in range(340)} == {UNITS["month"]}
