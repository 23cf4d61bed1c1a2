"""Decision processes as tensors, and in the array forms of QuantEcon and pymdptoolbox."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError, InputTypeError

from ._inputs import (
    MOST_STATES,
    Matrix,
    entry_rows,
    is_half,
    read_array,
    read_flat,
    read_indices,
    read_matrix,
    read_transitions,
)
from ._problem import Rows
from ._process import Process
from ._row_labels import RowLabels

if TYPE_CHECKING:
    from sparse import COO

TERMINAL = "terminal"  # the state in which an episode has ended


def read_tensor(transitions: Any, cost: object, time: object) -> Process:
    tensor = transitions if hasattr(transitions, "nnz") else read_array("transitions", transitions)
    if tensor.ndim != 3 or tensor.shape[0] != tensor.shape[2]:
        raise InputError(
            f"transitions must have shape (states, actions, states), got {tensor.shape}"
        )
    count, actions, _ = tensor.shape
    costs = _by_pair("cost", read_array("cost", cost, masked=np.inf), count, actions)
    flat = tensor.reshape((count * actions, count))
    matrix = read_transitions("transitions", flat, is_half(transitions))
    rows = np.flatnonzero((costs != np.inf) & (np.diff(matrix.indptr) > 0))
    times = None
    if time is not None:
        times = _by_pair("time", read_array("time", time, masked=np.nan), count, actions)[rows]
    return _feasible(Process(rows // actions, costs[rows], matrix[rows], times), rows % actions)


def _feasible(process: Process, actions: Ints) -> Process:
    if not len(actions):
        raise InputError("no action is feasible in any state")
    return process._replace(action_labels=actions)


def _by_pair(field: str, table: Floats, count: int, actions: int) -> Floats:
    if table.shape != (count, actions):
        raise InputError(f"{field} must have shape {(count, actions)}, got {table.shape}")
    return table.ravel()


def write_tensor(rows: Rows, labels: RowLabels) -> tuple["COO", Floats, Floats]:
    from sparse import COO

    if rows.running_cost is not None:
        raise InputError(
            "a tensor cannot say that sojourns are exponential, so discounted costs would change. "
            "Use to_networkx or save; or, for the average cost alone, "
            "MDP(mdp.state, mdp.cost, mdp.transitions, mdp.time).to_tensor()"
        )
    states, actions = rows.own_states(), _action_numbers(labels)[rows.originals]
    entries = rows.transitions.tocoo(copy=True)
    shape = (entries.shape[1], int(actions.max()) + 1)
    cost, time = np.full(shape, np.inf), np.ones(shape)
    cost[states, actions], time[states, actions] = rows.cost, rows.time
    places = [states[entries.row], actions[entries.row], entries.col]
    return COO(np.array(places), entries.data, shape=(*shape, shape[0])), cost, time


def _action_numbers(labels: RowLabels) -> Ints:
    """The action labels if they can serve as compact indices, or else each row's place."""
    names, places = labels.actions, labels.places()
    most = 4 * int(places.max()) + 64
    if names and all(type(name) is int and 0 <= name < most for name in names):
        numbers = np.array(names)
        if len(np.unique(labels.state * most + numbers)) == len(numbers):
            return numbers
    return places


def read_quantecon(R: object, Q: object, s_indices: object, a_indices: object) -> Process:
    if s_indices is None and a_indices is None:
        return read_tensor(Q, -read_array("R", R, masked=-np.inf), None)
    if s_indices is None or a_indices is None:
        raise InputError("s_indices and a_indices must be given together")
    costs, matrix = -read_flat("R", R, masked=-np.inf), read_transitions("Q", Q)
    states = read_indices("s_indices", s_indices, matrix.shape[1])
    actions = read_indices("a_indices", a_indices, MOST_STATES)
    if not costs.shape == states.shape == actions.shape == matrix.shape[:1]:
        raise InputError(
            f"R, s_indices and a_indices must each have one entry for each of the "
            f"{matrix.shape[0]} rows of Q, got {costs.shape}, {states.shape} and {actions.shape}"
        )
    rows = np.flatnonzero(costs != np.inf)
    return _feasible(Process(states[rows], costs[rows], matrix[rows]), actions[rows])


def write_quantecon(rows: Rows, labels: RowLabels) -> tuple[Floats, sparse.csr_matrix, Ints, Ints]:
    _require_unit_time(rows, "QuantEcon")
    given = np.argsort(rows.originals)
    matrix = sparse.csr_matrix(rows.transitions[given])
    return -rows.cost[given], matrix, labels.state.copy(), _action_numbers(labels)


def read_mdptoolbox(P: object, R: object) -> Process:
    by_action = _matrices("P", P, read_transitions)
    count, actions = by_action[0].shape[0], len(by_action)
    matrix = sparse.csr_array(sparse.vstack(by_action))
    if _holds_matrices(R):
        by_transition = sparse.csr_array(sparse.vstack(_matrices("R", R, read_matrix)))
        if by_transition.shape != matrix.shape:
            raise InputError(f"R must have the shape of P, {(actions, count, count)}")
        rewards = _expected(matrix, by_transition)
    else:
        table = read_array("R", R, masked=-np.inf)
        if table.shape in ((count,), (count, 1), (1, count)):  # by state alone
            table = np.repeat(table.reshape(count, 1), actions, axis=1)
        rewards = _by_pair("R", table, count, actions).reshape(count, actions).T.ravel()
    rows = np.arange(count * actions).reshape(actions, count).T.ravel()
    rows = rows[rewards[rows] != -np.inf]
    return _feasible(Process(rows % count, -rewards[rows], matrix[rows]), rows // count)


def _holds_matrices(given: Any) -> bool:
    if isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.object_:
        first = next(iter(given), None)
        nested = isinstance(first, list | tuple) and any(map(np.ndim, first))
        return nested or getattr(first, "ndim", 0) == 2
    return getattr(given, "ndim", 0) == 3


def _expected(transitions: Matrix, rewards: Matrix) -> Floats:
    """Each row's mean reward. That of a move which cannot happen does not count, even if −∞."""
    rows, count = entry_rows(transitions), transitions.shape[0]
    earned = transitions.data * rewards[rows, transitions.indices]
    totals = np.bincount(rows, transitions.data, count)
    means = np.bincount(rows, earned, count) / np.where(totals > 0, totals, 1)
    barred = np.bincount(entry_rows(rewards), rewards.data == -np.inf, count) > 0
    return np.where(barred & (totals == 0), -np.inf, means)


def _matrices(field: str, given: object, read: Callable[[str, object], Matrix]) -> list[Matrix]:
    entries = checks.listed(field, given, "matrices, one for each action")
    matrices = [read(f"{field}[{action}]", entry) for action, entry in enumerate(entries)]
    shapes = {matrix.shape for matrix in matrices}
    if len(shapes) != 1 or matrices[0].shape[0] != matrices[0].shape[1]:
        raise InputError(f"{field} must hold square matrices of one size, got {sorted(shapes)}")
    return matrices


def write_mdptoolbox(rows: Rows, labels: RowLabels) -> tuple[list[sparse.csr_matrix], Floats]:
    _require_unit_time(rows, "pymdptoolbox")
    actions = _action_numbers(labels)[rows.originals]
    table = np.repeat(rows.starts[:-1, None], actions.max() + 1, axis=1)
    table[rows.own_states(), actions] = np.arange(len(actions))
    return [sparse.csr_matrix(rows.transitions[column]) for column in table.T], -rows.cost[table]


def _require_unit_time(rows: Rows, peer: str) -> None:
    if (rows.time != 1).any() or rows.running_cost is not None:
        raise InputError(f"{peer} has no sojourn times, so time must be 1 in every row")


def read_gymnasium(given: Any) -> Process:
    table = (
        given
        if isinstance(given, Mapping | Sequence)
        else getattr(getattr(given, "unwrapped", given), "P", None)
    )
    if not isinstance(table, Mapping | Sequence) or isinstance(table, str) or not table:
        raise InputTypeError(
            f"env must have a table P of its transitions, or be one, got {checks.show(given)}"
        )

    def entries(own: Any) -> Any:
        return (
            own.items()
            if isinstance(own, Mapping)
            else enumerate(checks.listed("an entry of P", own, "actions"))
        )

    by_state = dict(entries(table))
    if TERMINAL in by_state:
        raise InputError(f"no state may be called {TERMINAL!r}")
    numbers = {label: number for number, label in enumerate([*by_state, TERMINAL])}
    states: list[int] = []
    actions, costs, cells = [], [], []
    for label, choices in by_state.items():
        for action, outcomes in entries(choices):
            with checks.about(f"state {checks.show(label)}, action {checks.show(action)}"):
                cost = 0.0
                for outcome in checks.listed("its outcomes", outcomes, "tuples"):
                    if not isinstance(outcome, tuple | list) or len(outcome) != 4:
                        raise InputError(
                            "an outcome must be (probability, next state, reward, terminated), "
                            f"got {checks.show(outcome)}"
                        )
                    chance, after = (
                        checks.non_negative("a probability", outcome[0]),
                        TERMINAL if outcome[3] else outcome[1],
                    )
                    if not isinstance(after, Hashable) or after not in numbers:
                        raise InputError(f"it leads to {checks.show(after)}, which is no state")
                    cost -= chance * checks.number("a reward", outcome[2])
                    cells.append((chance, len(states), numbers[after]))
            states.append(numbers[label])
            actions.append(action)
            costs.append(cost)
    chances, rows, columns = zip(*cells, (1.0, len(states), len(by_state)), strict=True)
    matrix = sparse.csr_array((chances, (rows, columns)), (len(states) + 1, len(numbers)))
    return Process(
        np.array([*states, len(by_state)]),
        np.array([*costs, 0.0]),
        matrix,
        None,
        list(numbers),
        [*actions, 0],
    )
