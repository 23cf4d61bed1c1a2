"""What users see: terminals, LaTeX, plots and verdicts."""

import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from rich.cells import cell_len

import mdp_inv as mi
from validation.cases import Y

NAMES = ["Größe Ø5 łąka", "螺丝 Гайка น็อต", "A very long name of a product, " * 3, "x" * 90, "$_&%"]
FIFTY = mi.Family(
    [
        replace(Y, name=f"{NAMES[x % 5]}{x}", demand=mi.Poisson(1 + x / 9), fill_rate=0.9)
        for x in range(50)
    ],
    major_cost=50,
)


@pytest.fixture(scope="module")
def results():
    best = mi.optimize(FIFTY, "independent")
    pair = mi.Family(FIFTY.items[:2], major_cost=5)
    return [
        best,
        mi.simulate(FIFTY, best.policy, seed=0, precision=0.02),
        mi.compare(FIFTY, ["independent", "RS"], optimal=False, progress=False),
        mi.sweep(pair, {"major_cost": [5, 9]}, ["QS"], optimal=False, workers=1, progress=False),
        mi.lower_bound(pair, 1),
    ]


@pytest.mark.slow
def test_output_fits_80_columns_and_keeps_every_number(results, monkeypatch):
    for result in results:
        monkeypatch.setenv("COLUMNS", "5000")
        numbers = set(re.findall(r"\d+\.\d+", str(result)))
        monkeypatch.setenv("COLUMNS", "80")
        assert max(map(cell_len, str(result).splitlines())) <= 80
        assert set(re.findall(r"\d+\.\d+", str(result))) == numbers


def test_many_notes_are_summed_up(results):
    notes = (*(f"Item '{x}' sells {x} units." for x in range(40)), "Another thing.")
    shown = str(replace(results[2], notes=notes))
    assert ("39 like it" in shown, "Another thing" in shown, shown.count("Note:")) == (
        True,
        True,
        2,
    )


def test_vast_sizes_are_rounded():
    with pytest.raises(mi.TooLargeError, match="about 1e16 states") as refusal:
        mi.evaluate(
            mi.Family([replace(Y, demand=mi.Poisson(1 + x)) for x in range(16)], major_cost=5),
            [(0, 5, 10)] * 16,
        )
    assert not re.search(r"[\d,]{14}", str(refusal.value))


@pytest.mark.parametrize("engine", ["pdflatex", "xelatex"])
def test_latex_compiles_and_fits_the_page(results, tmp_path, engine):
    if not shutil.which(engine):
        pytest.skip(f"needs {engine}")
    inputs = ""
    for number, result in enumerate([*results[:4], FIFTY]):
        mi.save(result, tmp_path / f"{number}.tex")
        inputs += rf"\input{{{number}}}\clearpage"
    page = rf"\documentclass{{article}}\parindent=0pt\begin{{document}}{inputs}\end{{document}}"
    (tmp_path / "all.tex").write_text(page)
    done = subprocess.run(
        [engine, "-interaction=nonstopmode", "all"], cwd=tmp_path, capture_output=True
    )
    log = (tmp_path / "all.log").read_text(errors="replace")
    assert (done.returncode, re.findall(r"^(?:!|Overfull|Missing char).*", log, re.M)) == (0, [])


def test_a_verdict_says_what_it_did_not_compare():
    suite = mi.oracle(Y, mi.SS(1, 4))
    verdict = mi.testing.check(suite, {"given": {"cost": suite["cases"][0]["cost"]}})
    assert "relative_values" in verdict.omitted["given"]
    assert "Compared: cost in 1 case(s)." in str(verdict)
    assert "Not compared, as not given: fill_rate" in str(verdict)
