"""The user's own functions, policies and cases in `compare` and `sweep`."""

import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y

LEVELS = [(2, 9, 15), (0, 3, 7)]
STORED = Path(__file__).parents[1] / "stored"
QUIET = {"workers": 1, "progress": False}


def guess(family):
    return SimpleNamespace(policy=LEVELS, cost=30)


def test_functions_and_policies_stand_beside_our_methods():
    methods = {"fixed": LEVELS, "bare": lambda _: mi.QS(9, [15, 7]), "mine": guess, "ours": "QS"}
    rows = mi.compare(X_AND_Y, methods)
    assert [row.predicted_cost for row in rows][:3] == [None, None, 30]
    assert rows["mine"].true_cost == rows["fixed"].true_cost == pytest.approx(34.4344478424)
    assert rows["mine"].error == pytest.approx(30 / 34.4344478424 - 1)
    assert rows["fixed"].gap == pytest.approx(34.4344478424 / 31.2584138181 - 1)
    assert list(rows.to_frame()["method"]) == list(methods)
    assert [row.method for row in mi.compare(X_AND_Y, ["QS", guess])] == ["QS", "guess"]


def test_a_result_for_another_system_is_evaluated_on_this_one():
    other = mi.Family([X, Y], major_cost=1)
    row = mi.compare(X_AND_Y, {"mine": lambda _: mi.optimize(other, "van-eijs")})[0]
    assert row.true_cost == mi.evaluate(X_AND_Y, row.policy).cost > row.predicted_cost


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"mine": lambda _: None}, "method 'mine': the function returned None"),
        ({"mine": LEVELS[:1]}, "method 'mine': policy must have one"),
        ([lambda _: LEVELS, lambda _: LEVELS], "two methods are called '<lambda>'"),
        ([LEVELS], "A policy goes in a mapping"),
    ],
)
def test_a_fault_in_the_users_method_is_named(methods, message):
    with pytest.raises(mi.InputError, match=message):
        mi.compare(X_AND_Y, methods)


@pytest.mark.parametrize("name", ["item", "opportunity", "contract", "supplier", "constant"])
def test_every_kind_is_compared_swept_and_saved_as_a_table(name, tmp_path):
    system = mi.read_system(STORED / "1" / f"{name}.toml")
    policy = mi.read_policy(STORED / "1" / f"{name}-policy.json")
    rows = mi.compare(system, precision=0.01, progress=False)
    assert min(row.gap_to_cheapest for row in rows if row.meets_targets) == 0
    key = "holding_costs" if name == "constant" else "holding_cost"
    cheap, dear = mi.sweep(system, {key: [1, 2]}, {"mine": policy}, precision=0.01, **QUIET)
    assert cheap["true_cost"] < dear["true_cost"]
    mi.save(system, tmp_path / "x.csv")
    assert repr(mi.read_system(tmp_path / "x.csv")) == repr(system)


def test_names_stay_text_in_a_notebook():
    family = mi.Family([replace(X, name="<b>&"), Y], major_cost=20)
    results = [
        mi.compare(family, {"<b>&": LEVELS}),
        mi.sweep({"<b>&": family}, methods=["QS"], **QUIET),
        mi.evaluate(family, LEVELS),
    ]
    for page in (result._repr_html_() for result in results):
        assert ("&lt;b&gt;&amp;" in page, "<b>" in page, "<table>" in page) == (True, False, True)


def test_named_cases_in_workers_and_a_method_that_fails_alone():
    cases = {"both": X_AND_Y, "one": mi.Family([Y], major_cost=5)}
    methods = {"mine": lambda family: [LEVELS[0], LEVELS[len(family.items) - 1 or 9]], "ours": "QS"}
    table = mi.sweep(cases, {"lead_time": [1, 2]}, methods, workers=2, progress=False)
    assert table.rows == mi.sweep(cases, {"lead_time": [1, 2]}, methods, **QUIET).rows
    frame = table.to_frame()
    assert list(frame["case"]) == ["both"] * 4 + ["one"] * 4
    assert list(frame["failure"].notna()) == [False] * 4 + [True, False] * 2


SOURCE = """
TOP = {top}
def helper():
    return TOP + {more}
def mine(family):
    with open({log!r}, "a") as log:
        log.write("x")
    return [(2, 9, helper()), (0, 3, 7)]
"""


def test_a_journal_reuses_what_holds_and_nothing_stale(tmp_path):
    log, journal = tmp_path / "log", tmp_path / "journal"

    def calls(grid, others, top=15, more=0, family=X_AND_Y, **settings):
        space = {"__name__": "__main__"}
        exec(SOURCE.format(top=top, more=more, log=str(log)), space)
        arguments = (family, {"major_cost": grid}, [space["mine"], *others])
        fresh = mi.sweep(*arguments, **QUIET, **settings)
        log.write_text("")
        assert mi.sweep(*arguments, journal=journal, **QUIET, **settings).rows == fresh.rows
        return len(log.read_text())

    assert calls([5, 20], ["QS"]) == 2
    assert calls([20, 40, 5], ["QS"]) == 1
    assert calls([5], ["renewal", "optimal"]) == 0
    assert calls([5], [], optimal=False) == 1  # the gap to the best known policy needs the policy
    assert calls([5], [], optimal=False) == calls([5], []) == 0
    assert calls([5], [], top=16) == calls([5], [], more=2) == calls([5], [], seed=1) == 1
    assert calls([5], [], family=mi.Family([X, replace(Y, lead_time=2)], major_cost=1)) == 1


def test_a_change_to_the_users_module_or_closure_is_seen(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def policy(top, low):
        (tmp_path / "my_levels.py").write_text(f"def top():\n    return {top}\n")
        sys.modules.pop("my_levels", None)
        import my_levels

        methods = {"mine": lambda _: [(low, 9, my_levels.top()), (0, 3, 7)]}
        table = mi.sweep({"a": X_AND_Y}, methods=methods, journal=tmp_path / "j", **QUIET)
        return table.rows[0]["policy"][:10]

    assert [policy(15, 2), policy(16, 2), policy(16, 3)] == [
        "(2, 9, 15)",
        "(2, 9, 16)",
        "(3, 9, 16)",
    ]


def test_a_journal_of_version_1_is_added_to(tmp_path):
    journal = Path(shutil.copy(STORED / "1" / "sweep.journal", tmp_path))
    for _ in range(2):
        mi.sweep(
            X_AND_Y, {"major_cost": [5, 7]}, "independent", journal=journal, optimal=False, **QUIET
        )
    added = journal.read_text().removeprefix((STORED / "1" / "sweep.journal").read_text())
    assert [json.loads(line).get("format_version") for line in added.splitlines()] == [
        2,
        None,
        None,
    ]


def test_the_beds(run):
    assert len(mi.beds.names()) >= 5
    assert all(mi.beds.load(name).source for name in mi.beds.names())
    costs = [
        row["true_cost"]
        for row in mi.sweep(mi.beds.load("zheng-federgruen"), methods="sS", **QUIET)
    ]
    assert costs[0] == pytest.approx(35.022, abs=5e-4)
    assert "bed:van-eijs, 24 case(s)" in run("beds")[1]
    assert "35.02" in run("optimize", "bed:zheng-federgruen/mean=10")[1]
    assert (
        "475.684"
        in run("sweep", "bed:four-items", "-m", "van-eijs", "--no-optimal", "--workers", 1)[1]
    )
    assert "has 3 cases. Name one" in run("compare", "bed:four-items")[2]
