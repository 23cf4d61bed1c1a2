import numpy as np
import pandas as pd
import pytest

import mdp_inv as mi


def lines(item, rate, first_day=0, days=700, seed=0):
    """Poisson customers who take 1 or 3 units. The rate is per week."""
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(first_day, days, random.poisson(rate * (days - first_day) / 7)))
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(times, "D").round("min")
    units = random.choice([1, 3], len(times), p=[0.7, 0.3])
    return pd.DataFrame({"InvoiceDate": dates, "SKU": item, "Qty": units, "Price": 1.5})


def test_it_recovers_the_demand_and_sees_a_late_start():
    found = mi.fit(pd.concat([lines("a", 20), lines("b", 10, 350, seed=1)]), holding_cost=2)
    assert [item.demand.rate for item in found.family.items] == pytest.approx([20, 10], rel=0.1)
    assert found.family.items[0].demand.sizes.probability(3) == pytest.approx(0.3, abs=0.03)
    assert [item["fit"] for item in found.items] == ["good", "good"]
    assert [note[:21] for note in found.notes[1:-1]] == ["Item b: It began late"]
    assert found.family.items[0].holding_cost == 2
    assert "major_cost = 100" in found.notes[-1]
    assert "holding_cost" not in found.notes[-1]


def test_a_season_fits_poorly_and_a_closure_is_told():
    table = pd.concat([lines("a", 5), lines("a", 40, 500, seed=1)])
    found = mi.fit(table[~table["InvoiceDate"].between("2024-03-01", "2024-04-01")])
    assert found.items[0]["fit"] == "poor"
    assert found.items[0]["observed_variance"] > 5 * found.items[0]["variance"]
    assert "No item had an order in the 3" in found.notes[1]


RETURNS = "date,item,quantity\n2024-01-01,a,-2\n2024-01-02,a,50\n2024-01-05,a,4\n2024-01-14,a,-46\n"


@pytest.mark.parametrize(
    ("returns", "mean", "told"),
    [("net", 4, "1 return(s) of 46"), ("ignore", 27, "2 return(s) of 48")],
)
def test_returns(tmp_path, returns, mean, told):
    (tmp_path / "x.csv").write_text(RETURNS)
    found = mi.fit(tmp_path / "x.csv", returns=returns)
    assert (found.family.items[0].demand.mean, found.items[0]["fit"]) == (mean, "too few periods")
    assert told in repr(found)


@pytest.mark.parametrize(
    "form", ["%d/%m/%Y", "%m/%d/%y %I:%M %p", "%d.%m.%Y", "%a, %d %b %Y", "%B %d, %Y", "%Y%m%d"]
)
def test_dates_in_any_usual_form(tmp_path, form):
    table = lines("a", 3, days=90)
    table.to_csv(tmp_path / "x.csv", date_format=form, sep=";")
    assert mi.fit(tmp_path / "x.csv").to_dict() == mi.fit(table).to_dict()


def test_dates_that_leave_their_order_open(tmp_path):
    (tmp_path / "x.csv").write_text("date,item,quantity\n01/02/2024,a,1\n01/03/2024,a,1\n")
    with pytest.raises(mi.InputError, match=r"row 2, column 'date'.*2024-01-02 or 2024-02-01"):
        mi.fit(tmp_path / "x.csv")
    fits = [
        mi.fit(tmp_path / "x.csv", dates=order, period="day")
        for order in ("day-first", "month-first")
    ]
    assert [found.items[0]["periods"] for found in fits] == [30, 2]


def test_demand_per_period_wide_or_long():
    random = np.random.default_rng(0)
    late = np.concatenate([np.zeros(100, int), random.poisson(6, 300)])
    wide = pd.DataFrame(
        {
            "week": range(400),
            "lumpy": random.negative_binomial(2, 0.25, 400),
            "late": late,
            "none": 0,
        }
    )
    found = mi.fit(wide)
    lumpy, steady = (item.demand for item in found.family.items)
    assert (lumpy.mean, lumpy.variance) == pytest.approx(
        (wide["lumpy"].mean(), wide["lumpy"].var())
    )
    assert steady.mean == pytest.approx(late[100:].mean())
    assert [item["fit"] for item in found.items] == ["good", "good"]
    assert "counted from period 101" in repr(found)
    assert "Item none: It has no demand" in repr(found)
    long = wide.melt("week", var_name="item", value_name="demand")
    assert mi.fit(long).items == found.items[::-1]
    wide["lumpy"] = wide["lumpy"].mask(wide["week"].between(5, 7))
    assert "3 period(s) with no figure" in repr(mi.fit(wide))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            RETURNS.replace("50", "2.5"),
            "row 3, column 'quantity': a quantity must be a whole number",
        ),
        (RETURNS.replace("01-05", "13-45"), "row 4, column 'date': must be a date"),
        (RETURNS.replace(",a,4", ",,4"), "row 4, column 'item': the cell is empty"),
        (RETURNS.replace("quantity", "quantty"), "is the quantity; give --quantity-column"),
        ("ship date,due date,item,qty\n2024-01-01,2024-01-02,a,1\n", "could each be the date"),
        ("week,a\n1,3\n2,4\nTotal,7\n", "row 4, column 'week': must name a period"),
        ("week,a\n1,0\n", "no item has any demand"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, content, message):
    (tmp_path / "x.csv").write_text(content)
    with pytest.raises(mi.InputError, match=message):
        mi.fit(tmp_path / "x.csv")


@pytest.mark.parametrize("suffix", [".toml", ".json", ".csv"])
def test_the_command_writes_a_family_file(run, tmp_path, suffix):
    source, target = tmp_path / "lines.csv", tmp_path / f"family{suffix}"
    lines("a\nb", 3).to_csv(source, index=False)
    status, out, _ = run("fit", source, "-o", target, "--lead-time", 2)
    assert (status, out[:15]) == (0, "Demand per week")
    assert mi.read_family(target) == mi.fit(source, lead_time=2).family
    assert "would be overwritten" in run("fit", source, "-o", source)[2]
