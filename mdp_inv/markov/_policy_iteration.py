"""Howard's policy iteration, in the form that allows several recurrent classes."""

from collections.abc import Iterator

from .._model.arrays import Ints
from ._problem import Estimate, Problem


def policy_iteration(problem: Problem, policy: Ints | None = None) -> Iterator[Estimate]:
    """The estimate of each policy in turn, until no action is surely better than the current."""
    policy = problem.first_policy() if policy is None else policy
    averages = values = gain = None
    while True:
        if problem.discounted:
            values = problem.totals(policy, values)
        else:
            averages = problem.averages(policy, averages)
            gain, values = averages.gain, averages.values
        step = problem.improve(values, policy, gain)
        yield problem.estimate(gain, values, policy, step)
        if not step.changed:
            return
        policy = step.policy
