"""A toy system, which is one record and one line, works everywhere."""

import json
import math
from dataclasses import dataclass, replace

import pytest

import mdp_inv as mi
from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Step, chosen
from mdp_inv._simulation.scenario import Control, Scenario
from mdp_inv._systems.kind import Kind, form_of_fields
from mdp_inv._systems.registry import KINDS


@dataclass(frozen=True)
class Kiosk:
    """An item that pays a toll on every order."""

    item: mi.Item
    toll: float = 0


@dataclass(frozen=True)
class Refill(Policy):
    """When it is empty, order this many."""

    units: int

    def _order(self, state):
        return (self.units - state[0] if state[0] <= 0 else 0,)


def exact(kiosk, policy):
    tolled = replace(kiosk.item, order_cost=kiosk.toll)
    return replace(mi.evaluate(tolled, mi.SS(0, policy.units)), policy=policy)


def economic(kiosk, *, least=1):
    units = round(math.sqrt(2 * kiosk.toll * kiosk.item.demand.mean / kiosk.item.holding_cost))
    found = exact(kiosk, Refill(max(units, least)))
    return chosen(found, "economic", [Step(found.policy, found.cost)])


KIOSK = Kind(
    name="kiosk",
    system=Kiosk,
    policies=[Refill],
    read_policy=lambda _, given: given,
    evaluators={"exact": exact},
    optimizers={"economic": economic},
    usual_method=lambda _: "economic",
    file_form=form_of_fields(Kiosk),
    scenario=lambda x, own: Scenario([x.item], [Control(0, 0, own.units)], major_cost=x.toll),
)
SYSTEM, COST = Kiosk(mi.Item(mi.Poisson(2), holding_cost=1, name="tea"), toll=4), 4 * 2 / 4 + 2.5


@pytest.fixture(autouse=True)
def _registered():
    KINDS.append(KIOSK)
    yield
    KINDS.remove(KIOSK)


def test_the_verbs():
    assert mi.evaluate(SYSTEM, Refill(4)).cost == pytest.approx(COST)
    assert mi.optimize(SYSTEM, least=9).order(0) == 9
    assert mi.simulate(SYSTEM, Refill(4), seed=0).cost == pytest.approx(COST, rel=3e-3)
    rows = mi.compare(SYSTEM, {"ours": "economic", "mine": Refill(8)})
    assert rows["mine"].gap_to_cheapest == pytest.approx(5.5 / COST - 1)
    assert mi.oracle(SYSTEM, Refill(4))["cases"][0]["stationary"] == [0.25] * 4


def test_a_sweep(tmp_path):
    table = mi.sweep(SYSTEM, {"toll": [4, 9], "tea.rate": [2]}, journal=tmp_path / "j", workers=1)
    assert [row["true_cost"] for row in table] == pytest.approx([COST, 6.5])


@pytest.mark.parametrize("suffix", [".toml", ".json", ".csv"])
def test_the_files_and_commands(run, tmp_path, suffix):
    path, saved = tmp_path / f"x{suffix}", tmp_path / f"y{suffix}"
    mi.save(SYSTEM, path)
    mi.save(Refill(4) if suffix == ".toml" else mi.optimize(SYSTEM), saved)
    assert (mi.read_system(path), mi.read_policy(saved)) == (SYSTEM, Refill(4))
    assert json.loads(run("evaluate", path, "-p", saved, "--json")[1])["cost"] == pytest.approx(
        COST
    )
    for words in [
        ("optimize", "-o", tmp_path / "z.tex"),
        ("simulate", "-p", "units=4"),
        ("compare",),
        ("sweep", "--vary", "toll=1,2", "--workers", 1),
        ("oracle", "-p", "economic"),
    ]:
        assert run(words[0], path, *words[1:])[0] == 0
