import json
import pickle

import networkx as nx
import numpy as np
import pytest
import sparse as pydata
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import mdp_inv as mi
from validation.reference.decisions import best_cost, random_mdp

EYE = np.eye(2)


def corrupt():
    matrix = sparse.csr_array(EYE)
    matrix.indices[1] = 7
    return matrix


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 2], [1, 1], EYE), r"state\[1\] must be a whole number from 0 to 1, got 2"),
        (([0, 0.5], [1, 1], EYE), r"state\[1\] must be a whole number.*0.5"),
        (([0], [1, 1], EYE), "state must have one entry for each of the 2 rows, got 1"),
        (([0, 1], [1, np.nan], EYE), r"cost\[1\] must be a finite number, got nan"),
        (([0, 1], ["1", "2"], EYE), "cost must be an array of real numbers"),
        (([0, 1], [1, 1], EYE, [1, 0]), r"time\[1\] must be above 0, got 0"),
        (([0, 1], [1, 1], [[2, -1], [0, 1]]), r"transitions\[0, 1\] must be a probability, got -1"),
        (([0, 1], [1, 1], [[1, 0], [np.nan, 1]]), r"transitions\[1, 0\].*got nan"),
        (([0, 1], [1, 1], [[1, 0], [1]]), "transitions must be an array"),
        (([0, 1], [1, 1], sparse.csr_array(EYE * 1j)), "must hold real numbers"),
        (([], [], np.empty((0, 0))), "not empty"),
        (([0, 1], [1, 1], corrupt()), "not a valid sparse matrix"),
        (([0], [1], sparse.coo_array((1, 2**40))), "the limit is"),
    ],
)
def test_a_bad_model_names_its_cause(arguments, message):
    with pytest.raises(mi.InputError, match=message):
        mi.MDP(*arguments)


def test_the_model_is_a_private_copy():
    cost, matrix = np.array([1.0, 3.0]), sparse.csr_array(EYE * (1 + 1e-13))
    mdp = mi.MDP([0, 1], cost, matrix)
    assert matrix[0, 0] == 1 + 1e-13
    cost[:], matrix.indices[:], mdp.transitions.indices[:] = 0, 99, 99
    assert mi.solve(mdp).gain.tolist() == [1, 3]


def test_a_solution_prints_pickles_and_is_json():
    mdp = mi.MDP([0, 1], [1, 3], EYE, state_labels=["low", "high"], action_labels=["a", "b"])
    result = pickle.loads(pickle.dumps(mi.solve(mdp)))
    assert json.loads(json.dumps(result.to_dict()))["gain"] == [1, 3]
    assert repr(result).splitlines()[-1].split() == ["high", "b", "3", "0"]


def queue(**changes):
    """Serve slowly for nothing or quickly at a price, with room for five."""
    return mi.MDP.from_functions(
        **{
            "start": ("waiting", 0),
            "actions": lambda state: ["slow", "fast"],
            "transitions": lambda state, action: [
                (("waiting", min(state[1] + 1, 5)), 0.6 if action == "slow" else 0.3),
                (("waiting", max(state[1] - 1, 0)), 0.4 if action == "slow" else 0.7),
                (("never", 0), 0),
            ],
            "cost": lambda state, action: state[1] + 4 * (action == "fast"),
        }
        | changes
    )


def test_the_builder_finds_the_reachable_states_and_keeps_their_labels():
    mdp = queue()
    assert mdp.state_labels == tuple(("waiting", count) for count in range(6))
    assert mdp.transitions.toarray()[3] == pytest.approx([0.7, 0, 0.3, 0, 0, 0])
    result = mi.solve(mdp)
    assert result.gain == pytest.approx(best_cost(mdp))
    assert [result.action(("waiting", count)) for count in (0, 2)] == ["slow", "fast"]
    assert result.value(("waiting", 2)) == result.values[2]
    assert mi.solve(queue(time=lambda *_: 2)).gain == pytest.approx(result.gain / 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_states": 4}, "more than max_states=4"),
        (
            {"cost": lambda *_: None},
            r"state \('waiting', 0\), action 'slow': cost must be a number",
        ),
        ({"transitions": lambda x, _: {x: 0.9}}, r"\('waiting', 0\), action 'slow'.*got 0.9"),
        ({"transitions": lambda x, _: [([1], 1)]}, "must be hashable"),
        ({"transitions": lambda x, _: [1.0]}, "must give pairs"),
        ({"actions": lambda x: ["slow"] * (x[1] < 2)}, r"state \('waiting', 2\) has no action"),
    ],
)
def test_the_builder_names_the_state_and_action_at_fault(changes, message):
    with pytest.raises(mi.InputError, match=message):
        queue(**changes)


ROUND_TRIPS = {
    "tensor": lambda mdp: mi.MDP.from_tensor(*mdp.to_tensor()),
    "dense tensor": lambda mdp: mi.MDP.from_tensor(
        mdp.to_tensor()[0].todense(), *mdp.to_tensor()[1:]
    ),
    "networkx": lambda mdp: mi.MDP.from_networkx(mdp.to_networkx()),
    "quantecon": lambda mdp: mi.MDP.from_quantecon(*mdp.to_quantecon()),
    "mdptoolbox": lambda mdp: mi.MDP.from_mdptoolbox(*mdp.to_mdptoolbox()),
}


@pytest.mark.parametrize("form", ROUND_TRIPS)
@given(seed=st.integers(0, 10**6))
def test_a_round_trip_keeps_the_optimum(form, seed):
    mdp = random_mdp(np.random.default_rng(seed), timed=form not in ("quantecon", "mdptoolbox"))
    assert mi.solve(ROUND_TRIPS[form](mdp), 0.9).values == pytest.approx(best_cost(mdp, 0.9))


def test_each_foreign_form_is_read_by_its_own_convention():
    # Puterman's two-state example: the values at a discount of 0.95 are −60/7 and −20.
    R = np.array([[5, 10], [-1, -np.inf]])
    Q = np.array([[[0.5, 0.5], [0, 1]], [[0, 1], [0.5, 0.5]]])
    finite = np.maximum(R, -1e6)
    by_transition = np.repeat(finite.T[:, :, None], 2, axis=2)
    for mdp in [
        mi.MDP.from_quantecon(R, Q),
        mi.MDP.from_quantecon([5, 10, -1], Q.reshape(4, 2)[:3], [0, 0, 1], [0, 1, 0]),
        mi.MDP.from_tensor(pydata.COO(Q), -R),
        mi.MDP.from_mdptoolbox(Q.swapaxes(0, 1), finite),
        mi.MDP.from_mdptoolbox(Q.swapaxes(0, 1), by_transition),
        mi.MDP.from_mdptoolbox(
            *([*map(sparse.csr_matrix, x)] for x in (Q.swapaxes(0, 1), by_transition))
        ),
    ]:
        result = mi.solve(mdp, 0.95)
        assert result.values == pytest.approx([60 / 7, 20])
        assert result.action(0) == 0
    by_state = mi.MDP.from_mdptoolbox(Q.swapaxes(0, 1), [1, 2])
    assert by_state.cost.tolist() == [-1, -1, -2, -2]


def test_forms_without_sojourns_refuse_them():
    with pytest.raises(mi.InputError, match="QuantEcon has no sojourn times"):
        mi.MDP([0], [1], [[1]], [2]).to_quantecon()


def test_a_chain_to_and_from_a_graph():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([("b", "a", 0.25), ("a", "b", 1), ("b", "b", 0.75)])
    chain = mi.MarkovChain.from_networkx(mi.MarkovChain.from_networkx(graph).to_networkx())
    assert dict(zip(chain.labels, chain.stationary[0], strict=True)) == {"b": 0.8, "a": 0.2}
    graph.add_node("c")
    with pytest.raises(mi.InputError, match="state 'c' has no edge"):
        mi.MarkovChain.from_networkx(graph)


def test_drn_text_and_a_failed_write(tmp_path, monkeypatch):
    path = tmp_path / "model.drn"
    mi.MDP([1, 0], [3, 1], [[1, 0], [0, 1]], [2, 1]).to_drn(path)
    written = path.read_text()
    assert "format version 1" in written
    assert written.endswith(
        "@model\nstate 0 [0] init\n\taction 0 [1.0]\n\t\t1 : 1.0\n"
        "state 1 [0]\n\taction 0 [1.5]\n\t\t0 : 0.5\n\t\t1 : 0.5\n"
    )

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match=r"model\.drn"):
        mi.MDP([0], [1], [[1]]).to_drn(path)
    assert path.read_text() == written
    assert list(tmp_path.iterdir()) == [path]
