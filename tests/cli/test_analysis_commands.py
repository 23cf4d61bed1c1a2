import json
from pathlib import Path

import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, Y

LEVELS = [(2, 9, 15), (0, 3, 7)]


@pytest.fixture
def path(tmp_path):
    mi.save(X_AND_Y, tmp_path / "family.csv")
    return tmp_path / "family.csv"


@pytest.mark.parametrize(
    ("flags", "system", "policy"),
    [
        (["-p", "2,9,15 0,3,7"], X_AND_Y, LEVELS),
        (
            ["-p", "[[2,9,15],[0,3,7]]", "--major-cost", 5],
            mi.Family(X_AND_Y.items, major_cost=5),
            LEVELS,
        ),
        (["-p", "Q=9 S=15,7"], X_AND_Y, mi.QS(9, [15, 7])),
        (["-p", "R=-1 Q=5 review_period=0.5", "--item", "Y"], Y, mi.RQ(-1, 5, 0.5)),
    ],
)
def test_evaluate_and_simulate_give_what_python_gives(run, path, flags, system, policy):
    out = json.loads(run("evaluate", path, *flags, "--json")[1])
    assert out.items() >= mi.evaluate(system, policy).to_dict().items()
    out = json.loads(run("simulate", path, *flags, "--seed", 3, "--precision", 0.1, "--json")[1])
    assert out["cost"] == mi.simulate(system, policy, seed=3, precision=0.1).cost


def test_a_saved_optimization_is_a_policy(run, path):
    saved = path.with_name("best.json")
    assert run("optimize", path, "-m", "van-eijs", "--option", "min_s=4,1", "-o", saved)[0] == 0
    cost = mi.optimize(X_AND_Y, "van-eijs", min_s=[4, 1]).cost
    assert json.loads(run("evaluate", path, "-p", saved, "--json")[1])["cost"] == cost


def test_a_method_is_a_policy_and_a_file_may_hold_its_own(run, path):
    assert "31.258414" in run("evaluate", path, "-p", "optimal")[1]
    path.write_text("rate,holding_cost,s,c,S\n2,1,0,1,3\n")
    assert json.loads(run("evaluate", path, "--major-cost", 3, "--json")[1])[
        "cost"
    ] == pytest.approx(4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["evaluate"], "as --policy"),
        (["evaluate", "-p", "2,9"], "3 levels"),
        (["evaluate", "-p", "optimall"], "did you mean 'optimal'"),
        (["evaluate", "-p", "absent.json"], "cannot be read"),
        (["optimize", "--item", "Z"], "--item must be one of 'X', 'Y'"),
        (["optimize", "-m", "erlang", "--review-period", 1], "has no option 'review_period'"),
        (["optimize", "--option", "method=QS"], "has no option 'method'"),
        (["compare", "-o", "out.pdf"], "the suffix of 'out.pdf'"),
        (["compare", "-o", "absent/out.csv"], "a folder that exists"),
        (["sweep", "--vary", "rate=1;2"], "--vary takes"),
        (["oracle", "a", "b"], "oracle takes"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, path, arguments, message):
    status, out, err = run(arguments[0], path, *arguments[1:])
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("name", "flags", "second"),
    [
        ("discount.toml", [], ["simulate", "--precision", 0.05]),
        ("supplier.toml", [], ["evaluate"]),
        ("four_items.toml", ["--constant", "-m", "levelled"], ["evaluate", "--constant"]),
        ("four_items.toml", ["--constant", "-m", "bastian"], ["evaluate", "--constant"]),
    ],
)
def test_every_kind_of_system_goes_through_its_files(run, tmp_path, name, flags, second):
    example, saved = Path(__file__).parents[2] / "examples" / name, tmp_path / "best.json"
    assert run("optimize", example, *flags, "-o", saved)[0] == 0
    mi.save(mi.read_system(example), tmp_path / "copy.toml")
    command = [second[0], tmp_path / "copy.toml", *second[1:], "-p", saved]
    out = json.loads(run(*command, "--json", "-o", tmp_path / "out.csv")[1])
    assert out["policy"] == json.loads(saved.read_text())["policy"]
