import json
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y

FAMILY = mi.Family(
    [replace(X, name="Écrou", fill_rate=0.955), replace(Y, name="007", order_cost=1250.5)],
    major_cost=20,
)
HEADER = "name,rate,sizes,order_cost,holding_cost,backorder_cost,shortage_cost,lead_time,fill_rate"
CLEAN = f"{HEADER}\nÉcrou,4,1:0.5 2:0.3 4:0.2,3,1,9,2,0.5,0.955\n007,2,,1250.5,2,7,,1,\n"
EUROPEAN = (
    f"{HEADER.replace(',', ';')}\n"
    'Écrou;4;"1:0,5; 2:0,3; 4:0,2";3;1;9;2;0,5;95,5 %\n007;2;;1.250,50 €;2;7;;1,000;\n'
)
SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "old line ends": CLEAN.replace("\n", "\r").encode(),
    "semicolons and decimal commas": b"sep=;\n" + EUROPEAN.encode(),
    "header in other words": CLEAN.replace(HEADER, HEADER.upper().replace("_", " ")).encode(),
    "title and empty rows": ("Rate, per week\n\n" + CLEAN.replace("\n", "\n,,,\n\n")).encode(),
    "spaces and empty columns": CLEAN.replace(",", " , ").replace("\n", ",,\n").encode(),
    "per cent and missing": CLEAN.replace("0.955", "95.5%").replace(",,", ",NA,").encode(),
    "thousands": CLEAN.replace("1250.5", '"1,250.5"').encode(),
    "decomposed accent": CLEAN.replace("É", "E\u0301").encode(),
    "braces": CLEAN.replace("1:0.5 2:0.3 4:0.2", '"{1=0.5,2=30%,4=.2}"').encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="items.csv", reader=mi.read_family, **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path, **options)

    return read


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_as_people_save_it(read, form):
    assert read(SAVED_AS[form], major_cost=20) == FAMILY


def test_a_code_page_is_guessed_aloud_or_given(read):
    with pytest.warns(UserWarning, match="line 2 is not UTF-8.*Windows-1252"):
        assert read(CLEAN.encode("cp1252"), major_cost=20) == FAMILY
    assert read(CLEAN.encode("mac_roman"), major_cost=20, encoding="mac_roman") == FAMILY


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("holding_cost", "holdng_cost", "row 1, column 'holdng_cost': unknown key.*'holding_cost'"),
        ("shortage_cost", "Order Cost", "row 1, column 'Order Cost': order_cost has a column"),
        ("1250.5", "12x", "row 3, column 'order_cost': must be a number, got '12x'"),
        ("1250.5", "5%", "row 3, column 'order_cost': must be a number"),
        ("1250.5", "nan", "row 3, column 'order_cost': must be a number"),
        ("1250.5", "-1", "row 3: item '007': order_cost must be at least 0"),
        ("0.955", "95", "row 2: .*did you mean 95%"),
        ("0.955", "0,955", "row 2 has 10 cell"),
        ("007,2,,", "007,2,", "row 3 has 8 cell"),
        ("007,2", "007,", "row 3: item '007': rate is missing"),
        ("4:0.2", "4", "row 2, column 'sizes': must be pairs"),
        ("4:0.2", "2:0.2", "each value once"),
        (",1,\n", ',1,"\n', "quotation mark"),
        ("007,2", "Total,", "row 3, column 'name': this looks like a total"),
        (HEADER, "a,b", "no row looks like a header"),
    ],
)
def test_a_fault_is_named_with_its_row_and_column(read, old, new, message):
    with pytest.raises(mi.InputError, match=f"items.csv: .*{message}"):
        read(CLEAN.replace(old, new), major_cost=20)


def test_an_ambiguous_number_needs_the_decimal_mark(read):
    table = "rate;holding_cost\n1.250;2\n"
    with pytest.raises(
        mi.InputError, match=r"row 2, column 'rate': '1\.250' can mean 1\.25 or 1250"
    ):
        read(table, major_cost=1)
    rates = [read(table, major_cost=1, decimal=mark).items[0].demand.rate for mark in ".,"]
    assert rates == [1.25, 1250]
    with pytest.raises(mi.InputError, match="--major-cost"):
        read(table, decimal=".")


def test_a_data_frame(tmp_path):
    (tmp_path / "x.csv").write_text(CLEAN, encoding="utf-8")
    frame = pd.read_csv(tmp_path / "x.csv", dtype={"name": str})
    assert mi.read_family(frame, major_cost=20) == FAMILY
    assert mi.read_family(frame.set_index("name").assign(major_cost=20)) == FAMILY
    frame.to_csv(tmp_path / "x.csv")
    assert mi.read_family(tmp_path / "x.csv", major_cost=20) == FAMILY
    frame["sizes"] = [{1: 0.5, 2: 0.3, 4: 0.2}, None]
    assert mi.read_family(frame.convert_dtypes(), major_cost=20) == FAMILY


def workbook(path, changes=None, copies=1):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes on the rate"
    for copy in range(copies):
        sheet = book.create_sheet(f"items {copy}")
        sheet["B1"] = "Our items"
        sheet.append([None, *HEADER.split(",")])
        sheet.append([None, "Écrou", 4, "1:0.5 2:0.3 4:0.2", 3, 1, "9", 2, 0.5, 0.955])
        sheet.append([None, "007", 2, None, 1250.5, 2, 7, None, 1])
        for place, value in (changes or {}).items():
            sheet[place] = value
    book.save(path)
    return path


def test_a_workbook(tmp_path):
    path = tmp_path / "items.xlsx"
    assert mi.read_family(workbook(path), major_cost=20) == FAMILY
    assert mi.read_family(workbook(path, copies=2), major_cost=20, sheet="items 1") == FAMILY
    with pytest.raises(mi.InputError, match="give the sheet"):
        mi.read_family(path, major_cost=20)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(mi.InputError, match="damaged"):
        mi.read_family(path, major_cost=20)


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1", True])
def test_a_cell_with_no_number_is_not_taken_for_empty(tmp_path, cell):
    with pytest.raises(mi.InputError, match="row 4, column 'shortage_cost': must be a number"):
        mi.read_family(workbook(tmp_path / "x.xlsx", {"H4": cell}), major_cost=20)


def test_a_small_workbook_that_is_huge_inside_is_refused(tmp_path):
    with pytest.raises(mi.TooLargeError, match="cells"):
        mi.read_family(workbook(tmp_path / "x.xlsx", {"XFD1000000": 1}), major_cost=20)
    with zipfile.ZipFile(tmp_path / "x.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        file.writestr("xl/sharedStrings.xml", bytes(2**27 + 1))
    with pytest.raises(mi.TooLargeError, match="unpacks"):
        mi.read_family(tmp_path / "x.xlsx", major_cost=20)


def test_json_with_a_repeated_key_or_a_later_version(read):
    item = {"rate": 2, "holding_cost": 1, "fill_rate": "95%", "sizes": None}
    assert read(json.dumps([item]), "x.json", major_cost=1).items[0].fill_rate == 0.95
    with pytest.raises(mi.InputError, match="'rate' stands twice"):
        read('{"items": [{"rate": 1, "rate": 2}]}', "x.json")
    with pytest.raises(mi.InputError, match="upgrade mdp_inv"):
        read("rate,holding_cost,format_version\n1,1,2\n", major_cost=1)


LEVELS = ((2, 9, 15), (0, 3, 7))


@pytest.mark.parametrize(
    ("name", "content", "policy"),
    [
        ("p.toml", "policy = [[2, 9, 15], [0, 3, 7]]", LEVELS),
        ("p.json", '[{"s": 2, "c": 9, "S": 15}, [0, 3, 7]]', LEVELS),
        ("p.json", '{"Q": 9, "S": [15, 7]}', mi.QS(9, [15, 7])),
        ("p.toml", "R = 6\nQ = 39", mi.RQ(6, 39)),
        ("p.csv", "name,s,c,S\nY,0,3,7\nX,2,9,15\n", LEVELS),
        ("p.csv", "ITEM;S;C;S\nX;2;9;15\nY;0;3;7\n", LEVELS),
        ("p.csv", "s;c;S\n2;9;1.500\n", ((2, 9, 1500),)),
        ("p.csv", "S,c,s\n15,9,2\n7,3,0\n", LEVELS),
        ("p.csv", "s,S\n2,15\n0,7\n", ((2, 2, 15), (0, 0, 7))),
        ("p.csv", "s,S,review period\n2,15,0.5\n0,7,0.5\n", mi.PsS(0.5, [2, 0], [15, 7])),
        ("p.csv", "S,review_period,multiple\n15,2,1\n7,,3\n", mi.RS(2, [15, 7], [1, 3])),
    ],
)
def test_a_policy(read, name, content, policy):
    assert read(content, name, mi.read_policy, family=X_AND_Y) == policy


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,s,c,S\nX,2,9,15\nZ,0,3,7\n", "0 for 'Y'"),
        ("s,c,S\n2,9,15\n0,,7\n", "row 3: c is missing"),
        ("s,c,S\n2,9,15\n0,7,7\n", "row 3: c must be below S"),
        ("S,Q\n15,9\n7,8\n", "row 3, column 'Q': must be the same in every row"),
    ],
)
def test_a_bad_policy(read, content, message):
    with pytest.raises(mi.InputError, match=message):
        read(content, reader=mi.read_policy, family=X_AND_Y)
