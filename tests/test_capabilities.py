"""Each cell of docs/reference/capabilities.md, tried on a tiny system."""

import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest
from matplotlib.figure import Figure
from typer.main import get_command
from typer.testing import CliRunner

import mdp_inv as mi
from mdp_inv._cli.app import app
from mdp_inv._systems.registry import KINDS, kind_of

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "capabilities.md"
ROUGH = {"precision": 0.05, "seed": 1, "progress": False}
RATE = 0.5


class Case(NamedTuple):
    system: Any
    policy: Any
    method: str  # a quick one
    rule: Any = lambda state: (3 - np.sum(state)) * (np.sum(state) < 1)
    period: float | None = None  # where the system has a choice of reviews

    @property
    def review(self):
        return {"review_period": self.period} if self.period else {}


def sell(state, demand):
    left = np.maximum(state[0] - demand, 0)
    return (left,), {"holding": left, "lost": 4 * (demand - state[0] + left)}


def fill_both(state):
    return [(3 - x) * (min(state) < 1) for x in state]


COSTS = {"holding_cost": 1, "backorder_cost": 4}
LAW = mi.PerPeriod([0.25, 0.5, 0.25])
ITEM = mi.Item(mi.Poisson(1), order_cost=2, lead_time=1, **COSTS)
LOST = replace(ITEM, demand=mi.Poisson(1.2), backorder_cost=0, shortage_cost=9, lost_sales=True)
NORMAL = replace(ITEM, demand=mi.Normal(4, 1))
FAMILY, LEVELS = mi.Family([ITEM, ITEM], major_cost=2), [(0, 1, 3)] * 2
STAGES = {"holding_costs": [2, 1], "lead_times": [1, 1], "backorder_cost": 4}
BUY = mi.Choose(range(4), lambda state, q: ((np.minimum(state[0] + q, 4),), 2 * (q > 0) + q))
CASES = {
    "Item, continuous": Case(ITEM, mi.SS(1, 3), "sS"),
    "Item, periodic": Case(ITEM, mi.SS(0, 3, review_period=1), "sS", period=1),
    "Lost sales, continuous": Case(LOST, mi.RQ(1, 3), "RQ"),
    "Lost sales, periodic": Case(LOST, mi.CappedBaseStock(3, 2, 1), "base-stock", period=1),
    "Normal demand, continuous": Case(NORMAL, mi.RQ(4, 5), "RQ"),
    "Normal demand, periodic": Case(NORMAL, mi.RQ(6, 5, review_period=1), "base-stock", period=1),
    "Family, continuous": Case(FAMILY, LEVELS, "optimal", fill_both),
    "Family, periodic": Case(FAMILY, mi.Periodic(LEVELS, 1), "optimal", fill_both, 1),
    "OpportunityModel": Case(
        mi.OpportunityModel(ITEM, major_cost=2, rate=1), (0, 1, 3), "can-order"
    ),
    "Contract": Case(
        mi.Contract(
            mi.Family([replace(ITEM, unit_cost=1)] * 2, major_cost=2), mi.Discount({6: 0.1})
        ),
        mi.Enlarged(LEVELS, usual=0),
        "CAN+",
        fill_both,
    ),
    "SupplierInformation": Case(
        mi.SupplierInformation(mi.Item(LAW, **COSTS), Q=3, fill_up=[0.5]), (2, 2), "informed"
    ),
    "ConstantDemand": Case(
        mi.ConstantDemand([4, 9], holding_costs=1, order_costs=5, major_cost=1),
        mi.Cyclic(1, [2, 1]),
        "cyclic",
    ),
    "TwoEchelon": Case(
        mi.TwoEchelon(
            mi.Family([mi.Item(mi.Poisson(1), holding_cost=2, fill_rate=0.5)] * 2, major_cost=2),
            mi.Warehouse(holding_cost=1, major_cost=4),
        ),
        mi.Echelons(warehouse=(-1, 4), retailers=LEVELS),
        "DJ",
    ),
    "Serial": Case(
        mi.Serial(LAW, **STAGES),
        (2, 4),
        "clark-scarf",
        lambda state: (min(max(2 - state[0], 0), state[1]), max(4 - sum(state), 0)),
    ),
    "Serial, normal demand": Case(mi.Serial(mi.Normal(4, 1), **STAGES), (9, 14), "clark-scarf"),
    "OneWarehouse": Case(
        mi.OneWarehouse(
            [LAW, LAW],
            holding_costs=2,
            backorder_costs=4,
            lead_times=1,
            warehouse_holding_cost=1,
            warehouse_lead_time=1,
        ),
        (2, 2, 7),
        "clark-scarf",
    ),
    "LotSizing": Case(
        mi.LotSizing([LAW] * 3, order_cost=2, **COSTS),
        [(0, 2)] * 3,
        "optimal",
        lambda state: (3 - state[0]) * (state[1] < 1),
    ),
    "Perishable": Case(
        mi.Perishable(LAW, life=2, lead_time=1, shortage_cost=4, waste_cost=2),
        mi.BaseStock(2),
        "optimal",
    ),
    "DualSourcing": Case(
        mi.DualSourcing(LAW, lead_time=2, premium=1, **COSTS),
        mi.DualIndex(1, 3),
        "optimal",
        lambda state: (max(1 - state[0], 0),) * 2,
    ),
    "Model": Case(mi.Model([range(5)], [BUY, mi.Draw(LAW, sell)]), None, "optimal"),
    "MDP": Case(
        mi.MDP(state=[0, 0, 1], cost=[2, 5, 1], transitions=[[0.5, 0.5], [0, 1], [1, 0]]),
        [1, 2],
        "optimal",
        lambda state: 1 - state,
    ),
}
CASES = {x: own._replace(policy=own.policy or mi.Rule(own.rule)) for x, own in CASES.items()}


@cache
def cost_of(row):
    """Exact if it can be, with the room that a comparison with it needs."""
    case = CASES[row]
    try:
        return pytest.approx(mi.evaluate(case.system, case.policy).cost, rel=1e-6)
    except mi.NoExactRouteError:
        return pytest.approx(mi.simulate(case.system, case.policy, **ROUGH).cost, rel=0.15)


def is_near(cost, row):
    return cost == pytest.approx(cost_of(row).expected, rel=0.15)


@cache
def best_of(row):
    case = CASES[row]
    return mi.optimize(case.system, case.method, **case.review)


def evaluate(row, case, _):
    assert 0 < mi.evaluate(case.system, case.policy).cost < 100


def optimize(row, case, _):
    assert (
        0 < mi.optimize(case.system, case.method, **case.review).cost < 1.5 * cost_of(row).expected
    )


def simulate(row, case, _):
    assert is_near(mi.simulate(case.system, case.policy, **ROUGH).cost, row)


def compare(row, case, _):
    entries = {"ours": case.method, "own": case.policy}
    ours, own = mi.compare(case.system, entries, optimal=False, **ROUGH, **case.review)
    assert is_near(own.true_cost, row)
    assert min(ours.gap_to_cheapest, own.gap_to_cheapest) == 0
    assert own.gap_to_best_known is not None or own.gap is not None


def sweep(row, case, _):
    given = {"optimal": False, "workers": 1, **ROUGH, **case.review}
    (found,) = mi.sweep({"one": case.system}, methods=[case.method], **given)
    assert found["failure"] is None
    assert 0 < found["true_cost"] < 1.5 * cost_of(row).expected


def lower_bound(row, case, _):
    assert 0 < mi.lower_bound(case.system, **case.review).cost <= 1.001 * cost_of(row).expected


def discount(row, case, _):
    run = mi.simulate(case.system, case.policy, discount_rate=RATE, **ROUGH)
    exact = mi.evaluate(case.system, case.policy, discount_rate=RATE)
    assert run.discounted_cost == pytest.approx(exact.discounted_cost, rel=0.15)
    assert exact.discounted_cost != pytest.approx(exact.cost)


def Rule(row, case, _):
    own = case.rule if isinstance(case.system, mi.MDP) else mi.Rule(case.rule, **case.review)
    run = mi.simulate(case.system, own, **ROUGH)
    try:
        assert run.cost == pytest.approx(mi.evaluate(case.system, own).cost, rel=0.15)
    except mi.NoExactRouteError:
        assert run.cost > 0


def q_values(row, case, _):
    best = best_of(row)
    if isinstance(case.system, mi.MDP):
        assert best.q_values().min(axis=1) == pytest.approx(best.values)
        return
    state = (0, 0) if re.match("Family|Serial|Lot|Perishable|Dual", row) else 0
    best.q_values([state], [state if re.match("Family|Serial|Dual", row) else 0])  # may refuse
    assert best.q_values([state], [best.order(state)])[0, 0] == pytest.approx(
        best.value(state), abs=1e-6
    )


def regret(row, case, _):
    found = mi.regret(case.system, case.policy)
    assert found.total == pytest.approx(found.cost - found.optimum, abs=1e-6)
    assert found.total >= 0


def to_model(row, case, _):
    assert 0 < mi.optimize(case.system.to_model()).cost <= 1.5 * cost_of(row).expected


def to_mdp(row, case, _):
    assert 0 < mi.solve(case.system.to_mdp(**case.review)).gain[0] <= 1.001 * cost_of(row).expected


def to_gymnasium(row, case, _):
    env = mi.to_gymnasium(case.system)
    env.reset(seed=1)
    assert min(env.step(0 * env.action_space.sample())[1] for _ in range(9)) < 0


def save(row, case, folder):
    mi.save(case.system, folder / "system.toml")
    mi.save(case.policy, folder / "policy.json")
    system = mi.read_system(folder / "system.toml")
    policy = mi.read_policy(folder / "policy.json", system)
    try:
        assert mi.evaluate(system, policy).cost == cost_of(row)
    except mi.NoExactRouteError:
        assert mi.simulate(system, policy, **ROUGH).cost == cost_of(row).expected


def oracle(row, case, _):
    policy = None if isinstance(case.system, mi.MDP) else case.policy
    (found,) = mi.oracle(case.system, policy)["cases"]
    assert np.max(found["cost"]) == (
        cost_of(row) if policy else pytest.approx(best_of(row).gain[0])
    )


def trace(row, case, _):
    policy = None if isinstance(case.system, mi.MDP) else case.policy
    (found,) = mi.oracle(case.system, policy, trace=5)["cases"]
    assert 3 <= len(found["trace"]["steps"]) <= 5


def drawn(draw):
    def cell(row, case, _):
        ax = draw(row, case, Figure().subplots())
        assert ax.has_data()
        assert np.isfinite(ax.dataLim.get_points()).all()
        assert ax.dataLim.height > 0

    return cell


def holding_key(case):
    return "holding_costs" if hasattr(case.system, "holding_costs") else "holding_cost"


@cache
def study_of(row):
    case = CASES[row]
    given = {"workers": 1, **ROUGH, **case.review}
    methods = {"own": case.policy, "ours": case.method}
    return mi.sweep(case.system, {holding_key(case): [2, 3]}, methods, **given)


def gaps(row, case, ax):
    return mi.plot.gaps(study_of(row), ax, against=holding_key(case))


def errors(row, case, _):
    ax = mi.plot.errors(study_of(row), Figure().subplots())
    drawn = sorted(x for own in ax.collections for x in own.get_offsets()[:, 0])
    assert drawn == sorted(100 * x["error"] for x in study_of(row) if x["method"] == "ours")


def evaluated(case):
    return mi.evaluate(case.system, case.policy)


VERBS = [evaluate, optimize, simulate, compare, sweep, lower_bound, discount, Rule, q_values]
VERBS += [regret, to_model, to_mdp, to_gymnasium, save, oracle, trace]
CELLS = {verb.__name__: verb for verb in VERBS} | {
    "plot.stationary": drawn(lambda _, case, ax: mi.plot.stationary(evaluated(case), ax)),
    "plot.relative_values": drawn(lambda _, case, ax: mi.plot.relative_values(evaluated(case), ax)),
    "plot.order_region": drawn(lambda row, _, ax: mi.plot.order_region(best_of(row), ax=ax)),
    "plot.regret": drawn(lambda _, x, ax: mi.plot.regret(mi.regret(x.system, x.policy), ax)),
    "plot.path": drawn(lambda _, case, ax: mi.plot.path(case.system, case.policy, ax)),
    "plot.gaps": drawn(gaps),
    "plot.errors": errors,
}


def command(name, *flags, key="cost", policy=False):
    def cell(row, case, folder):
        mi.save(case.system, file := folder / "system.toml")
        words = [name, str(file), *(x.format(method=case.method) for x in flags), "--json"]
        if case.period and name not in ("oracle", "solve"):
            words += ["--review-period", str(case.period)]
        if policy and not (name == "oracle" and isinstance(case.system, mi.MDP)):
            typed = folder / "policy.json"
            if isinstance(case.system, mi.MDP):
                typed.write_text(json.dumps(case.policy))
            else:
                mi.save(case.policy, typed)
            words += ["--policy", str(typed)]
        if name == "sweep":
            words += ["--vary", f"{holding_key(case)}=3", "--workers", "1"]
        done = CliRunner().invoke(app, words, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        found = json.loads(done.stdout)
        (found, *_) = found.get("rows") or found.get("cases") or [found]
        assert 0 < np.max(found[key]) < 4 * cost_of(row).expected

    return cell


QUICK = ("--precision", "0.05", "--seed", "1")
COMMANDS = {
    "mdp-inv evaluate": command("evaluate", policy=True),
    "mdp-inv optimize": command("optimize", "-m", "{method}"),
    "mdp-inv simulate": command("simulate", *QUICK, policy=True),
    "mdp-inv compare": command("compare", "-m", "{method}", *QUICK, key="true_cost"),
    "mdp-inv sweep": command("sweep", "-m", "{method}", *QUICK, key="true_cost"),
    "mdp-inv lower-bound": command("lower-bound"),
    "mdp-inv regret": command("regret", policy=True),
    "mdp-inv oracle": command("oracle", policy=True),
    "mdp-inv solve": command("solve", key="gain"),
}
CELLS |= COMMANDS
REASONS = {  # what the message must say, for each word of the page
    "reviews": "review_period|age of each order",
    "normal": "[Nn]ormal|demand is continuous",
    "simulated": "no exact analysis|only simulate",
    "constant": "nothing random|no Markov chain|Demand draws no demands",
    "horizon": "finite horizon",
    "optimum": "no method finds",
    "phases": "several phases",
    "region": "only a Family's 'optimal'",
    "mean": "only its long run",
    "levels": "policy must be|takes a quantity or levels|only reorder points",
    "periods": "no periods|ages of orders",
    "functions": "made of functions|no numbers",
    "rows": "an MDP has|MDP draws no demands",
    "system": "not an MDP",
}


def table():
    """The page's word for each row and column."""
    cells = {}
    for block in PAGE.read_text(encoding="utf-8").split("\n\n"):
        if block.startswith("| System |"):
            lines = block.replace("`", "").strip().splitlines()
            titles, _, *rows = ([x.strip() for x in line.split("|")[1:-1]] for line in lines)
            for name, *words in rows:
                cells |= {(name, x): word for x, word in zip(titles[1:], words, strict=True)}
    return cells


def test_the_page_has_every_kind_plot_and_command():
    assert set(table()) == {(row, column) for row in CASES for column in CELLS}
    systems = [case.system for case in CASES.values() if not isinstance(case.system, mi.MDP)]
    assert {kind_of(own).name for own in systems} == {kind.name for kind in KINDS}
    assert {f"plot.{name}" for name in mi.plot.__all__} <= CELLS.keys()
    commands = get_command(app).commands.keys() - {"fit", "beds"}  # they take no system
    assert {f"mdp-inv {name}" for name in commands} == COMMANDS.keys()
    page = PAGE.read_text(encoding="utf-8")
    assert re.findall(r"^\| ([a-z]+) \| [A-Z]", page, re.MULTILINE) == ["itself", *REASONS]


@pytest.mark.parametrize(
    ("row", "column", "word"),
    [
        pytest.param(*cell, word, marks=[pytest.mark.slow] * (cell[1] in COMMANDS))
        for cell, word in table().items()
    ],
)
def test_a_cell(row, column, word, tmp_path):
    case = CASES[row]
    if word == "yes":
        CELLS[column](row, case, tmp_path)
    elif word == "itself":
        assert column == f"to_{type(case.system).__name__.lower()}"
    else:
        with pytest.raises(mi.InputError, match=REASONS[word]):
            CELLS[column](row, case, tmp_path)


@pytest.mark.parametrize(
    "row",
    [
        "Lost sales, periodic",
        "Normal demand, continuous",
        "Normal demand, periodic",
        "SupplierInformation",
        "Serial",
        "OneWarehouse",
        "TwoEchelon",
    ],
)
def test_a_path_has_the_simulated_stock(row):
    system, policy, *_ = CASES[row]
    duration = 100 if "Normal" in row else 1000  # its grid must be fine within a period
    lines = mi.plot.path(system, policy, Figure().subplots(), duration=duration).lines
    stocks = [np.maximum(x.get_ydata(), 0).mean() for x in lines[1:-1:2]]
    on_hand = mi.simulate(system, policy, **ROUGH).on_hand
    counted = [sum(stocks)] if row == "Serial" else stocks[: np.size(on_hand)]
    assert counted == pytest.approx(np.ravel(on_hand), rel=0.12)


@pytest.mark.parametrize(
    "row", ["Lost sales, continuous", "Lost sales, periodic", "SupplierInformation"]
)
def test_a_sweep_runs_only_the_usual_methods_that_suit(row):
    case = CASES[row]
    rows = mi.sweep({"one": case.system}, workers=1, **ROUGH, **case.review)
    assert len(rows) > 1
    assert [own["failure"] for own in rows] == [None] * len(rows)
