"""Files that are legal but odd, and output that must be harmless."""

import csv
import zipfile
from dataclasses import replace

import pandas as pd
import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y

TABLE = pd.DataFrame({"rate": [2], "holding_cost": [1], "lead_time": ["=2*5"]})


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, change(name, data.decode(errors="ignore")))


def with_prefix(xml):
    xml = xml.replace("</", "\0").replace("<", "<x:").replace("\0", "</x:")
    return xml.replace("<x:?", "<?").replace('xmlns="', 'xmlns:x="')


@pytest.mark.parametrize("engine", ["xlsxwriter", "openpyxl"])
def test_a_formula_that_was_never_computed_is_named(tmp_path, engine):
    TABLE.to_excel(path := tmp_path / "x.xlsx", engine=engine, index=False)
    with pytest.raises(mi.InputError, match=r"row 2, column 'lead_time'.*never computed"):
        mi.read_family(path, major_cost=1)


def test_a_computed_formula_is_read_though_it_gives_zero(tmp_path):
    TABLE.to_excel(path := tmp_path / "x.xlsx", engine="xlsxwriter", index=False)
    rewritten(path, lambda _, xml: xml.replace(' fullCalcOnLoad="1"', ""))
    assert mi.read_family(path, major_cost=1).items[0].lead_time == 0


def test_an_error_cell_behind_a_namespace_prefix(tmp_path):
    TABLE.to_excel(path := tmp_path / "x.xlsx", engine="xlsxwriter", index=False)

    def change(name, xml):
        xml = xml.replace("><f>2*5</f><v>0</v>", ' t="e"><v>#DIV/0!</v>')
        return with_prefix(xml) if "worksheets/" in name else xml

    rewritten(path, change)
    with pytest.raises(mi.InputError, match=r"row 2, column 'lead_time'.*an error"):
        mi.read_family(path, major_cost=1)


def test_an_error_cell_in_an_open_document(tmp_path):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    twos = 'office:value-type="float" office:value="2" table:number-columns-repeated="2"'
    rows = row(*map(text.format, TABLE.columns)) + row(
        f"<table:table-cell {twos}/>", '<table:table-cell table:formula="of:=1/0"/>'
    )
    spaces = " ".join(f'xmlns:{x}="urn:{x}"' for x in ("office", "table", "text"))
    with zipfile.ZipFile(path := tmp_path / "x.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="a">{rows}</table:table>'
        archive.writestr("content.xml", f"<office:body {spaces}>{table}</office:body>")
    with pytest.raises(mi.InputError, match=r"row 2, column 'lead_time'.*never computed"):
        mi.read_family(path, major_cost=1)


def test_an_item_called_total_is_told_from_a_total(tmp_path):
    (path := tmp_path / "x.csv").write_text("name,rate,holding_cost\na,2,1\nb,3,1\nTotal,4,1\n")
    assert mi.read_family(path, major_cost=1).items[2].name == "Total"
    path.write_text(path.read_text().replace("4,1", "5,2"))
    with pytest.raises(mi.InputError, match="row 4, column 'name': this looks like a total"):
        mi.read_family(path, major_cost=1)
    mi.save(family := mi.Family([Y, replace(Y, name="Total")], major_cost=1), path)
    assert mi.read_family(path) == family


@pytest.mark.parametrize("seed", [None, 1234567890123456, 2**100 + 1])
def test_a_seed_survives_a_spreadsheet(tmp_path, seed):
    run = mi.simulate(Y, mi.SS(1, 5), seed=seed, precision=0.05)
    mi.save(run, tmp_path / "x.csv")
    cell = next(csv.DictReader((tmp_path / "x.csv").read_text().splitlines()))["seed"]
    kept = cell if cell[0] == "'" else int(float(f"{int(cell):.11g}"))
    assert mi.simulate(Y, mi.SS(1, 5), seed=kept, precision=0.05).cost == run.cost


@pytest.mark.parametrize("name", ["a\x1b[2Jb", "a\x9b1m\rb", "a\u202eb", "'=\\u001b", "a\\u0041"])
@pytest.mark.parametrize("suffix", [".csv", ".toml", ".json", ".tex"])
def test_a_name_cannot_drive_the_terminal_that_shows_the_file(tmp_path, name, suffix):
    family, path = mi.Family([replace(X, name=name)], major_cost=1), tmp_path / f"x{suffix}"
    mi.save(family, path)
    assert path.read_bytes().decode().replace("\r\n", "").replace("\n", "").isprintable()
    assert suffix == ".tex" or mi.read_family(path) == family


def test_a_read_only_file_is_left_alone(run, tmp_path):
    mi.save(X_AND_Y, source := tmp_path / "f.toml")
    (target := tmp_path / "x.json").write_text("mine")
    target.chmod(0o444)
    status, _, error = run("optimize", source, "-o", target)
    assert (status, "read-only" in error) == (2, True)
    with pytest.raises(PermissionError, match="read-only"):
        mi.save(X_AND_Y, target)
    assert target.read_text() == "mine"


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ y = 1, {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", ' "a,b" '])
def test_a_key_of_many_parts_is_refused(tmp_path, form, part):
    (tmp_path / "x.toml").write_text("\n" + form.format(".".join([part] * 30_000)))
    with pytest.raises(mi.InputError, match="line 2: a key has over 32 parts"):
        mi.read_family(tmp_path / "x.toml")


@pytest.mark.parametrize(
    ("name", "content"), [("x.toml", "major_cost =\xa05"), ("x.json", '{"major_cost":\xa05}')]
)
def test_a_pasted_space_is_named(tmp_path, name, content):
    (tmp_path / name).write_text(content, encoding="utf-8")
    with pytest.raises(mi.InputError, match="no-break space"):
        mi.read_family(tmp_path / name)
