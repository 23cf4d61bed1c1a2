"""A semi-Markov decision process, stored by state-action pair."""

import os
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.errors import InputError

from . import _array_forms, _explore, _graphs
from ._drn import write_drn
from ._inputs import (
    Matrix,
    jumps_of_rates,
    make_stochastic,
    read_indices,
    read_labels,
    read_matrix,
    read_times,
    read_vector,
)
from ._labels import StateLabels
from ._problem import Rows


class MDP:
    """A semi-Markov decision process, with one row for each feasible state-action pair.

    Parameters
    ----------
    state : array_like of int
        The state of each row, from 0. Rows may come in any order; each state needs one.
    cost : array_like
        The expected cost of each row, until the next decision. Costs are minimised.
    transitions : sparse or dense matrix, shape (rows, states)
        The law of the next state. Each row must sum to 1 within 1e-9.
    time : array_like, optional
        The expected sojourn of each row; 1 by default. A discount takes it as the exact sojourn,
        with the cost at its start.
    state_labels, action_labels : sequence, optional
        A hashable name for each state, and for the action of each row.

    Examples
    --------
    >>> MDP([0, 0, 1], [2, 5, 0], [[1, 0], [0, 1], [1, 0]])
    <MDP with 2 states, 3 rows and 3 transitions>
    """

    def __init__(
        self,
        state: Any,
        cost: Any,
        transitions: Any,
        time: Any = None,
        *,
        state_labels: Any = None,
        action_labels: Any = None,
    ) -> None:
        matrix = read_matrix("transitions", transitions)
        rows, count = matrix.shape
        self._state = frozen(_read_states(state, matrix))
        self._cost = frozen(read_vector("cost", cost, rows, "row"))
        self._time = frozen(read_times(time, rows, "row"))
        self._states = StateLabels("state_labels", state_labels, count)
        self._actions = read_labels("action_labels", action_labels, rows, "row")
        make_stochastic("transitions", matrix, self._describe)
        actions = np.bincount(self._state, minlength=count)
        if not actions.all():
            raise InputError(
                f"{self._states.name(int(actions.argmin()))} has no action; each state needs a row"
            )
        starts = np.concatenate([[0], actions.cumsum()])
        self._rows = Rows(starts, np.arange(rows), matrix, self._cost, self._time, None)
        if (np.diff(self._state) < 0).any():
            order = np.argsort(self._state, kind="stable")
            self._rows = Rows(
                starts, order, matrix[order], self._cost[order], self._time[order], None
            )

    def _describe(self, row: int) -> str:
        action = "" if self._actions is None else f", action {self._actions[row]!r}"
        return f" ({self._states.name(self._state[row])}{action})"

    @property
    def state(self) -> Ints:
        """The state of each row."""
        return self._state

    @property
    def cost(self) -> Floats:
        """The expected cost of each row."""
        return self._cost

    @property
    def time(self) -> Floats:
        """The expected sojourn of each row."""
        return self._time

    @property
    def transitions(self) -> Matrix:
        """A copy of the transition matrix, in CSR form."""
        return self._rows.transitions[np.argsort(self._rows.originals)]

    @property
    def state_labels(self) -> Sequence[Hashable]:
        """The label of each state: by default its number."""
        return self._states.all

    @cached_property
    def action_labels(self) -> Sequence[Hashable]:
        """The label of each row's action: by default its place among its state's rows."""
        return self._actions or tuple(self._places().tolist())

    def index(self, label: Hashable) -> int:
        """The number of the state with this label."""
        return self._states.index(label)

    def _places(self) -> Ints:
        return np.asarray(np.argsort(self._rows.originals) - self._rows.starts[self._state])

    def __repr__(self) -> str:
        matrix = self._rows.transitions
        rows, states = matrix.shape
        return f"<MDP with {states:,} states, {rows:,} rows and {matrix.nnz:,} transitions>"

    @classmethod
    def from_rates(
        cls, state: Any, cost_rate: Any, rates: Any, lump_cost: Any = None, **labels: Any
    ) -> Self:
        """A process in continuous time, with exponential sojourns.

        Each row has a cost per unit of time, a rate to each other state, and optionally a cost
        paid each time that it is chosen. A rate to the row's own state is ignored. A row with
        no rates is chosen again once per unit of time. `labels` are those of `MDP`.
        """
        matrix = read_matrix("rates", rates)
        rows = matrix.shape[0]
        jumps, time = jumps_of_rates(matrix, _read_states(state, matrix))
        running = read_vector("cost_rate", cost_rate, rows, "row") * time
        lump = 0.0 if lump_cost is None else read_vector("lump_cost", lump_cost, rows, "row")
        mdp = cls(state, running + lump, jumps, time, **labels)
        mdp._rows = mdp._rows._replace(running_cost=running[mdp._rows.originals])
        return mdp

    @classmethod
    def from_functions(
        cls,
        start: Hashable,
        actions: Callable[[Any], Iterable[Any]],
        transitions: Callable[[Any, Any], Any],
        cost: Callable[[Any, Any], float],
        time: Callable[[Any, Any], float] | None = None,
        *,
        max_states: int = 2_000_000,
    ) -> Self:
        """The process on the states that can be reached from `start`, which keep their labels.

        ``actions(state)`` lists the actions. ``transitions(state, action)`` gives a mapping
        ``{next state: probability}`` or pairs of the two. `cost` and `time` take the same
        arguments. States are any hashable values, and `start` gets the number 0.

        Examples
        --------
        >>> machine = MDP.from_functions(
        ...     0,
        ...     actions=lambda age: ["keep", "renew"] if age < 3 else ["renew"],
        ...     transitions=lambda age, action: {age + 1 if action == "keep" else 0: 1},
        ...     cost=lambda age, action: age if action == "keep" else 4,
        ... )
        >>> machine.state_labels
        (0, 1, 2, 3)
        """
        return cls(**_explore.explore(start, actions, transitions, cost, time, max_states))

    @classmethod
    def from_tensor(cls, transitions: Any, cost: Any, time: Any = None) -> Self:
        """From ``transitions[state, action, next]``, a `sparse.COO` or a dense array.

        `cost` and `time` are indexed ``[state, action]``. A pair with an infinite cost, or
        with no transitions at all, is not feasible.
        """
        return cls(**_array_forms.read_tensor(transitions, cost, time))

    def to_tensor(self) -> tuple[Any, Floats, Floats]:
        """The arguments of `from_tensor`, with the transitions as a `sparse.COO`."""
        return _array_forms.write_tensor(self)

    @classmethod
    def from_quantecon(cls, R: Any, Q: Any, s_indices: Any = None, a_indices: Any = None) -> Self:
        """From either form of QuantEcon's `DiscreteDP`. The rewards become negative costs."""
        return cls(**_array_forms.read_quantecon(R, Q, s_indices, a_indices))

    def to_quantecon(self) -> tuple[Floats, Any, Ints, Ints]:
        """``R, Q, s_indices, a_indices`` for `DiscreteDP`. Every sojourn must be 1."""
        return _array_forms.write_quantecon(self)

    @classmethod
    def from_mdptoolbox(cls, P: Any, R: Any) -> Self:
        """From pymdptoolbox's ``P[action][state, next]`` and any of its forms of rewards."""
        return cls(**_array_forms.read_mdptoolbox(P, R))

    def to_mdptoolbox(self) -> tuple[list[Any], Floats]:
        """``P, R`` for pymdptoolbox. A missing action repeats the state's first one."""
        return _array_forms.write_mdptoolbox(self)

    @classmethod
    def from_networkx(cls, graph: Any) -> Self:
        """From a directed graph whose edges have `probability`, `cost` and optionally `time`.

        An edge's action is its attribute `action`, or else its key in a multigraph. The cost and
        time of an action are the means over its edges.
        """
        return cls(**_graphs.read_process(graph))

    def to_networkx(self) -> Any:
        """A `networkx.MultiDiGraph` that `from_networkx` reads back."""
        return _graphs.write_process(self)

    def to_drn(self, path: str | os.PathLike[str]) -> None:
        """Write Storm's explicit format, with the costs as the reward model "cost".

        Unequal sojourns are made equal by self-loops, which keeps the average cost per unit of
        time but not discounted or finite-horizon costs.
        """
        write_drn(self._rows, path)


def _read_states(state: Any, matrix: Matrix) -> Ints:
    states = read_indices("state", state, matrix.shape[1])
    if len(states) != matrix.shape[0]:
        raise InputError(
            f"state must have one entry for each of the {matrix.shape[0]} rows, got {len(states)}"
        )
    return states
