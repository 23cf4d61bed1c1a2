"""A Markov chain of any structure."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.naming import public

from . import _evolution, _graphs, _transient
from ._classes import Classes, periods, pinned, recurrent_classes, steps_from
from ._equations import Solver
from ._inputs import (
    Matrix,
    MatrixLike,
    entry_rows,
    jumps_of_rates,
    make_stochastic,
    read_matrix,
    read_times,
    read_transitions,
    without_own_states,
)
from ._labels import read_square
from ._stationary import stationary_visits

if TYPE_CHECKING:
    import networkx as nx


@public
class MarkovChain:
    """A finite chain, which may be periodic and have several recurrent classes.

    Parameters
    ----------
    P : sparse or dense square matrix, or DataFrame
        Each row must sum to 1 within 1e-9, or within the rounding of a shorter float. A DataFrame
        is read by its labels, and so is any Series that is given for the states.
    time : array_like, optional
        The sojourn in each state; 1 by default.
    labels : sequence, optional
        A hashable name for each state. By default they are a DataFrame's index.

    Examples
    --------
    >>> chain = MarkovChain([[0, 1, 0], [1, 0, 0], [0, 0, 1]])
    >>> chain.stationary
    array([[0.5, 0.5, 0. ],
           [0. , 0. , 1. ]])
    >>> chain.periods
    array([2, 1])
    """

    def __init__(
        self,
        P: MatrixLike,
        time: ArrayLike | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        self._matrix, self._states = read_square("P", P, labels, read_transitions)
        self._count = self._matrix.shape[0]
        self._time = read_times(self._states.align("time", time), self._count, "state")
        make_stochastic("P", self._matrix, lambda row: f" ({self._states.name(row)})")
        self._moves = without_own_states(self._matrix)
        self._continuous = False

    @classmethod
    def from_rates(cls, rates: MatrixLike, *, labels: Iterable[Hashable] | None = None) -> Self:
        """A chain in continuous time, from its generator, with a row for each state that is left.

        A negative diagonal must balance its row, and any other is ignored. Its methods take `cost`
        as a cost per unit of time in each state.
        """
        matrix, states = read_square("rates", rates, labels, read_matrix)
        chain = cls(*jumps_of_rates(matrix, np.arange(matrix.shape[0])), labels=states.given)
        chain._continuous = True
        return chain

    @classmethod
    def from_networkx(cls, graph: "nx.DiGraph[Hashable]") -> Self:
        """From a directed graph whose edges have `probability` or `weight`, and maybe `time`.

        Where the edges have ``exponential=True``, the chain is in continuous time.
        """
        process = _graphs.read_chain(graph)
        chain = cls(process.transitions, process.time, labels=process.state_labels)
        chain._continuous = process.running_cost is not None
        return chain

    def to_networkx(self) -> "nx.DiGraph[Hashable]":
        """A `networkx.DiGraph` that `from_networkx` reads back."""
        return _graphs.write_chain(self._matrix, self._time.tolist(), self.labels, self._continuous)

    def class_graph(self) -> "nx.DiGraph[int]":
        """A `networkx.DiGraph` of the communicating classes, with `members` and `recurrent`."""
        return _graphs.write_classes(self._matrix, self.labels)

    @property
    def labels(self) -> Sequence[Hashable]:
        """The label of each state: by default its number."""
        return self._states.all

    @property
    def transitions(self) -> Matrix:
        """A copy of the transition matrix, in CSR form."""
        return self._matrix.copy()

    @cached_property
    def recurrent_classes(self) -> tuple[Ints, ...]:
        """The states of each recurrent class, in the order of their first states."""
        order = frozen(np.argsort(self._classes.of_state, kind="stable"))
        cuts = self._classes.of_state[order].searchsorted(np.arange(self._classes.count))
        return tuple(np.split(order, cuts)[1:])

    @cached_property
    def transient_states(self) -> Ints:
        """The numbers of the states that are in no recurrent class."""
        return frozen(np.flatnonzero(self._classes.of_state < 0))

    @cached_property
    def periods(self) -> Ints:
        """The period of each recurrent class, in steps. In continuous time it is 1."""
        if self._continuous:
            return frozen(np.ones(self._classes.count, np.int64))
        return frozen(periods(self._matrix, self._classes))

    @property
    def period(self) -> int:
        """The least common multiple of `periods`."""
        return int(np.lcm.reduce(np.unique(self.periods).astype(object)))

    @cached_property
    def stationary(self) -> Any:
        """The long-run share of time in each state, with one row for each recurrent class.

        It is a NumPy array, unless there are so many classes that one would dwarf the chain
        itself (over 4 million cells, and 8 for each transition); then it is a SciPy CSR array.
        """
        states = np.flatnonzero(self._classes.of_state >= 0)
        shape = (self._classes.count, self._count)
        laws = sparse.csr_array(
            (self._shares[states], (self._classes.of_state[states], states)), shape
        )
        if shape[0] * shape[1] > max(_transient.MOST_DENSE_CELLS, 8 * self._matrix.nnz):
            return laws
        return frozen(laws.toarray())

    @cached_property
    def absorption_probabilities(self) -> Any:
        """The chance of ending in each recurrent class, with a row for each state.

        It is a NumPy array, unless it has over 4 million cells and most are 0; then it is a SciPy
        CSR array.
        """
        return _transient.absorption(self._moves, self._classes)

    @cached_property
    def expected_visits(self) -> Any:
        """The mean visits from one of `transient_states` to another: the fundamental matrix.

        The start counts as a visit. Past 2,048 such states it is a SciPy `LinearOperator`, so that
        ``visits @ costs`` and ``law @ visits`` work with no dense matrix.
        """
        return _transient.visits(self._moves, self.transient_states)

    def law_after(self, steps: float, start: Any) -> Floats:
        """The law of the state after so many steps, or in continuous time after so long.

        Parameters
        ----------
        steps : int or float
        start
            A state's label, or a law over the states.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> MarkovChain([[0.5, 0.5], [0, 1]]).law_after(2, 0)
        array([0.25, 0.75])
        """
        if isinstance(start, list) or getattr(start, "ndim", 0) > 0:
            law = self._states.law("start", start)
        else:
            law = np.eye(1, self._count, self._states.index(start))[0]
        if self._continuous:
            return _evolution.law_after_time(
                self._moves, self._time, law, checks.non_negative("steps", steps)
            )
        return _evolution.law_after_steps(self._matrix, law, checks.whole("steps", steps, 0, 2**62))

    def gain(self, cost: ArrayLike) -> Floats:
        """The long-run cost per unit of time from each state, given the cost of each visit."""
        return self._long_run_mean(self._read_cost(cost) / self._time)

    def bias(self, cost: ArrayLike) -> Floats:
        """The expected total cost above the gain from each state. Its long-run mean is zero."""
        values = (
            Solver(checked=True).averages(self._moves, self._read_cost(cost), self._time).values
        )
        return values - self._long_run_mean(values)

    def asymptotic_variance(self, cost: ArrayLike) -> Floats:
        """The limit of Var(cost up to time t) / t, for each recurrent class."""
        costs = self._read_cost(cost)
        gain, values, _ = Solver(checked=True).averages(self._moves, costs, self._time)
        excess, sources = costs - gain * self._time, entry_rows(self._matrix)
        surprises = excess[sources] + values[self._matrix.indices] - values[sources]
        by_visit: Any = np.bincount(sources, self._matrix.data * surprises**2)
        if self._continuous:  # an exponential sojourn varies by its own mean
            by_visit = by_visit + excess**2
        return self._classes.sums(self._shares / self._time * by_visit)

    def first_passage_times(self, target: Hashable | Iterable[Hashable]) -> Floats:
        """The mean time from each state to a target state, or to any in a list or a mask.

        It is 0 in the target, and infinite where the target may never be reached.
        """
        goal = self._states.select("target", target)
        backward = sparse.csr_array(pinned(self._moves, goal)[0].T)
        lost = np.isinf(steps_from(backward, goal))
        if lost.any():
            lost = np.isfinite(steps_from(backward, np.flatnonzero(lost)))
        moves, held = pinned(self._moves, np.concatenate([goal, np.flatnonzero(lost)]))
        times = Solver(checked=True).totals(moves, held, self._time * (1 - held))
        times[goal] = 0
        times[lost | np.isnan(times)] = np.inf
        return times

    def __repr__(self) -> str:
        return f"<MarkovChain with {self._count:,} states and {self._matrix.nnz:,} transitions>"

    @cached_property
    def _classes(self) -> Classes:
        return recurrent_classes(self._moves)

    @cached_property
    def _shares(self) -> Floats:
        times = stationary_visits(self._moves, self._classes) * self._time
        return times * self._classes.spread(1 / self._classes.sums(times))

    def _long_run_mean(self, values: Floats) -> Floats:
        """The time average of a function of the state, from each state."""
        by_class = self._classes.sums(self._shares * values)
        if self._classes.count == 1:
            return np.full(self._count, by_class[0])
        means, recurrent = self._classes.spread(by_class), self._classes.of_state >= 0
        if recurrent.all():
            return means
        ended = Solver(checked=True).totals(*pinned(self._moves, np.flatnonzero(recurrent)), means)
        return np.where(recurrent, means, _transient.in_range(ended))

    def _read_cost(self, cost: ArrayLike) -> Floats:
        costs = self._states.vector("cost", cost)
        return costs * self._time if self._continuous else costs
