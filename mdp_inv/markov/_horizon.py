"""A finite number of decisions, by backward induction."""

import numpy as np

from mdp_inv._support.arrays import EPSILON, Floats, Ints
from mdp_inv._support.machine import require_memory

from ._problem import Estimate, Problem


def backward_induction(
    problem: Problem, horizon: int, terminal: Floats
) -> tuple[Estimate, Floats, Ints]:
    """The first stage, then the values and the policy of every stage."""
    require_memory(
        24 * (horizon + 1) * problem.count, f"{horizon:,} stages of {problem.count:,} states"
    )
    values = np.empty((horizon + 1, problem.count))
    policies = np.empty((horizon, problem.count), np.int64)
    values[horizon] = terminal
    row_states = problem.rows.own_states()
    scores, policy, error = np.empty((4, problem.count)), problem.rows.starts[:-1], 0.0
    ones = np.broadcast_to(1.0, len(row_states))
    for stage in reversed(range(horizon)):
        later = values[stage + 1]
        # A score leaves out the state's own value, so its discount goes into the cost.
        lost = problem.weight * later[row_states] if problem.discounted else 0.0
        kernel = problem.kernel_with(ones, problem.cost - lost)
        kernel.improve(later, policy, policies[stage], scores)
        policy = policies[stage]
        values[stage] = later + scores[1]
        error += float(
            (scores[1] - scores[0] + scores[2]).max() + 4 * EPSILON * np.abs(later).max()
        )
    first = Estimate(None, values[0], policy, values[0] - error, values[0] + error, 2 * error)
    return first, values, policies
