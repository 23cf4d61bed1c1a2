"""The ways into a family's insides: each item's result, G, the listed process, the saved table."""

import json
import pickle

import numpy as np
import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, X
from validation.reference.orders import every_order
from validation.reference.stock import rates_at


@pytest.mark.parametrize(
    "method", ["independent", "federgruen", "erlang", "compensation", "renewal"]
)
def test_the_items_of_a_decomposition_sum_to_it(method):
    found = mi.optimize(X_AND_Y, method)
    x, y = found.by_item
    assert x.cost + y.cost == pytest.approx(found.cost)
    assert x.value(9) + y.value(4) == pytest.approx(found.value((9, 4)))
    assert (y.policy, y.fill_rate) == (found.policy[1], found.fill_rate[1])


def test_an_item_of_federgruen_is_its_opportunity_model():
    found = mi.optimize(X_AND_Y, "federgruen")
    model = mi.OpportunityModel(X, major_cost=20, rate=found.details["opportunity_rate"][0])
    own = mi.evaluate(model, found.policy[0])
    assert found.by_item[0].relative_values == pytest.approx(own.relative_values)
    with pytest.raises(mi.InputError, match="by_item is for a decomposition"):
        _ = mi.evaluate(X_AND_Y, found.policy).by_item


def test_the_cost_rate():
    assert X.cost_rate(range(-5, 40)) == pytest.approx(rates_at(X, range(-5, 40))[0])
    assert X.cost_rate(3) == X.cost_rate([[3]])[0, 0]
    with pytest.raises(mi.InputError, match="whole number"):
        X.cost_rate(2.5)


@pytest.mark.parametrize("period", [None, 0.5])
def test_the_listed_process(period):
    items = [
        mi.Item(
            mi.CompoundPoisson(1, {1: 0.5, 3: 0.5}),
            holding_cost=2,
            backorder_cost=9,
            unit_cost=1,
            order_cost=k,
        )
        for k in (1, 2)
    ]
    family, box = mi.Family(items, major_cost=3), [(-2, 5), (-1, 4)]
    ours, theirs = (
        mi.solve(family.to_mdp(period, box=box)),
        mi.solve(every_order(family, box, period)[0]),
    )
    assert ours.values - ours.values[-1] == pytest.approx(theirs.values - theirs.values[-1])
    best = mi.optimize(family, "optimal", review_period=period)
    assert mi.solve(family.to_mdp(period)).gain[0] == pytest.approx(best.cost)
    with pytest.raises(mi.TooLargeError, match="lists no actions"):
        mi.Family([X] * 9, major_cost=20).to_mdp()


@pytest.mark.parametrize("name", ["policy.json", "policy.toml", "result.json"])
@pytest.mark.parametrize("period", [None, 1])
def test_an_order_table_is_saved_and_read_back(tmp_path, name, period):
    best = mi.optimize(X_AND_Y, "optimal", review_period=period)
    mi.save(best if name == "result.json" else best.policy, tmp_path / name)
    back = mi.read_policy(tmp_path / name)
    assert all(back.order(state) == best.policy.order(state) for state in best.states)
    assert mi.evaluate(X_AND_Y, back).cost == pytest.approx(best.cost, rel=1e-12)


@pytest.mark.parametrize(
    "change", [{"choices": "AAAA"}, {"levels": 3}, {"lowest": [90, 90]}, "shift"]
)
def test_a_damaged_table_is_refused(tmp_path, change):
    mi.save(mi.optimize(X_AND_Y, "optimal").policy, path := tmp_path / "x.json")
    record = json.loads(path.read_text())["policy"]
    moved = {key: np.add(record[key], 9).tolist() for key in ("lowest", "highest")}
    path.write_text(json.dumps(record | (moved if change == "shift" else change)))
    with pytest.raises(mi.InputError, match=r"damaged|must be below"):
        mi.read_policy(path)


def test_pickles_name_no_private_path_and_those_of_the_first_release_open():
    things = (
        X_AND_Y,
        mi.optimize(X_AND_Y, "optimal").policy,
        mi.optimize(X_AND_Y, "van-eijs").policy,
    )
    assert b"mdp_inv._" not in pickle.dumps(things)
    old = pickle.dumps(things[1], 0).replace(b"cmdp_inv\n", b"cmdp_inv._model.order_table\n")
    assert pickle.loads(old).order((0, 0)) == things[1].order((0, 0))
