"""A policy that the user gives: reading it, and what it costs."""

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints, frozen
from mdp_inv._support.errors import InputError, InputTypeError

from ._inputs import read_indices, scale_rows
from ._labels import as_label
from ._mdp import MDP
from ._problem import Problem, Rows
from ._solution import Solution
from ._solve import solve

_FORMS = "a row for each state, a Solution, or the action of each state as a mapping or a function"
_TINY = 1e-300


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Evaluated(Solution):
    """A given policy, in the form of a `Solution`. Its `bounds` are on its own cost.

    `cost` is the long-run mean from the start, and `discounted_cost` the value there.
    """

    cost: float
    discounted_cost: float | None
    exact: bool = True
    _who = "the policy is not"

    def _headline(self) -> str:
        total = self.discounted_cost
        discounted = "" if total is None else f" and the discounted cost {total:.10g}"
        return f"From its start, the policy has the long-run cost {self.cost:.10g}{discounted}"


def read_policy(mdp: MDP, given: Any) -> Floats:
    """For each row, the chance that the policy takes it in its state."""
    if isinstance(given, Solution):
        if not np.array_equal(given._mdp.state, mdp.state):
            raise InputError("policy is the Solution of an MDP with other states or rows")
        if given.stage_policies is not None:
            raise InputError(
                "policy is a Solution with a horizon, which changes from stage to stage. "
                "To follow its first stage for ever, give its policy"
            )
        return given.choice_probabilities
    if callable(given):
        rows = _rows_of_actions(mdp, {state: given(state) for state in mdp.state_labels})
    elif isinstance(given, Mapping):
        rows = _rows_of_actions(mdp, given)
    else:
        rows = _rows_of_entries(mdp, given)
    return np.bincount(rows, minlength=len(mdp.cost)).astype(float)


def _rows_of_entries(mdp: MDP, given: Any) -> Ints:
    """Numbers are rows. Anything else is the labels of actions."""
    if isinstance(given, str | set) or not hasattr(given, "__iter__"):
        raise InputTypeError(f"policy must be {_FORMS}, got {checks.show(given)}")
    entries, count = (
        checks.listed("policy", mdp._states.align("policy", given), "rows"),
        len(mdp.state_labels),
    )
    if len(entries) != count:
        raise InputError(
            f"policy must have an entry for each of {count} states, got {len(entries)}"
        )
    if any(x is bool or not issubclass(x, Real) for x in {*map(type, entries)}):
        return _rows_of_actions(mdp, dict(zip(mdp.state_labels, entries, strict=True)))
    rows = read_indices("policy", entries, len(mdp.cost))
    for state in np.flatnonzero(mdp.state[rows] != np.arange(count))[:1].tolist():
        raise InputError(
            f"policy gives {mdp._states.name(state)} the row {rows[state]}, which belongs to "
            f"{mdp._states.name(mdp.state[rows[state]])}. Numbers are rows, as in Solution.policy; "
            "give actions as a mapping, {state: action}"
        )
    return rows


def _rows_of_actions(mdp: MDP, actions: Mapping[Hashable, object]) -> Ints:
    """A state with a single action may be left out."""
    starts, originals, labels = mdp._rows.starts, mdp._rows.originals, mdp.action_labels
    rows = np.where(np.diff(starts) == 1, originals[starts[:-1]], -1)
    for label, action in actions.items():
        state = mdp.index(label)
        own = originals[starts[state] : starts[state + 1]].tolist()
        if len(found := [row for row in own if labels[row] == as_label(action)]) != 1:
            raise InputError(
                f"policy gives {mdp._states.name(state)} the action {checks.show(action)}, which "
                f"must name just one of its rows: {checks.show([labels[x] for x in own])}"
            )
        rows[state] = found[0]
    if rows.min() < 0:
        raise InputError(f"policy gives {mdp._states.name(int(rows.argmin()))} no action")
    return rows


def evaluate_policy(
    mdp: MDP,
    policy: object,
    discount: float | None,
    start: int,
    *,
    until: object = None,
    horizon: int | None = None,
    terminal: Any = None,
) -> Evaluated:
    chances = read_policy(mdp, policy)
    found = solve(
        _following(mdp, chances, discount),
        discount,
        until=until,
        horizon=horizon,
        terminal=terminal,
    )
    gain = solve(_following(mdp, chances, None)).gain if found.gain is None else found.gain
    assert gain is not None
    own: dict[str, Any] = {"method": "exact", "choice_probabilities": frozen(chances), "_mdp": mdp}
    total = None if discount is None else float(found.values[start])
    return Evaluated(**vars(found) | own, cost=float(gain[start]), discounted_cost=total)


def _following(mdp: MDP, chances: Floats, discount: float | None) -> MDP:
    """The process with the policy as its only choice. Rows that are drawn by chance become one."""
    rows, alone = mdp._rows, copy(mdp)
    chances = chances[rows.originals]
    mix, likeliest = rows.summed_by_state(chances), rows.least(-chances)
    running = None if rows.running_cost is None else rows.running_cost[likeliest]
    parts = mix @ rows.transitions, mix @ rows.cost, mix @ rows.time, running
    if discount is not None and mix.nnz > len(likeliest):
        problem = Problem(rows, discount)
        carry = np.maximum(problem.carry, _TINY)
        moves = scale_rows(
            rows.summed_by_state(chances * carry) @ rows.transitions, 1 / (mix @ carry)
        )
        time = np.log(mix @ carry) / np.log(max(discount, _TINY))
        parts = moves, mix @ problem.cost, time, None
    parts[0].sort_indices()
    alone._rows = Rows(np.arange(len(likeliest) + 1), rows.originals[likeliest], *parts)
    return alone
