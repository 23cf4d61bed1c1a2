"""Small decision processes, solved by trying every policy."""

from itertools import product
from typing import Any

import numpy as np

import mdp_inv as mi

from .stock import Floats


def random_mdp(random: np.random.Generator, timed: bool = False) -> mi.MDP:
    """So sparse that periodic policies and several classes are common. Rows are shuffled."""
    count = random.integers(1, 7)
    state = random.permutation(np.repeat(np.arange(count), random.integers(1, 4, count)))
    transitions = np.zeros((len(state), count))
    downhill = random.random() < 0.5  # the first states then cannot reach the rest
    for row, own in zip(transitions, state, strict=True):
        reach = own + 1 if downhill else count
        targets = random.integers(reach, size=random.integers(1, 3))
        np.add.at(row, own if random.random() < 0.2 else targets, random.integers(1, 5))
    return mi.MDP(
        state,
        random.integers(-3, 10, len(state)),
        transitions / transitions.sum(axis=1, keepdims=True),
        random.uniform(0.3, 3, len(state)) if timed else None,
    )


def limit_matrix(transitions: Floats) -> Floats:
    """The Cesàro limit of the powers, by squaring the lazy chain."""
    limit = (transitions + np.eye(len(transitions))) / 2
    for _ in range(60):
        limit = limit @ limit
        limit /= limit.sum(axis=1, keepdims=True)
    return limit


def policy_cost(mdp: mi.MDP, rows: Any, discount: float | None = None) -> Floats:
    """The gain from each state, or with a discount the total cost."""
    rows = list(rows)
    transitions, cost, time = mdp.transitions.toarray()[rows], mdp.cost[rows], mdp.time[rows]
    if discount is not None:
        # One refinement in long doubles, so that the result can judge bounds of rounding size.
        wide = transitions.astype(np.longdouble)
        wide *= (np.longdouble(discount) ** time / wide.sum(axis=1))[:, None]
        system = np.eye(len(rows)) - wide.astype(np.float64)
        values = np.linalg.solve(system, cost)
        residual = (cost + wide @ values - values).astype(np.float64)
        return np.asarray(values + np.linalg.solve(system, residual))
    limit = limit_matrix(transitions)
    return np.asarray(limit @ (limit @ cost / (limit @ time)))


def best_cost(mdp: mi.MDP, discount: float | None = None) -> Floats:
    choices = [np.flatnonzero(mdp.state == state) for state in range(len(mdp.state_labels))]
    return np.asarray(
        np.min([policy_cost(mdp, rows, discount) for rows in product(*choices)], axis=0)
    )
