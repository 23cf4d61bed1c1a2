"""Cells of a workbook that hold no value, or that lie far from the table."""

import pytest

import mdp_inv as mi

ROWS = [["week", "a", "b"], [1, 4, 1], [2, 6, 3]]

pytest.importorskip("python_calamine")


def test_an_error_in_an_xls_file_is_named(tmp_path):
    pytest.importorskip("xlrd")
    book = pytest.importorskip("xlwt").Workbook()
    sheets = [book.add_sheet(name) for name in ("good", "bad")]
    for sheet in sheets:
        for row, cells in enumerate([*ROWS, [3, 5]]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
    sheets[1].row(3).set_cell_error(2, "#DIV/0!")
    book.save(path := tmp_path / "x.xls")
    assert mi.fit(path, sheet="good").items[0]["mean"] == 5
    with pytest.raises(mi.InputError, match=r"row 4, column 'b'.*an error"):
        mi.fit(path, sheet="bad")


def test_a_far_cell_matters_only_on_the_sheet_that_is_read(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for cells in ROWS:
        book.active.append(cells)
    book.create_sheet("scrap")["XFD1048576"] = 1
    book.save(path := tmp_path / "x.xlsx")
    assert [item["mean"] for item in mi.fit(path, sheet="Sheet").items] == [5, 2]
    with pytest.raises(mi.TooLargeError, match=r"'scrap'.*XFD1048576.*another sheet"):
        mi.fit(path)
