"""A period's factor wherever a rate is taken, and a rule with no start."""

import json
import math
import pickle

import pytest
from typer.testing import CliRunner

import mdp_inv as mi
from mdp_inv._cli.app import app

ITEM = mi.Item(mi.Poisson(2), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
FAMILY = mi.Family([ITEM, ITEM], major_cost=4)
POLICY = mi.SS(3, 8, 0.5)
QUIET = {"progress": False, "optimal": False}
CALLS = {
    "evaluate": lambda **x: mi.evaluate(ITEM, POLICY, **x).discounted_cost,
    "optimize": lambda **x: mi.optimize(ITEM, "sS", review_period=0.5, **x).discounted_cost,
    "simulate": lambda **x: mi.simulate(ITEM, POLICY, seed=1, precision=0.1, **x).discounted_cost,
    "compare": lambda **x: mi.compare(ITEM, ["sS"], review_period=0.5, **QUIET, **x)[0].true_cost,
    "compare a policy": lambda **x: mi.compare(ITEM, [POLICY], **QUIET, **x)[0].true_cost,
    "sweep": lambda **x: mi.sweep(
        {"a": ITEM}, None, ["sS"], review_period=0.5, workers=1, **QUIET, **x
    ).rows[0]["true_cost"],
    "lower_bound": lambda **x: mi.lower_bound(FAMILY, 1, review_period=0.5, **x).cost,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_factor_is_the_rate_over_one_review_period(name):
    call = CALLS[name]
    assert call(discount=0.8) == pytest.approx(call(discount_rate=-2 * math.log(0.8)), rel=1e-12)
    assert call(discount=1) == call() != call(discount=0.8)
    with pytest.raises(mi.InputError, match="not both"):
        call(discount=0.8, discount_rate=0.1)
    for wrong in (0, -0.5, 1.01, math.nan, "high"):
        with pytest.raises(mi.InputError, match="discount"):
            call(discount=wrong)


def test_a_factor_needs_a_period():
    for call in (
        lambda: mi.evaluate(ITEM, mi.SS(3, 8), discount=0.9),
        lambda: mi.optimize(ITEM, "sS", discount=0.9),
        lambda: mi.compare(ITEM, discount=0.9),
        lambda: mi.compare(ITEM, {"a": POLICY, "b": mi.SS(3, 8, 1)}, discount=0.9),
        lambda: mi.lower_bound(FAMILY, discount=0.9),
    ):
        with pytest.raises(mi.InputError, match="factor, so it needs a review_period"):
            call()
    with pytest.raises(mi.InputError, match="no option 'discount'"):
        mi.optimize(FAMILY, "federgruen", discount=0.9)


@pytest.mark.parametrize("words", [["evaluate", "-p", "sS"], ["optimize"]])
def test_the_command_line_takes_a_factor(words, tmp_path):
    mi.save(ITEM, path := tmp_path / "item.toml")
    flags = ["--review-period", "0.5", "--discount", "0.8", "--start", "2", "--json"]
    printed = CliRunner().invoke(app, [*words, str(path), *flags]).stdout
    assert json.loads(printed)["discounted_cost"] == pytest.approx(
        CALLS["optimize"](discount=0.8, start=2)
    )


def test_a_factor_takes_the_place_of_a_beds_rate():
    bed = mi.beds.load("ata-van-eekelen-zhong")
    for name in list(bed)[1:]:
        del bed[name]
    rows = mi.sweep(bed, None, ["federgruen"], discount=0.5, workers=1, **QUIET)
    assert rows.settings["discount_rate"] == pytest.approx(52 * math.log(2))


def test_a_discounted_result_pickles():
    result = mi.evaluate(ITEM, POLICY, discount=0.8)
    assert pickle.loads(pickle.dumps(result)).value(4) == result.value(4)


def test_a_rule_starts_from_zeros_by_default():
    lost = mi.Item(mi.Poisson(2), holding_cost=1, shortage_cost=9, lead_time=2, lost_sales=True)
    for system, rule, policy, start in [
        (ITEM, mi.Rule(lambda x: 8 - x if x <= 3 else 0), mi.SS(3, 8), 0),
        (FAMILY, mi.Rule(lambda x: [6 - y if y < 1 else 0 for y in x]), [(0, 0, 6)] * 2, (0, 0)),
        (lost, mi.Rule(lambda x: 7 - sum(x), review_period=1), mi.SS(6, 7, 1), (0, 0)),
    ]:
        result = mi.evaluate(system, rule)
        assert (result.policy.start, result.value(start)) == (start, 0)
        assert result.cost == pytest.approx(mi.evaluate(system, policy).cost, rel=1e-10)
        run = mi.simulate(system, rule, seed=1, precision=0.02)
        assert abs(run.cost - result.cost) < 2 * run.half_width.cost
        assert mi.compare(system, [rule], **QUIET)[0].true_cost == pytest.approx(result.cost)
        assert mi.oracle(system, rule)["cases"][0]["cost"] == pytest.approx(result.cost)
