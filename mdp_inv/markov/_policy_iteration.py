"""Howard's policy iteration, in the form that allows several recurrent classes.

On a large model the first policies are valued only roughly, since each is soon left behind.
The bounds hold for any values, so this costs no certainty.
"""

import math
from collections import deque
from collections.abc import Generator, Iterator
from itertools import islice

from mdp_inv._support.arrays import Ints

from ._problem import Estimate, Problem
from ._stepping import Stepper

MOST_POLICIES = 10_000
_LARGE = 2000  # states
_ROUGH_POLICIES = 30
_BLURRED = 1e-8  # bounds that end wider show equations on which GMRES loses digits
_MOST_STEPS = 400  # under one policy, enough to halve its residual 100 times
_STEPS_TO_HALVE = 4  # a chain that needs more is left to the linear solvers


def policy_iteration(problem: Problem, policy: Ints | None = None) -> Iterator[Estimate]:
    """The estimate of each policy in turn, until no action is surely better than the current.

    Rounding could make it cycle, so the caller sets a limit.
    """
    rough = _ROUGH_POLICIES if problem.count > _LARGE else 0
    if policy is None:
        policy = (yield from _while_mixing(problem)) if rough else problem.first_policy()
    averages = values = gain = None
    while True:
        if problem.discounted:
            values = problem.totals(policy, values, rough > 0)
        else:
            averages = problem.averages(policy, averages, rough > 0)
            gain, values = averages.gain, averages.values
        step = problem.improve(values, policy, gain)
        estimate = problem.estimate(gain, values, policy, step)
        last = not step.changed or estimate.is_within(problem.tolerance)
        if rough and last:
            rough = 0  # the values that a user gets are solved in full
            continue
        blurred = last and not estimate.is_within(max(problem.tolerance, _BLURRED), False)
        if blurred and problem.solver.turn_to_elimination(problem.count):
            continue
        yield estimate
        if not step.changed:
            return
        policy, rough = step.policy, max(rough - 1, 0)


def last_estimate(problem: Problem) -> Estimate:
    return deque(islice(policy_iteration(problem), MOST_POLICIES), maxlen=1)[0]


def _while_mixing(problem: Problem) -> Generator[Estimate, None, Ints]:
    """Where a chain forgets its start in a few steps, stepping is the quickest way to value it.

    Returns the policy to go on from, as soon as one turns out not to be like that.
    """
    stepper, policy = Stepper(problem, problem.shortest_weight()), problem.first_policy()
    share_changed = 1.0
    for _ in range(_ROUGH_POLICIES):
        stepper.follow(policy)
        spread = stepper.step()
        level = stepper.values[0] * problem.discounted + spread.middle
        wanted = max(
            spread.width * min(10 * share_changed, 0.3), problem.tolerance * abs(level) / 2
        )
        widths = [math.inf] * _STEPS_TO_HALVE + [spread.width]
        while widths[-1] > wanted:
            widths.append(stepper.step().width)
            if len(widths) > _MOST_STEPS or not 2 * widths[-1] <= widths[-1 - _STEPS_TO_HALVE]:
                return policy
        step, estimate = stepper.improve(policy)
        yield estimate
        policy, share_changed = step.policy, step.changed / problem.count
    return policy
