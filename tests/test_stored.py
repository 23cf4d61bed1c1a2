"""Files as a release wrote them. They must open for ever, so never write them again."""

import json
import shutil
from pathlib import Path

import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y

STORED = Path(__file__).parent / "stored" / "1"
COSTS = {
    "item": 7.985086276871428,
    "opportunity": 10.874004459726729,
    "rival": 40.701591269652596,
    "contract": 50.29694897155482,
    "supplier": 9.542901479172807,
    "constant": 28.7,
    "echelons": 359.58783999927186,
}


@pytest.mark.parametrize("family", ["toml", "json", "csv"])
@pytest.mark.parametrize("result", ["json", "csv"])
def test_a_family_and_its_result(family, result):
    found = mi.read_family(STORED / f"family.{family}")
    cost = mi.evaluate(found, mi.read_policy(STORED / f"result.{result}", found)).cost
    assert cost == pytest.approx(json.loads((STORED / "result.json").read_text())["cost"])


@pytest.mark.parametrize("name", COSTS)
def test_each_kind_of_system_and_policy(name):
    system = mi.read_system(STORED / f"{name}.toml")
    policy = mi.read_policy(STORED / f"{name}-policy.json")
    result = mi.evaluate(system, policy, "plain" if name == "contract" else "exact")
    assert result.cost == pytest.approx(COSTS[name])


def test_a_decision_process_and_an_oracle():
    assert mi.solve(mi.read_system(STORED / "mdp.json")).gain == pytest.approx(1.25)
    assert mi.testing.check(STORED / "oracle.json", {"given": {"cost": "64/9"}}).passed


def test_an_oracle_with_a_trace():
    suite = STORED.parent / "trace" / "oracle.json"
    for orders, passed in (([3, 0, 0, 3], True), ([0, 0, 0, 3], False)):
        assert mi.testing.check(suite, {"given": {"trace": {"order": orders}}}).passed == passed


def test_an_order_table_and_a_table_of_another_kind():
    table = mi.read_policy(STORED.parent / "2" / "order-table.json")
    assert mi.evaluate(X_AND_Y, table).cost == pytest.approx(31.2584138181)
    system = mi.read_system(STORED.parent / "2" / "echelons.csv")
    assert system == mi.read_system(STORED / "echelons.toml")


@pytest.mark.parametrize("folder", [STORED, STORED.parent / "2"])
def test_a_sweep_goes_on_in_an_older_journal_and_trusts_none_of_its_rows(tmp_path, folder, caplog):
    journal, old = Path(shutil.copy(folder / "sweep.journal", tmp_path)), folder / "sweep.journal"
    arguments = (X_AND_Y, {"major_cost": [5, 20]}, ["independent"])
    for _ in range(2):
        table = mi.sweep(*arguments, journal=journal, workers=1, optimal=False)
        assert [row["true_cost"] for row in table] == pytest.approx([24.6294026654, 35.1748440726])
        assert journal.read_bytes().startswith(old.read_bytes())
        assert journal.read_text().count("\n") == old.read_text().count("\n") + 3
    assert caplog.text.count("worked out again") == 1
