"""Beds, their parts, and their published figures in a sweep."""

import csv
import json
import math
import pickle
import re
from dataclasses import replace

import pytest

import mdp_inv as mi

CASE = "poisson,p=4,L=1"
TRUCKS = "d1=5,d2=3,k1=40,h1=1,h2=1"


def swept(bed, grid=None, methods=("base-stock",), **settings):
    return mi.sweep(bed, grid, methods, **{"workers": 1, "progress": False} | settings)


def figures(table):
    return [row.get("published_cost") for row in table]


@pytest.fixture
def bed():
    return mi.beds.load("zipkin").select(CASE)


@pytest.mark.parametrize("name", mi.beds.names())
def test_a_bed_pickles_and_its_figures_belong_to_its_cases(name):
    bed = pickle.loads(pickle.dumps(mi.beds.load(name)))
    assert list(bed.published) == list(bed)
    for own in bed.published.values():
        assert all(math.isfinite(x) and label.partition(".")[0] in own for label, x in own.items())


def test_cases_are_selected_by_the_parts_of_their_names():
    whole = mi.beds.load("temizoz-lost-sales")
    part = whole.select("L=10, p=?9,poisson", "geometric,p=4,L=6")
    assert list(part) == ["poisson,p=19,L=10", "poisson,p=39,L=10", "geometric,p=4,L=6"]
    assert (part.source, part.settings) == (whole.source, whole.settings)
    assert part.published == {case: whole.published[case] for case in part}
    part.published["geometric,p=4,L=6"].clear()
    assert (len(whole), whole.published["geometric,p=4,L=6"]["learned"]) == (24, 10.7513)
    for patterns, cause in [(["L=1"], "'L=6'"), (["p=4,p=9"], "p=9"), ([""], "''"), ([], "needs")]:
        with pytest.raises(mi.InputError, match=cause):
            whole.select(*patterns)
    with pytest.raises(TypeError, match="by text"):
        whole.select(6)


def test_every_form_of_a_sweep_has_the_figures(bed, tmp_path):
    table = swept(bed, methods={"tuned": "base-stock", "myopic": "capped-base-stock"})
    assert figures(table) == [4.16, None]  # by the method, whatever its label
    assert list(table.to_frame()["published.dual-balancing"]) == [4.15, 4.15]
    for suffix in ("csv", "json", "tex"):
        mi.save(table, tmp_path / f"out.{suffix}")
    with (tmp_path / "out.csv").open() as file:
        stored = [next(csv.DictReader(file))]
    stored.append(json.loads((tmp_path / "out.json").read_text())["rows"][0])
    for row in stored:
        assert (float(row["published_cost"]), float(row["published.myopic-2"])) == (4.16, 4.04)
    for text in (str(table), table._repr_html_(), (tmp_path / "out.tex").read_text()):
        assert re.search(r"tuned\D+4\.16280\D+4\.16\b.*myopic\D+4\.11\b", text, re.DOTALL)
        assert "4.15" in text.partition("dual-balancing")[2]


@pytest.mark.parametrize(
    "settings", [{"discount": 0.9}, {"review_period": 0.5}, {"discount_rate": 0.1, "start": 3}]
)
def test_other_settings_hide_the_figures(bed, settings):
    table = swept(bed, **settings)
    assert table.rows[0]["failure"] is None
    assert "published" not in json.dumps(table.to_dict()) + str(table)


def test_a_changed_case_has_no_figures(bed):
    assert figures(swept(bed, {"shortage_cost": [4, 5, -1]})) == [4.16, None, None]
    assert figures(swept(bed, review_period=1, discount=1, seed=3)) == [4.16]
    slower = bed.select(CASE)
    slower.settings["review_period"] = 0.5
    bed[CASE] = replace(bed[CASE], holding_cost=2)
    for changed in (slower, bed, bed.select("poisson")):
        assert figures(swept(changed)) == [None]


def test_a_journal_holds_no_figures_and_its_rows_get_them(bed, tmp_path):
    journal = tmp_path / "journal"
    assert figures(swept(dict(bed), review_period=1, journal=journal)) == [None]
    kept = journal.read_bytes()
    assert figures(swept(bed, journal=journal)) == [4.16]
    assert journal.read_bytes() == kept


def test_a_bed_of_models_brings_its_discount_and_is_kept_in_a_journal(tmp_path):
    def trucks():
        bed = mi.beds.load("vanvuchelen").select(TRUCKS)
        bed.published[TRUCKS]["optimal"] = 7300
        return bed

    journal = tmp_path / "journal"
    (row,) = swept(trucks(), methods="optimal", journal=journal)
    assert (row["true_cost"], row["published_cost"]) == (pytest.approx(7301.1737), 7300)
    kept = journal.read_bytes()
    assert swept(trucks(), methods="optimal", journal=journal).rows == (row,)
    assert journal.read_bytes() == kept != b""
    for settings in ({"discount": 1}, {"discount_rate": 0}, {"start": (5, 0)}):
        (other,) = swept(trucks(), methods="optimal", **settings)
        assert other["true_cost"] < 7300
        assert "published_cost" not in other


def test_the_command_line_takes_parts_of_a_bed(run):
    words = "sweep", "bed:zipkin/poisson,p=4,L=[12]/geometric,p=4,L=1", "-m", "myopic", "--json"
    rows = json.loads(run(*words, "--workers", 1)[1])["rows"]
    assert figures(rows) == [4.11, 4.56, 9.95]
    assert "Name one, as bed:zipkin/poisson,p=4,L=2," in run("compare", "bed:zipkin/L=2")[2]
    assert "7301.17" in run("optimize", f"bed:vanvuchelen/{TRUCKS}")[1]
    assert "7301.17" not in (
        text := run("optimize", f"bed:vanvuchelen/{TRUCKS}", "--discount-rate", 0.1)[1]
    )
    assert "discounted" in text
