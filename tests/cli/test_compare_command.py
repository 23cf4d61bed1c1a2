import json
from pathlib import Path

import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y

FILE = """
major_cost = 20

[[items]]
name = "X"
rate = 4
sizes = { 1 = 0.5, 2 = 0.3, 4 = 0.2 }
order_cost = 3
holding_cost = 1
backorder_cost = 9
shortage_cost = 2
lead_time = 0.5

[[items]]
name = "Y"
rate = 2
order_cost = 5
holding_cost = 2
backorder_cost = 7
lead_time = 1
"""


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "family.toml"
    path.write_text(FILE)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_is_what_python_gives(run, path, encoding):
    path.write_text(FILE, encoding, newline="\r\n")
    status, out, _ = run("compare", path, "--json", "-m", "QS", "-m", "optimal")
    assert status == 0
    assert json.loads(out).items() >= mi.compare(X_AND_Y, ["QS", "optimal"]).to_dict().items()
    assert json.loads(out)["format_version"] == 1


def test_a_row_has_the_published_keys(run, path):
    (row,) = json.loads(run("compare", path, "--json", "-m", "federgruen")[1])["rows"]
    keys = "method policy predicted_cost true_cost true_by half_width fill_rate gap"
    assert set(row) >= set(keys.split())
    assert row["policy"] == [list(levels) for levels in mi.optimize(X_AND_Y, "federgruen").policy]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate = 2", "rate = -2", "item 'Y': rate must be above 0, got -2"),
        ("rate = 2", 'rate = "2"', "item 'Y': rate must be a number, got '2'"),
        ("rate = 2\n", "", "item 'Y': rate is missing"),
        ('name = "Y"\nrate = 2', "rate = 2\nunit_cost = nan", "item 2: unit_cost must be a finite"),
        ("holding_cost = 2", "holding_costs = 2", "did you mean 'holding_cost'?"),
        ("holding_cost = 2", "holding_cost = 0", "item 'Y': holding_cost must be above 0"),
        ("lead_time = 1", "major_cost = 1", "belongs at the top of the file"),
        ("4 = 0.2", "4 = 0.1", "item 'X': the probabilities in sizes must sum to 1, got 0.9"),
        ("4 = 0.2", "4.5 = 0.2", "item 'X': sizes must map whole sizes"),
        ("4 = 0.2", "01 = 0.2", "each value once"),
        ("major_cost = 20", "", "major_cost is missing"),
        ("major_cost = 20", "major_cost = 20,5", "not valid TOML: "),
        ("major_cost = 20", "major_cost = " + "[" * 5000, "nested too deeply"),
        ("major_cost = 20", "major_cost = " + "1" * 5000, "digits"),
        ("major_cost = 20", "format_version = 2", "upgrade mdp_inv"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_file_gets_one_line_and_status_2(run, path, old, new, message):
    path.write_text(FILE.replace(old, new))
    status, out, err = run("compare", path)
    assert (status, out) == (2, "")
    assert message in err
    assert err.count("\n") == 1


def test_a_file_that_cannot_be_read(run, path):
    assert "cannot be read: No such file" in run("compare", path.with_name("absent.toml"))[2]
    path.write_bytes(FILE.replace('"X"', '"é"').encode("cp1252"))
    assert "line 5 is not valid ascii" in run("compare", path, "--encoding", "ascii")[2]
    path.write_bytes(b" " * (16 * 2**20 + 1))
    assert "over the limit of 16 MiB" in run("compare", path)[2]


def test_a_bad_flag_gets_status_2(run, path):
    status, _, err = run("compare", path, "--method", "federgrun")
    assert status == 2
    assert "did you mean 'federgruen'" in err


def test_version(run):
    assert run("--version")[:2] == (0, f"mdp-inv {mi.__version__}\n")


@pytest.mark.parametrize("name", ["four_items", "twelve_items", "fill_rates"])
@pytest.mark.slow
def test_every_example_family_runs(run, name):
    example = Path(__file__).parents[2] / "examples" / f"{name}.toml"
    status, out, _ = run(
        "compare", example, "--precision", 0.01, "--no-optimal", "-m", "federgruen"
    )
    assert status == 0
    assert "federgruen" in out


def test_every_method_has_its_levels_on_request(run, path):
    words = ("compare", path, "-m", "independent", "-m", "renewal")
    brief, whole = run(*words)[1], run(*words, "--levels")[1]
    assert ["(3, 3, 24)" in x for x in (brief, whole)] == [False, True]
    assert ["--levels" in x for x in (brief, whole)] == [True, False]
    assert brief.splitlines()[-5:] == whole.splitlines()[-5:]
