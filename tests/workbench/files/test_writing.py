import csv
import json
from dataclasses import replace

import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y

NAMES = ["=cmd|' /C calc'!A0", "+1", "@x", "007", "1-2", "'q", "50% & $_#{}~^\\", "[b]é\x1b", "12"]
AWKWARD = mi.Family([replace(Y, name=name) for name in NAMES], major_cost=20)
POLICIES = [
    ((2, 9, 15), (0, 3, 7)),
    mi.QS(9, [15, 7]),
    mi.RS(0.5, [15, 7], [1, 2]),
    mi.PsS(0.5, [2, 0], [15, 7]),
]


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("suffix", [".toml", ".json", ".csv"])
def test_a_family_comes_back_as_it_was(tmp_path, suffix):
    others = [
        replace(X, lead_time={0.5: 0.25, 2: 0.75}, fill_rate=0.9, holding_cost=1.234),
        replace(Y, demand=mi.PerPeriod([0.5, 0, 0.5]), charge="period-end", unit_cost=1e-7),
    ]
    family = mi.Family([*AWKWARD.items, *others], major_cost=1 / 3)
    mi.save(family, tmp_path / f"x{suffix}")
    assert mi.read_family(tmp_path / f"x{suffix}") == family
    assert "format_version" in (tmp_path / f"x{suffix}").read_text(encoding="utf-8")


@pytest.mark.parametrize("policy", POLICIES)
def test_a_policy_comes_back_from_its_own_file_or_a_result(tmp_path, policy):
    result = mi.evaluate(X_AND_Y, policy)
    for thing, name in [
        (policy, "p.toml"),
        (policy, "p.json"),
        (result, "r.json"),
        (result, "r.csv"),
    ]:
        mi.save(thing, tmp_path / name)
        assert mi.read_policy(tmp_path / name, X_AND_Y) == policy


def test_a_result_carries_its_version_and_settings(tmp_path):
    found = mi.optimize(X_AND_Y, "federgruen", min_s=1)
    for suffix in (".json", ".csv", ".tex"):
        mi.save(found, tmp_path / f"r{suffix}")
    document, row = json.loads((tmp_path / "r.json").read_text()), rows_of(tmp_path / "r.csv")[1]
    assert document["settings"] == {"method": "federgruen", "options": {"min_s": 1}}
    assert (document["format_version"], document["cost"]) == (1, found.cost)
    assert (row["mdp_inv_version"], row["options"]) == (mi.__version__, '{"min_s": 1}')
    assert (float(row["cost"]), float(row["fill_rate"])) == (found.cost, found.fill_rate[1])
    latex = (tmp_path / "r.tex").read_text()
    assert latex.startswith(f"% mdp_inv {mi.__version__}, format_version 1\n% settings: ")
    assert f"cost: ${found.cost:.6g}$; exact: no" in latex


def test_simulations_and_comparisons_as_tables(tmp_path):
    run = mi.simulate(X, mi.SS(2, 15), seed=4, precision=0.05)
    mi.save(run, tmp_path / "s.csv")
    (row,) = rows_of(tmp_path / "s.csv")
    assert (row["seed"], float(row["cost_half_width"])) == ("4", run.half_width.cost)
    result = mi.compare(X_AND_Y, ["QS", "optimal"])
    mi.save(result, tmp_path / "c.csv")
    assert [float(row["gap"]) for row in rows_of(tmp_path / "c.csv")] == [result[0].gap, 0]
    mi.save(result, tmp_path / "c.tex")
    assert rf"& $0.00$ & ${100 * result[0].gap:.2f}$ \\" in (tmp_path / "c.tex").read_text()


def test_names_stay_text(tmp_path):
    result = mi.evaluate(AWKWARD, [(-1, -1, 5)] * len(NAMES))
    mi.save(result, tmp_path / "r.csv")
    rows = rows_of(tmp_path / "r.csv")
    assert [row["item"] for row in rows] == [
        *("'" + x for x in NAMES[:6]),
        NAMES[6],
        "'[b]é\\u001b",
        *NAMES[8:],
    ]
    assert rows[0]["s"] == "-1"
    mi.save(result, tmp_path / "r.tex")
    latex = (tmp_path / "r.tex").read_text(encoding="utf-8")
    assert r"50\% \& \$\_\#\{\}\textasciitilde{}\textasciicircum{}\textbackslash{} &" in latex
    assert "\n{[}b]é\\textbackslash{}x1b &" in latex


def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "x.json"
    path.write_text("old")
    with pytest.raises(mi.InputError, match="save takes"):
        mi.save(3, path)
    with pytest.raises(mi.InputError, match="suffix"):
        mi.save(X_AND_Y, tmp_path / "x.xls")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        mi.save(X_AND_Y, path)
    assert [(own.name, own.read_text()) for own in tmp_path.iterdir()] == [("x.json", "old")]
