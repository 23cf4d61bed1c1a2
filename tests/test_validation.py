"""The quick form of every entry passes, and fails once our costs are 1 % wrong."""

import math
from pathlib import Path

import pytest

import mdp_inv as mi
from mdp_inv._model.results import Measures
from validation import pins
from validation.__main__ import main
from validation.benchmarks import __main__ as benchmarks
from validation.report import Estimate, at_least, at_most, between, near, printed, simulated
from validation.running import STOPPED, entry_names, run_entry

LONG = ("approximations", "look-ahead", "searches", "weekly")


def make_costs_wrong(monkeypatch, factor):
    def wrong(field, change):
        def store(result, value):
            vars(result)[field] = value

        return property(lambda result: change(vars(result)[field]), store)

    def each_cost(details):
        return {key: x * factor if key.endswith("cost") else x for key, x in details.items()}

    monkeypatch.setattr(Measures, "cost", wrong("cost", lambda x: x * factor), raising=False)
    total = wrong("discounted_cost", lambda x: x and x * factor)
    monkeypatch.setattr(Measures, "discounted_cost", total)
    monkeypatch.setattr(mi.Simulation, "details", wrong("details", each_cost), raising=False)


@pytest.mark.parametrize("name", entry_names())
def test_the_figures_are_reproduced(name):
    assert [check for check in run_entry(name, quick=True) if not check.passed] == []


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x in LONG)) for x in entry_names()]
)
def test_costs_that_are_one_per_cent_wrong_fail(name, monkeypatch):
    make_costs_wrong(monkeypatch, 1.01)
    checks = run_entry(name, quick=True)
    assert [check for check in checks if not check.passed and check.label != STOPPED]


def test_a_mismatch_sets_the_exit_status(monkeypatch, capsys):
    assert main(["axsater", "--quick"]) == 0
    make_costs_wrong(monkeypatch, 0.99)
    assert main(["zheng-federgruen", "--quick"]) == 1
    assert "MISMATCH" in capsys.readouterr().out


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_no_check_passes_a_figure_that_is_not_finite(value):
    checks = [
        near("", "", 1, value, 0.1),
        near("", "", 1, 1, abs(value)),
        printed("", "", "1.0", value),
        simulated("", "", 1, Estimate(1, abs(value))),
        between("", "", 0, 2, value),
        at_most("", "", 1, value),
        at_least("", "", 1, value),
    ]
    assert not any(check.passed for check in checks)


def test_a_difference_from_a_source_fails_until_it_is_pinned(monkeypatch, tmp_path):
    monkeypatch.setattr(pins, "FOLDER", tmp_path)

    def check(ours):
        return pins.Pins("x").beside("cost", ours, pins.Published("a book", 10, "why"), within=0.1)

    assert (check(10.05).passed, check(12).passed) == (True, False)
    pins.Pins("x").repin([check(12)], complete=True)
    assert (check(12).passed, check(12.01).passed, check(10.05).passed) == (True, False, False)


def test_every_benchmark_is_listed_without_being_run(capsys):
    files = Path(benchmarks.__file__).parent.glob("*.py")
    names = {x.stem.replace("_", "-") for x in files if "\ndef lines(" in x.read_text("utf-8")}
    assert benchmarks.main(["--list"]) == 0
    assert {line.split()[0] for line in capsys.readouterr().out.splitlines()} == names
