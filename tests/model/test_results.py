import dataclasses
import json
import pickle

import numpy as np
import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, X

POLICY = [(2, 9, 15), (0, 3, 7)]
MODEL = mi.OpportunityModel(X, major_cost=20, rate=0.7)
RESULTS = {
    "joint": lambda: mi.evaluate(X_AND_Y, POLICY),
    "poisson": lambda: mi.evaluate(X_AND_Y, POLICY, "poisson"),
    "opportunities": lambda: mi.optimize(MODEL),
    "federgruen": lambda: mi.optimize(X_AND_Y, "federgruen"),
    "simulated": lambda: mi.simulate(X_AND_Y, POLICY, seed=0, precision=0.1),
}


@pytest.fixture(params=RESULTS)
def result(request):
    return RESULTS[request.param]()


def test_the_parts_sum_to_the_cost(result):
    parts = ("ordering", "holding", "backorder", "shortage", "purchase")
    assert sum(getattr(result, f"{part}_cost") for part in parts) == pytest.approx(result.cost)


def test_a_result_is_strict_json(result):
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["cost"] == result.cost


def test_a_result_is_frozen(result):
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.cost = 0


def test_a_result_can_be_pickled(result):
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_a_result_prints_its_cost_and_its_items(result):
    assert f"{result.cost:.6f}" in repr(result)
    assert "\nX " in repr(result)


def test_an_approximation_says_so():
    result = RESULTS["poisson"]()
    assert not result.exact
    assert result.error_bound == np.inf
    assert "an approximation" in repr(result)


def test_arrays_cannot_be_changed_under_the_look_ups():
    with pytest.raises(ValueError, match="read-only"):
        RESULTS["joint"]().stationary[0] = 1


@pytest.mark.parametrize("state", [(1,), (1, 2, 3), 4, (1, 2.5), "ab"])
def test_a_bad_state_is_refused(state):
    with pytest.raises(mi.InputError, match="state"):
        RESULTS["joint"]().value(state)


def test_a_name_cannot_drive_the_terminal():
    item = dataclasses.replace(X, name="[red]a\x1b[2J")
    shown = repr(mi.compare(mi.Family([item], major_cost=1), "independent"))
    assert "[red]a\\x1b[2J" in shown
