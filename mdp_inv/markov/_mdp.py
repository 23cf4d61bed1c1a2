"""A semi-Markov decision process, stored by state-action pair."""

import os
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.conversions import no_conversion
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public

from . import _array_forms, _explore, _graphs, _vectorised
from ._drn import write_drn
from ._inputs import (
    Matrix,
    MatrixLike,
    jumps_of_rates,
    make_stochastic,
    read_matrix,
    read_times,
    read_transitions,
)
from ._problem import Rows
from ._process import Process
from ._row_labels import RowLabels, read_rows

if TYPE_CHECKING:
    import networkx as nx
    from sparse import COO


@public
class MDP:
    """A semi-Markov decision process, with one row for each feasible state-action pair.

    Parameters
    ----------
    state : array_like of int
        The state of each row, from 0, or its label. Rows may come in any order; each state
        needs one.
    cost : array_like
        The expected cost of each row, until the next decision. Costs are minimised.
    transitions : sparse or dense matrix, shape (rows, states)
        The law of the next state. Each row must sum to 1 within 1e-9, or within the rounding of
        a shorter float. A DataFrame's columns name the states, and Series are matched by index.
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
        state: ArrayLike,
        cost: ArrayLike,
        transitions: MatrixLike,
        time: ArrayLike | None = None,
        *,
        state_labels: Iterable[Hashable] | None = None,
        action_labels: Iterable[Hashable] | None = None,
    ) -> None:
        matrix, labels = read_rows(
            "transitions", transitions, read_transitions, state, state_labels, action_labels
        )
        self._build(labels, cost, matrix, time)

    def _build(self, labels: RowLabels, cost: object, matrix: Matrix, time: object) -> None:
        rows, count = matrix.shape
        self._labels, self._state, self._states = labels, labels.state, labels.states
        self._cost = frozen(labels.vector("cost", cost))
        self._time = frozen(read_times(labels.align("time", time), rows, "row"))
        make_stochastic("transitions", matrix, self._describe)
        actions = np.bincount(self._state, minlength=count)
        if not actions.all():
            raise InputError(
                f"{self._states.name(int(actions.argmin()))} has no action; each state needs a row"
            )
        starts = np.concatenate([[0], actions.cumsum()])
        self._rows = Rows(starts, np.arange(rows), matrix, self._cost, self._time, None)
        if (self._state[1:] < self._state[:-1]).any():
            order = np.argsort(self._state, kind="stable")
            self._rows = Rows(
                starts, order, matrix[order], self._cost[order], self._time[order], None
            )

    @classmethod
    def _from_process(cls, process: Process) -> Self:
        mdp = cls(
            *process[:4], state_labels=process.state_labels, action_labels=process.action_labels
        )
        if process.running_cost is not None:
            mdp._make_continuous(process.running_cost)
        return mdp

    def _make_continuous(self, running_cost: object) -> None:
        running = self._labels.vector("running_cost", running_cost)
        self._rows = self._rows._replace(running_cost=running[self._rows.originals])

    def _running_cost(self) -> Floats | None:
        """In continuous time, the part of each row's cost that accrues over its sojourn."""
        running = self._rows.running_cost
        return None if running is None else running[np.argsort(self._rows.originals)]

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """Pickle and deepcopy unlock arrays."""
        vars(self).update(fields)
        for array in (self._state, self._cost, self._time):
            array.flags.writeable = False

    def _describe(self, row: int) -> str:
        actions = self._labels.actions
        action = "" if actions is None else f", action {actions[row]!r}"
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
        return tuple(self._labels.actions or self._labels.places().tolist())

    def index(self, label: Hashable) -> int:
        """The number of the state with this label."""
        return self._states.index(label)

    def __repr__(self) -> str:
        matrix = self._rows.transitions
        rows, states = matrix.shape
        return f"<MDP with {states:,} states, {rows:,} rows and {matrix.nnz:,} transitions>"

    @classmethod
    def from_rates(
        cls,
        state: ArrayLike,
        cost_rate: ArrayLike,
        rates: MatrixLike,
        lump_cost: ArrayLike | None = None,
        **labels: Iterable[Hashable] | None,
    ) -> Self:
        """A process in continuous time, with exponential sojourns.

        Each row has a cost per unit of time, a rate to each other state, and optionally a cost
        paid each time that it is chosen. A rate to the row's own state is ignored, but a negative
        one must balance the row. A row with no rates is chosen again once per unit of time.
        `labels` are those of `MDP`.
        """
        matrix, rows = read_rows("rates", rates, read_matrix, state, **labels)
        jumps, time = jumps_of_rates(matrix, rows.state)
        running = rows.vector("cost_rate", cost_rate) * time
        lump = 0.0 if lump_cost is None else rows.vector("lump_cost", lump_cost)
        mdp = cls.__new__(cls)
        mdp._build(rows, running + lump, jumps, time)
        mdp._make_continuous(running)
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
        return cls._from_process(
            _explore.explore(start, actions, transitions, cost, time, max_states)
        )

    @classmethod
    def from_array_functions(
        cls,
        states: ArrayLike,
        actions: Iterable[Hashable],
        transitions: _vectorised.Outcomes,
        cost: _vectorised.ByState,
        time: _vectorised.ByState | None = None,
    ) -> Self:
        """As `from_functions`, but far quicker: each function takes all states at once.

        Parameters
        ----------
        states : array_like of int
            A number or a row for each state. These, or tuples of them, are the labels.
        actions : sequence
        transitions : callable
            ``transitions(states, action)`` gives pairs (next states, probabilities). It is asked
            only for the states that allow the action, and in a large model first for a few of
            them, to judge its size. Pairs that it yields take less memory than a list of them.
        cost, time : callable
            With the same arguments. An infinite cost forbids the action in that state.

        Returns
        -------
        MDP

        Examples
        --------
        >>> import numpy as np
        >>> MDP.from_array_functions(
        ...     range(4),
        ...     ["keep", "renew"],
        ...     transitions=lambda age, action: [(age + 1 if action == "keep" else 0, 1)],
        ...     cost=lambda age, action: np.where(age < 3, age, np.inf) if action == "keep" else 4,
        ... )
        <MDP with 4 states, 7 rows and 7 transitions>
        """
        mdp = cls.__new__(cls)
        mdp._build(*_vectorised.tabulate(states, actions, transitions, cost, time))
        return mdp

    @classmethod
    def from_tensor(
        cls, transitions: MatrixLike, cost: ArrayLike, time: ArrayLike | None = None
    ) -> Self:
        """From ``transitions[state, action, next]``, a `sparse.COO` or a dense array.

        `cost` and `time` are indexed ``[state, action]``. A pair whose cost is infinite or masked,
        or that has no transitions at all, is not feasible.
        """
        return cls._from_process(_array_forms.read_tensor(transitions, cost, time))

    def to_tensor(self) -> tuple["COO", Floats, Floats]:
        """The arguments of `from_tensor`, with the transitions as a `sparse.COO`.

        A process from rates is refused, since these cannot say that its sojourns are exponential.
        """
        return _array_forms.write_tensor(self._rows, self._labels)

    @classmethod
    def from_quantecon(
        cls,
        R: ArrayLike,
        Q: MatrixLike,
        s_indices: ArrayLike | None = None,
        a_indices: ArrayLike | None = None,
    ) -> Self:
        """From either form of QuantEcon's `DiscreteDP`. The rewards become negative costs."""
        return cls._from_process(_array_forms.read_quantecon(R, Q, s_indices, a_indices))

    def to_quantecon(self) -> tuple[Floats, sparse.csr_matrix, Ints, Ints]:
        """``R, Q, s_indices, a_indices`` for `DiscreteDP`. Every sojourn must be 1."""
        return _array_forms.write_quantecon(self._rows, self._labels)

    @classmethod
    def from_mdptoolbox(cls, P: Iterable[MatrixLike], R: MatrixLike | Iterable[MatrixLike]) -> Self:
        """From pymdptoolbox's ``P[action][state, next]`` and any of its forms of rewards.

        A reward of −∞ forbids the action in that state.
        """
        return cls._from_process(_array_forms.read_mdptoolbox(P, R))

    def to_mdptoolbox(self) -> tuple[list[sparse.csr_matrix], Floats]:
        """``P, R`` for pymdptoolbox. A missing action repeats the state's first one."""
        return _array_forms.write_mdptoolbox(self._rows, self._labels)

    @classmethod
    def from_gymnasium(cls, env: object) -> Self:
        """From a Gymnasium environment that has a table `P`, or from that table.

        Rewards become negative costs. A transition that ends the episode leads to one more state,
        "terminal", which costs nothing for ever. A limit on an episode's length is no part of it.

        Parameters
        ----------
        env

        Returns
        -------
        MDP

        Examples
        --------
        >>> import mdp_inv as mi
        >>> coin = {0: {0: [(0.5, 0, 1, False), (0.5, 0, 0, True)]}}
        >>> mi.solve(mi.MDP.from_gymnasium(coin), until="terminal").value(0)
        -1.0
        """
        return cls._from_process(_array_forms.read_gymnasium(env))

    @classmethod
    def from_networkx(cls, graph: "nx.DiGraph[Hashable]") -> Self:
        """From a directed graph whose edges have `probability`, `cost` and optionally `time`.

        An edge's action is its attribute `action`, or else its key in a multigraph. The cost and
        time of an action are the means over its edges. Where the edges have ``exponential=True``
        time is continuous, and `running_cost` is the part of `cost` that accrues over the sojourn.
        """
        return cls._from_process(_graphs.read_process(graph))

    def to_networkx(self) -> "nx.MultiDiGraph[Hashable]":
        """A `networkx.MultiDiGraph` that `from_networkx` reads back."""
        return _graphs.write_process(self._rows, self._labels)

    to_model = no_conversion("an MDP has rows, and no events")

    def to_drn(self, path: str | os.PathLike[str]) -> None:
        """Write Storm's explicit format, with the costs as the reward model "cost".

        Unequal sojourns are made equal by self-loops, which keeps the average cost per unit of
        time but not discounted or finite-horizon costs. Storm does not stop on a gain below 0, so
        a constant is then added to the costs, and the file's second line says which.
        """
        write_drn(self._rows, path)
