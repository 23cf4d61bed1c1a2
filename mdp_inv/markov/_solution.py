"""What `solve` returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mdp_inv._support import text
from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.naming import public

from ._chain import MarkovChain
from ._mdp import MDP

_STATES_SHOWN = 10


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
    bounds : (ndarray, ndarray)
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

    def to_dict(self) -> dict[str, Any]:
        """The fields as numbers, text and lists, ready for JSON."""
        return text.plain(self)

    def _blocks(self) -> Sequence[text.Block]:
        status = "converged" if self.converged else "NOT converged"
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
            f"Method {self.method!r}, {status} after {self.iterations} iteration(s); "
            f"the bounds are {width:.1e} apart",
            text.Table(("state", "action", *columns), rows, text_columns=2),
            f"and {hidden:,} more states" if hidden else "",
            f"From {lost:,} state(s) no policy is sure to reach the set."
            if (lost := (~finite).sum())
            else "",
        )
