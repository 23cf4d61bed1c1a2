"""Decision processes as tensors, and in the array forms of QuantEcon and pymdptoolbox."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError

from ._inputs import MOST_STATES, Matrix, read_array, read_indices, read_matrix, row_sums

if TYPE_CHECKING:
    from ._mdp import MDP


def read_tensor(transitions: Any, cost: Any, time: Any) -> dict[str, Any]:
    tensor: Any = (
        transitions if hasattr(transitions, "nnz") else read_array("transitions", transitions)
    )
    if tensor.ndim != 3 or tensor.shape[0] != tensor.shape[2]:
        raise InputError(
            f"transitions must have shape (states, actions, states), got {tensor.shape}"
        )
    if getattr(tensor, "fill_value", 0) != 0:
        raise InputError(f"transitions must have the fill value 0, got {tensor.fill_value}")
    count, actions, _ = tensor.shape
    costs = _by_pair("cost", cost, count, actions)
    matrix = read_matrix("transitions", tensor.reshape((count * actions, count)))
    rows = np.flatnonzero((costs != np.inf) & (np.diff(matrix.indptr) > 0))
    return {
        "state": rows // actions,
        "cost": costs[rows],
        "transitions": matrix[rows],
        "time": None if time is None else _by_pair("time", time, count, actions)[rows],
        "action_labels": rows % actions,
    }


def _by_pair(field: str, given: Any, count: int, actions: int) -> Floats:
    table = read_array(field, given)
    if table.shape != (count, actions):
        raise InputError(f"{field} must have shape {(count, actions)}, got {table.shape}")
    return table.ravel()


def write_tensor(mdp: "MDP") -> tuple[Any, Floats, Floats]:
    from sparse import COO

    actions, entries = _action_numbers(mdp), mdp.transitions.tocoo()
    shape = (entries.shape[1], int(actions.max()) + 1)
    cost, time = np.full(shape, np.inf), np.ones(shape)
    cost[mdp.state, actions], time[mdp.state, actions] = mdp.cost, mdp.time
    places = [mdp.state[entries.row], actions[entries.row], entries.col]
    return COO(np.array(places), entries.data, shape=(*shape, shape[0])), cost, time


def _action_numbers(mdp: "MDP") -> Ints:
    """The action labels if they can serve as compact indices, or else each row's place."""
    labels, places = mdp._actions, mdp._places()
    most = 4 * int(places.max()) + 64
    if labels and all(type(label) is int and 0 <= label < most for label in labels):
        numbers = np.array(labels)
        if len(np.unique(mdp.state * most + numbers)) == len(numbers):
            return numbers
    return places


def read_quantecon(R: Any, Q: Any, s_indices: Any, a_indices: Any) -> dict[str, Any]:
    costs = -read_array("R", R)
    if s_indices is None and a_indices is None:
        return read_tensor(Q, costs, None)
    if s_indices is None or a_indices is None:
        raise InputError("s_indices and a_indices must be given together")
    matrix = read_matrix("Q", Q)
    states = read_indices("s_indices", s_indices, matrix.shape[1])
    actions = read_indices("a_indices", a_indices, MOST_STATES)
    if not costs.shape == states.shape == actions.shape == matrix.shape[:1]:
        raise InputError(
            f"R, s_indices and a_indices must each have one entry for each of the "
            f"{matrix.shape[0]} rows of Q, got {costs.shape}, {states.shape} and {actions.shape}"
        )
    rows = np.flatnonzero(costs != np.inf)
    return {
        "state": states[rows],
        "cost": costs[rows],
        "transitions": matrix[rows],
        "action_labels": actions[rows],
    }


def write_quantecon(mdp: "MDP") -> tuple[Floats, Any, Ints, Ints]:
    _require_unit_time(mdp, "QuantEcon")
    return -mdp.cost, sparse.csr_matrix(mdp.transitions), mdp.state.copy(), _action_numbers(mdp)


def read_mdptoolbox(P: Any, R: Any) -> dict[str, Any]:
    by_action = _matrices("P", P)
    count, actions = by_action[0].shape[0], len(by_action)
    matrix = sparse.csr_array(sparse.vstack(by_action))
    if not sparse.issparse(R) and np.ndim(R) and np.ndim(checks.listed("R", R, "rewards")[0]) == 2:
        by_transition = sparse.csr_array(sparse.vstack(_matrices("R", R)))
        if by_transition.shape != matrix.shape:
            raise InputError(f"R must have the shape of P, {(actions, count, count)}")
        rewards = row_sums(sparse.csr_array(matrix.multiply(by_transition)))
    else:
        table = read_array("R", R)
        table = np.repeat(table[:, None], actions, axis=1) if table.ndim == 1 else table
        rewards = _by_pair("R", table, count, actions).reshape(count, actions).T.ravel()
    rows = np.arange(count * actions).reshape(actions, count).T.ravel()
    return {
        "state": rows % count,
        "cost": -rewards[rows],
        "transitions": matrix[rows],
        "action_labels": rows // count,
    }


def _matrices(field: str, given: Any) -> list[Matrix]:
    entries = checks.listed(field, given, "matrices, one for each action")
    matrices = [read_matrix(f"{field}[{action}]", entry) for action, entry in enumerate(entries)]
    shapes = {matrix.shape for matrix in matrices}
    if len(shapes) != 1 or matrices[0].shape[0] != matrices[0].shape[1]:
        raise InputError(f"{field} must hold square matrices of one size, got {sorted(shapes)}")
    return matrices


def write_mdptoolbox(mdp: "MDP") -> tuple[list[Any], Floats]:
    _require_unit_time(mdp, "pymdptoolbox")
    actions, matrix = _action_numbers(mdp), mdp.transitions
    firsts = mdp._rows.originals[mdp._rows.starts[:-1]]
    rows = np.repeat(firsts[:, None], actions.max() + 1, axis=1)
    rows[mdp.state, actions] = np.arange(len(actions))
    return [sparse.csr_matrix(matrix[column]) for column in rows.T], -mdp.cost[rows]


def _require_unit_time(mdp: "MDP", peer: str) -> None:
    if (mdp.time != 1).any() or mdp._rows.running_cost is not None:
        raise InputError(f"{peer} has no sojourn times, so time must be 1 in every row")
