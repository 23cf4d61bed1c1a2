"""Relative value iteration and modified policy iteration.

Both step the values toward their scores. A step short of the longest possible gives every state
a self-loop (Schweitzer, 1971), which makes periodic chains converge and covers sojourn times.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from mdp_inv._support.arrays import Floats, Ints

from ._classes import recurrent_classes
from ._problem import Estimate, Problem
from ._stepping import Stepper

_DAMPING = 0.75
_FIRST_CLASS_CHECK = 32


def value_iteration(problem: Problem, policy_sweeps: int = 0) -> Iterator[Estimate]:
    """With sweeps under each policy, it is modified policy iteration."""
    longest = problem.kernel.longest_step(problem.discounted)
    stepper = Stepper(problem, _DAMPING * (longest if np.isfinite(longest) else 1.0))
    policy, next_check = problem.first_policy(), _FIRST_CLASS_CHECK
    for iteration in count(1):
        estimate = stepper.improve(policy)[1]
        policy = estimate.policy
        if iteration == next_check and not problem.discounted:
            next_check += next_check // 2
            if by_class := _estimate_by_class(problem, estimate.values, policy):
                estimate = by_class
                policy_sweeps = 0  # only plain value iteration is known to converge here
        yield estimate
        if policy_sweeps:
            stepper.follow(policy)
        for _ in range(policy_sweeps):
            stepper.step()


def _estimate_by_class(problem: Problem, values: Floats, policy: Ints) -> Estimate | None:
    """Where gains differ by state, the scores never meet: test the policy's own gains instead."""
    if recurrent_classes(problem.moves(policy)).count == 1:
        return None
    gain, own_values, _ = problem.averages(policy)
    estimate = problem.estimate(gain, values, policy, problem.improve(values, policy, gain))
    return replace(estimate, values=own_values)
