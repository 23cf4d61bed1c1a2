"""A general decision process in any arithmetic: policy iteration from a double's solution."""

from typing import Any

import numpy as np

from mdp_inv._precise.arithmetic import Arithmetic
from mdp_inv._precise.elimination import Factors, long_run, row_times
from mdp_inv._support.errors import ConvergenceError, TooLargeError
from mdp_inv.markov import MDP, MarkovChain, Solution

MOST_STATES = 150
_MOST_ENTRIES = 200_000


def solve_decisions(
    numbers: Arithmetic, mdp: MDP, discount: float | None, start: Solution
) -> dict[str, Any]:
    """The optimum, proved by a step of improvement that changes nothing."""
    matrix, count = mdp.transitions, len(start.values)
    if count > MOST_STATES or matrix.nnz > _MOST_ENTRIES:
        raise TooLargeError(f"the limits are {MOST_STATES} states and {_MOST_ENTRIES:,} entries")
    parts = (np.split(x, matrix.indptr[1:-1]) for x in (matrix.indices, matrix.data))
    rows = [numbers.law(zip(j.tolist(), p, strict=True)) for j, p in zip(*parts, strict=True)]
    costs, times = ([numbers.of(x) for x in own] for own in (mdp.cost, mdp.time))
    if discount is not None:
        kept = [numbers.power(numbers.of(discount), time) for time in times]
        rows = [
            {j: share * p for j, p in row.items()} for row, share in zip(rows, kept, strict=True)
        ]
    policy = start.policy.tolist()
    for _ in range(100):
        chosen = [[own[row] for row in policy] for own in (rows, costs, times)]
        if discount is None:
            classes = MarkovChain(matrix[policy]).recurrent_classes
            gains, values, shares = long_run(numbers, *chosen, [int(own[0]) for own in classes])  # type: ignore[call-arg]
            found = {"cost": gains, "relative_values": values, "stationary": shares}
        else:
            gains, values = [numbers.zero] * count, Factors(numbers, chosen[0], []).solve(chosen[1])
            found = {"cost": values}
        slack = numbers.negligible * 10**5 * (1 + max(map(abs, [*values, *gains])))
        by_gain, by_value = {}, {}
        for row, state in enumerate(mdp.state.tolist()):
            gain = row_times(rows[row], gains) - gains[state]
            value = (
                costs[row]
                - gains[state] * times[row]
                + row_times(rows[row], values)
                - values[state]
            )
            if gain < -slack:
                by_gain[state] = row
            elif gain <= slack and value < -slack:
                by_value[state] = row
        if not (better := by_gain or by_value):
            return {"policy": policy, **found}
        policy = [better.get(state, row) for state, row in enumerate(policy)]
    raise ConvergenceError("exact policy iteration had not settled after 100 steps")
