"""Which column `fit` takes for what, which way a table runs, and what it says of both."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

import mdp_inv as mi

UNITS = np.array([4, 6, 5, 3, 7])
WEEKS = [1, 2, 3, 4, 5]
MONDAYS = pd.date_range("2024-01-01", periods=5, freq="7D")
BESIDE = {
    "Sales": 20 * UNITS,
    "Sales (€)": 19.99 * UNITS,
    "Qty On Hand": [96, 90, 85, 82, 75],
    "Units in Stock": [96, 90, 85, 82, 75],
    "Quantity on order": [0, 50, 50, 0, 0],
    "Forecast Demand": [9, 9, 8, 8, 9],
    "Qty Returned": [0, 1, 0, 0, 1],
    "Unit Price": [20] * 5,
    "Last Updated": ["2024-06-03", "2024-06-03", "2024-06-11", "2024-06-12", "2024-06-30"],
    "Expiry Date": MONDAYS + pd.Timedelta(400, "D"),
    "Review Date": ["2024-06-03", "2024-06-04", "2024-06-11", "2024-06-12", "2024-06-30"],
    "Date": ["2024-06-03"] * 5,
    "Day": ["Mon"] * 5,
    "Product Category": ["x", "x", "y", "y", "y"],
    "Customer Name": list("vwxyz"),
}


@pytest.fixture
def fit(tmp_path):
    def fit(content, **options):
        content = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / "x.csv").write_text(content, encoding="utf-8")
        return mi.fit(tmp_path / "x.csv", **options)

    return fit


def means(found):
    return {item.name: pytest.approx(item.demand.mean) for item in found.family.items}


@pytest.mark.parametrize("other", BESIDE)
def test_a_column_beside_the_demand_is_passed_over(fit, other):
    table = pd.DataFrame({"Week": WEEKS, "Product": "a", "Units Sold": UNITS, other: BESIDE[other]})
    for found in (fit(table), fit(table.iloc[:, ::-1])):
        assert (means(found), found.period) == ({"a": 5}, "week")
        taken = {"period": "Week", "item": "Product", "quantity": "Units Sold"}
        assert found.to_dict()["columns"] == taken | {"left_out": [other]}
        assert "quantity: 'Units Sold'" in " ".join(repr(found).split())


@pytest.mark.parametrize(
    "titles",
    [
        "Datum,Artikelnummer,Verkaufsmenge,Umsatz,Lagerbestand",
        "Date de commande,Référence,Quantité vendue,Montant,Stock",
        "Fecha,Código de producto,Unidades,Ventas,Existencias",
        "Data,Articolo,Quantità,Importo,Giacenza",
        "日期,商品编码,销量,金额,库存",
        "ORDERDATE,PRODUCTCODE,QUANTITYORDERED,SALES,QTYONHAND",
        "txn_dt,sku_id,sales_qty,sales_value,inventory_qty",
        "Päivä,SKU,Qty,Myynti,Varasto",
    ],
)
def test_titles_in_any_language_and_order(fit, titles):
    cells = [MONDAYS, 1001, UNITS, 20 * UNITS, BESIDE["Qty On Hand"]]
    table = pd.DataFrame(dict(zip(titles.split(","), cells, strict=True)))
    for order in itertools.islice(itertools.permutations(range(5)), 0, None, 37):
        assert means(fit(table.iloc[:, list(order)])) == {"1001": 5}


def test_a_near_rival_is_named_and_a_tie_is_refused(fit):
    table = pd.DataFrame({"Week": WEEKS, "SKU": "a", "Qty Shipped": 3, "Qty Ordered": UNITS})
    found = fit(table)
    assert means(found) == {"a": 5}
    assert found.notes[0] == (
        "'Qty Ordered' is taken for the quantity, but 'Qty Shipped' may be meant. "
        "--quantity-column chooses."
    )
    assert means(fit(table, columns={"quantity": "Qty Shipped"})) == {"a": 3}
    with pytest.raises(mi.InputError, match="'Qty A' and 'Qty B' could each be the quantity"):
        fit(table.set_axis(["Week", "SKU", "Qty A", "Qty B"], axis=1))


@pytest.mark.parametrize(
    "figures",
    [
        {"Qty On Hand": UNITS},
        {"Revenue": 20 * UNITS},
        {"Kusy": UNITS, "Sales": 20 * UNITS},
        {"Price": 2.5, "Sales": 2.5 * UNITS},
    ],
)
def test_stock_and_money_are_not_taken_for_want_of_better(fit, figures):
    with pytest.raises(mi.InputError, match="give --quantity-column"):
        fit(pd.DataFrame({"Week": WEEKS, "Product": "a"} | figures))


def test_dates_that_fall_in_the_months_beside_them_are_used(fit):
    found = fit("Month,Ship Date,Item,Qty\n1,2024-01-03,a,2\n1,2024-01-20,a,4\n2,2024-02-06,a,4\n")
    assert (found.columns["date"], means(found)) == ("Ship Date", {"a": 2})


def test_weeks_counted_within_each_month(fit):
    rows = [f"{month},{week},a,5" for month in ("Jan", "Feb", "Mar") for week in (1, 2, 3, 4)]
    found = fit("\n".join(["Month,Week,Item,Qty", *rows]))
    assert (found.period, means(found)) == ("month", {"a": 20})


@pytest.mark.parametrize(
    "periods",
    [
        ["Jan", "Feb", "Mar"],
        ["Okt", "Nov", "Dez"],
        ["janv. 2024", "févr. 2024", "mars 2024"],
        ["2024-01-01", "2024-01-08", "2024-01-15"],
        ["W1", "W2", "W3"],
        ["1", "2", "3"],
        ["2021", "2022", "2023"],
    ],
)
@pytest.mark.parametrize(
    "codes", ["1001 1002 1003", "P1 P2 P3", "45012 45077 45391", "M6 M8 M10", "a b c"]
)
def test_items_and_periods_are_told_apart(fit, periods, codes):
    table = pd.DataFrame([[4, 6, 5], [1, 2, 3], [9, 9, 12]], codes.split(), periods)
    wanted = dict(zip(codes.split(), [5, 2, 10], strict=True))
    for content in (table.to_csv(), table.T.to_csv(), table.to_csv(index_label="Ref")):
        assert means(fit(content)) == wanted


def test_a_table_that_can_run_either_way(fit):
    content = ",1,2,3\n1,4,6,5\n2,1,2,3\n"
    assert "--items-in rows" in fit(content).notes[0]
    assert means(fit(content, items_in="columns")) == {"1": 2.5, "2": 4, "3": 4}
    assert means(fit(content, items_in="rows")) == {"1": 5, "2": 2}


def test_data_frames_as_pandas_leaves_them():
    lines = pd.DataFrame({"date": MONDAYS.repeat(2), "item": [1001, 1002] * 5})
    lines["qty"] = np.column_stack([UNITS, 2 * UNITS]).ravel()
    sums = lines.groupby(["date", "item"]).sum()
    wide = lines.pivot_table("qty", "item", "date").rename_axis(index=None)
    for frame in (sums, sums["qty"], sums.unstack(), sums.unstack(0), wide, wide.T):
        assert means(mi.fit(frame)) == {"1001": 5, "1002": 10}


def test_columns_that_are_no_items(fit):
    table = pd.DataFrame({"Week": WEEKS, "Hour": 9, "bolts": UNITS, "bolts.": 1, "Price": 2})
    found = fit(table)
    assert means(found) == {"bolts": 5, "bolts.": 1, "Price": 2}
    for told in ("'Hour' is left out", "'bolts' and 'bolts.' differ", "'Price' is taken for an"):
        assert told in " ".join(found.notes)
    found = fit(table, leave_out=["bolts.", "price"])
    assert (means(found), found.columns["left_out"]) == ({"bolts": 5}, ["Hour", "bolts.", "Price"])
    with pytest.raises(mi.InputError, match=r"no column or item is called 'bolst'.*'bolts'"):
        fit(table, leave_out="bolst")
    with pytest.raises(mi.InputError, match=r"column 'who': it holds no numbers.*--leave-out"):
        fit(table.assign(who="me"))
    assert means(fit("week,Demand A,Demand B\n1,4,1\n2,6,3\n")) == {"Demand A": 5, "Demand B": 2}


def test_the_command_leaves_out_and_says_what_it_took(run, tmp_path):
    (tmp_path / "x.csv").write_text(",1,2,3\n1,4,6,5\n2,1,2,3\n")
    options = ("--items-in", "rows", "--leave-out", "3", "--json")
    found = json.loads(run("fit", tmp_path / "x.csv", *options)[1])
    assert found["columns"] == {"item": "column 1", "periods": ["1", "2"], "left_out": ["3"]}
    assert [item["mean"] for item in found["items"]] == [5, 1.5]


def test_an_orders_reference_is_no_item(fit):
    table = pd.DataFrame({"Ref": list("vwxyz"), "Week": WEEKS, "Name": "a", "unit_sales": UNITS})
    assert means(fit(table)) == {"a": 5}


def test_a_row_for_each_year(fit):
    found = fit("Year,Q1,Q2,Q3,Q4\n2023,1,2,3,4\n2024,5,9,,\n")
    assert (found.period, means(found)) == ("quarter", {"item": 4})
    found = fit("Item,Year,Nov,Dec\na,2023,1,2\na,2024,5,6\n", absent="skip")
    assert (found.items[0]["periods"], means(found)) == (4, {"a": 3.5})


def test_a_date_that_is_not_in_the_week_beside_it(fit):
    content = "Week,Date,Item,Qty\n1,2024-06-01,a,2\n2,2024-06-02,a,4\n3,2024-06-04,a,3\n"
    assert "'Week' may be meant. --period-column chooses" in " ".join(fit(content).notes)
    assert means(fit(content, columns={"period": "Week"})) == {"a": 3}
    assert fit("Week,Dates,Figs\n1,2,3\n2,4,5\n").columns["period"] == "Week"


def test_one_series_and_a_table_with_no_header(fit):
    series = pd.Series(UNITS, MONDAYS, name="bolts")
    assert means(mi.fit(series)) == means(fit(series.to_csv())) == {"bolts": 5}
    with pytest.raises(mi.InputError, match="row 1 has a date, where a header is needed"):
        fit(series.to_csv(header=False))
