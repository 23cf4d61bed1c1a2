"""What NumPy, pandas and the peers really hand out, and round trips that must lose nothing."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest

import mdp_inv as mi
from validation.reference.decisions import random_mdp

METHODS = ["policy-iteration", "modified-policy-iteration", "value-iteration", "linear-program"]
RATES = mi.MDP.from_rates(
    [0, 0, 1],
    [1, 4, 3],
    [[0, 2], [0, 5], [1, 0]],
    [0, 0.3, 1],
    state_labels=["up", ("down", 2)],
    action_labels=["slow", "fast", "mend"],
)


def test_a_table_is_read_by_its_labels():
    table = pd.DataFrame([[0.1, 0.9], [0.6, 0.4]], ["up", "down"], ["down", "up"])
    chain = mi.MarkovChain(table)
    assert dict(zip(chain.labels, chain.stationary[0], strict=True)) == pytest.approx(
        {"up": 0.8, "down": 0.2}
    )
    assert chain.gain(pd.Series({"down": 10, "up": 0})) == pytest.approx([2, 2])
    assert mi.MarkovChain(table, labels=["down", "up"]).stationary[0] == pytest.approx([0.2, 0.8])
    assert mi.MarkovChain.from_rates(table).stationary[0] == pytest.approx([0.8, 0.2])
    with pytest.raises(mi.InputError, match="no state is called 'left'"):
        chain.gain(pd.Series({"down": 10, "left": 0}))
    with pytest.raises(mi.InputError, match="labels of the columns"):
        mi.MarkovChain(table.rename(columns={"up": "left"}))


def test_rows_by_state_and_action():
    rows = pd.MultiIndex.from_tuples([("new", "run"), ("old", "run"), ("old", "swap")])
    table = pd.DataFrame([[0.2, 0.8], [1, 0], [0, 1]], rows, ["old", "new"])
    costs = pd.Series([0, 3, 10], rows).iloc[::-1]
    found = mi.solve(mi.MDP(rows.get_level_values(0), costs, table))
    assert (found.action("old"), found.gain[0]) == ("swap", pytest.approx(10 / 6))


def test_a_mask_is_honoured_or_refused():
    moves = np.array([[[1, 0], [0, 1]], [[1, 0], [0, 1]]], float)
    costs = np.ma.array([[5, 1], [1, -9]], mask=[[0, 0], [0, 1]])
    assert mi.solve(mi.MDP.from_tensor(moves, costs)).gain == pytest.approx([1, 1])
    with pytest.raises(mi.InputError, match="masked"):
        mi.MarkovChain(np.ma.array(np.eye(2), mask=[[0, 1], [0, 0]]))
    with pytest.raises(mi.InputError, match="masked"):
        mi.MDP([0, 1], np.ma.array([1, 2], mask=[0, 1]), np.eye(2))


def test_a_chain_keeps_continuous_time_through_networkx():
    chain = mi.MarkovChain.from_rates([[0, 2], [1, 0]])
    back = mi.MarkovChain.from_networkx(chain.to_networkx())
    assert back.gain([1, 3]) == pytest.approx([7 / 3] * 2)
    assert back.asymptotic_variance([1, 3]) == pytest.approx(chain.asymptotic_variance([1, 3]))


@pytest.mark.parametrize("way", [".json", ".toml", "networkx", "pickle"])
def test_a_process_keeps_continuous_time_and_labels(tmp_path, way):
    if way.startswith("."):
        mi.save(RATES, tmp_path / f"x{way}")
        back = mi.read_system(tmp_path / f"x{way}")
    else:
        graph = mi.MDP.from_networkx(RATES.to_networkx())
        back = graph if way == "networkx" else pickle.loads(pickle.dumps(RATES))
    assert (back.state_labels, back.action_labels) == (RATES.state_labels, RATES.action_labels)
    for discount in (None, 0.5):
        assert mi.solve(back, discount).values == pytest.approx(mi.solve(RATES, discount).values)


@pytest.mark.parametrize("way", ["to_tensor", "to_quantecon", "to_mdptoolbox"])
def test_a_form_that_would_lose_continuous_time_refuses(way):
    with pytest.raises(mi.InputError, match="sojourn"):
        getattr(RATES, way)()


def test_single_precision():
    matrix = np.random.default_rng(0).random((30, 30), np.float32)
    matrix /= matrix.sum(axis=1, keepdims=True)
    law = mi.MarkovChain(matrix).stationary[0]
    assert law @ matrix == pytest.approx(law, abs=1e-7)
    with pytest.raises(mi.InputError, match="must sum to 1"):
        mi.MarkovChain(matrix * np.float32(1.001))


def test_a_forbidden_action_in_the_form_of_pymdptoolbox():
    moves = np.array([np.eye(2), np.eye(2)[::-1]])
    mdp = mi.MDP.from_mdptoolbox(moves, [[-np.inf, 1], [0, 2]])
    assert mi.solve(mdp).gain == pytest.approx([-1.5, -1.5])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-10, 1e16])
def test_the_gain_scales_with_the_unit_of_time(method, scale):
    for seed in range(6):
        mdp = random_mdp(np.random.default_rng(seed), timed=True)
        scaled = mi.MDP(mdp.state, mdp.cost, mdp.transitions, mdp.time * scale)
        gain = mi.solve(scaled, method=method).gain * scale
        assert gain == pytest.approx(mi.solve(mdp).gain, abs=1e-7)


@pytest.mark.parametrize(
    ("costs", "gain"), [([-3, 1], -1), ([-1, 1], 0), ([0, 0], 0), ([-1, 3], 1)]
)
def test_storms_file_has_a_positive_gain_and_says_what_was_added(tmp_path, costs, gain):
    mi.MDP([0, 1], costs, [[0, 1], [1, 0]]).to_drn(tmp_path / "x.drn")
    text = (tmp_path / "x.drn").read_text()
    added = [float(x) for x in re.findall(r"(\S+) is added", text)]
    written = np.mean([float(x) for x in re.findall(r"action 0 \[(.*)\]", text)])
    assert (written > 0, written - sum(added), len(added)) == (True, gain, gain <= 0)


def test_a_tensor_can_be_changed_without_changing_its_process():
    mdp = mi.MDP([0, 1], [1, 0], [[0, 1], [1, 0]])
    mdp.to_tensor()[0].data[:] = 0
    assert mdp.transitions.sum() == 2
