"""A draw from a list of states, as a sparse matrix to the distinct states that follow."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints

from .analysis.outcomes import Outcomes
from .analysis.steps import Matrix
from .calls import Caller, Outcome

_PIECE = 2**16  # points in one call, whose arrays then stay in the second cache


class Drawn(NamedTuple):
    costs: dict[str, Floats]  # each part's mean, by state
    matrix: sparse.csr_array
    ends: Ints  # the states of its columns, with a row for each field


def follow_draw(
    caller: Caller,
    fields: Sequence[Ints],
    values: Ints,
    law: Floats | None,
    call: Callable[[Caller, Sequence[Ints], Ints], Outcome] = Caller.__call__,
) -> Drawn:
    """`law` has the chances of `values`, unless they depend on the state."""
    count, outcomes, costs = len(fields[0]), None, defaultdict(list)
    for first in range(0, count, step := _PIECE // len(values) + 1):
        if first:
            progress.report(f"following {count:,} states", first / count)
        state = [field[first : first + step, None].copy() for field in fields]
        outcome, shape = call(caller, state, values[None]), (len(state[0]), len(values))
        given = law if outcome.chances is None else caller.normalised(state, outcome.chances)
        assert given is not None
        chances = np.broadcast_to(given, shape)
        outcomes = outcomes or Outcomes(len(outcome.fields))
        outcomes.add_draws(outcome.fields, shape, chances)
        for name, cost in outcome.costs.items():
            possible = cost if law is not None else np.where(chances > 0, cost, 0)
            costs[name].append(np.einsum("ij,ij->i", np.broadcast_to(possible, shape), chances))
    assert outcomes
    ends, parts = outcomes.in_a_list()
    means = {name: np.concatenate(pieces) for name, pieces in costs.items()}
    return Drawn(means, Matrix(*parts).as_sparse(ends.shape[1]), ends)
