"""What `solve` returns."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdp_inv._support import checks, text
from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.errors import InputError
from mdp_inv._support.machine import require_memory
from mdp_inv._support.naming import public

from ._chain import MarkovChain
from ._labels import as_label
from ._mdp import MDP
from ._problem import Problem

_STATES_SHOWN = 10
_SAME_GAIN = 1e-12  # of the largest; just above what the solvers take as equal


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution(text.Shown):
    """An optimal policy of a decision process, and what it costs.

    Attributes
    ----------
    gain : ndarray or None
        The long-run cost per unit of time from each state. None for a total cost.
    values : ndarray
        For average cost, relative values that are 0 at the first state of each of the policy's
        recurrent classes. Otherwise the expected total cost from each state.
    policy : ndarray
        The row chosen in each state, numbered as the rows were given. If the policy is
        randomised, the likeliest row.
    bounds : pair of ndarray
        For each state, a lower and an upper bound on the optimal gain, or on the optimal value
        where there is no gain. They hold whether or not the method converged. Under
        constraints, every entry bounds the optimum from `start`.
    converged : bool
    iterations : int
    method : str
    choice_probabilities : ndarray
        For each row, the chance that the policy takes it in its state.
    prices : ndarray
        For each constraint, the saving for each unit by which its limit is raised.
    stage_values, stage_policies : ndarray or None
        With a horizon, `values` and `policy` after 0, 1, ... decisions.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mdp = mi.MDP(state=[0, 0], cost=[2, 5], transitions=[[1], [1]])
    >>> mi.solve(mdp).gain
    array([2.])
    """

    gain: Floats | None
    values: Floats
    policy: Ints
    bounds: tuple[Floats, Floats]
    converged: bool
    iterations: int
    method: str
    choice_probabilities: Floats
    prices: Floats
    stage_values: Floats | None = None
    stage_policies: Ints | None = None
    _mdp: MDP
    _discount: float | None = None
    _goal: Ints | None = None
    _who = "no policy is"

    @cached_property
    def chain(self) -> MarkovChain:
        """The chain that the policy makes."""
        rows = self._mdp._rows
        mix = rows.summed_by_state(self.choice_probabilities[rows.originals])
        chain = MarkovChain(mix @ rows.transitions, mix @ rows.time, labels=self._mdp._states.given)
        chain._continuous = rows.running_cost is not None
        return chain

    @cached_property
    def bias(self) -> Floats | None:
        """The relative values with long-run mean zero, where there is a gain."""
        if self.gain is None:
            return None
        return frozen(self.values - self.chain._long_run_mean(self.values))

    def value(self, state: Hashable) -> float:
        """The value of a state, by its label."""
        return float(self.values[self._mdp.index(state)])

    def action(self, state: Hashable) -> Hashable:
        """The label of the action chosen in a state, by its label."""
        return self._mdp.action_labels[self.policy[self._mdp.index(state)]]

    def q_values(
        self, states: Iterable[Any] | None = None, orders: Iterable[Any] | None = None
    ) -> Floats:
        """The cost of each action in each state, if the policy is followed from then on.

        Parameters
        ----------
        states : sequence, optional
            Their labels. By default all states.
        orders : sequence, optional
            The labels of the actions. By default all, as they first come in `action_labels`.

        Returns
        -------
        ndarray
            A row for each state and a column for each action, on the scale of `values`. For an
            optimal policy, the least entry of a row is the state's value. An entry is infinite
            if the state lacks the action, or if it leads to a higher gain; and −∞ for a lower.
        """
        mdp = self._mdp
        actions = {label: n for n, label in enumerate(dict.fromkeys(mdp.action_labels))}
        columns = np.arange(len(actions))
        if orders is not None:
            asked = _labels_in("orders", orders, mdp.action_labels)
            columns = np.array([_number_of(label, actions) for label in asked], np.int64)
        numbers = np.arange(len(self.values))
        if states is not None:
            asked = _labels_in("states", states, mdp.state_labels)
            numbers = np.array([mdp.index(label) for label in asked], np.int64)
        require_memory(24 * len(numbers) * len(columns), "the matrix of Q-values")
        # Rows that share a state and a label count as their best.
        (numbers, down), (columns, across) = (
            np.unique(x, return_inverse=True) for x in (numbers, columns)
        )
        own = np.array([actions[label] for label in mdp.action_labels])
        used = np.isin(mdp.state, numbers) & np.isin(own, columns)
        found = np.full((len(numbers), len(columns)), np.inf)
        places = numbers.searchsorted(mdp.state[used]), columns.searchsorted(own[used])
        np.minimum.at(found, places, self._q_by_row[used])
        return found[np.ix_(down, across)]

    @cached_property
    def _q_by_row(self) -> Floats:
        if len(self.prices):
            raise InputError(
                "under constraints the best action need not have the least cost. For the Q-values "
                "of this policy, use evaluate(mdp, solution)"
            )
        rows, problem = self._mdp._rows, Problem(self._mdp._rows, self._discount)
        later = self.values if self.stage_values is None else self.stage_values[1]
        found = problem.cost + problem.carry * (rows.transitions @ later)
        if self.gain is not None:
            gain = self.gain[rows.own_states()]
            rise = rows.transitions @ self.gain - gain
            differs = np.abs(rise) > _SAME_GAIN * np.abs(gain).max()
            found = np.where(differs, np.copysign(np.inf, rise), found - gain * rows.time)
        if self._goal is not None:
            found[np.isin(rows.own_states(), self._goal)] = 0
        return found[np.argsort(rows.originals)]

    def to_dict(self) -> dict[str, Any]:
        """The fields, and the labels of the "states" and their "actions", ready for JSON."""
        actions = self._mdp.action_labels
        labels = {"states": self._mdp.state_labels, "actions": [actions[x] for x in self.policy]}
        return text.plain(self) | {key: list(map(_plain_label, x)) for key, x in labels.items()}

    def _headline(self) -> str:
        status = "converged" if self.converged else "NOT converged"
        return f"Method {self.method!r}, {status} after {self.iterations} iteration(s)"

    def _blocks(self) -> Sequence[text.Block]:
        finite = np.isfinite(self.values)
        width = (self.bounds[1][finite] - self.bounds[0][finite]).max()
        columns = (
            {"value": self.values}
            if self.gain is None
            else {"gain": self.gain, "value": self.values}
        )
        rows = [
            (str(label), str(self.action(label)), *(f"{c[state]:.10g}" for c in columns.values()))
            for state, label in enumerate(self._mdp.state_labels[:_STATES_SHOWN])
        ]
        hidden = len(self.values) - len(rows)
        return (
            f"{self._headline()}; the bounds are {width:.1e} apart",
            text.Table(("state", "action", *columns), rows, text_columns=2),
            f"and {hidden:,} more states" if hidden else "",
            f"From {lost:,} state(s) {self._who} sure to reach the set."
            if (lost := (~finite).sum())
            else "",
        )


def _labels_in(field: str, given: object, known: Sequence[Hashable]) -> list[Any]:
    """An array may have a row for each, even where a label is one number."""
    if (
        isinstance(given, np.ndarray)
        and given.shape[1:] == (1,)
        and not isinstance(known[0], tuple)
    ):
        given = given[:, 0]
    return list(map(as_label, checks.listed(field, given, "labels")))


def _plain_label(label: object) -> object:
    if isinstance(label, tuple):
        return list(map(_plain_label, label))
    plain = text.plain(label)
    return plain if isinstance(plain, str | int | float | None) else str(label)


def _number_of(label: Any, actions: dict[Hashable, int]) -> int:
    try:
        return actions[label]
    except (KeyError, TypeError):
        raise InputError(
            f"no action has the label {checks.show(label)}; they are {checks.show(list(actions))}"
        ) from None
