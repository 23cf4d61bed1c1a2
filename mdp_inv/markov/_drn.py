"""Storm's explicit DRN format."""

import math
import os
from itertools import pairwise

from mdp_inv._support.arrays import Floats
from mdp_inv._support.atomic import replacing
from mdp_inv._support.version import VERSION

from ._policy_iteration import last_estimate
from ._problem import Problem, Rows

FORMAT_VERSION = 1


def write_drn(rows: Rows, path: str | os.PathLike[str]) -> None:
    count, states = rows.transitions.shape
    # Schweitzer's transformation: one step a row, at the row's cost per unit of time.
    matrix = rows.slowed(rows.time.min() / rows.time)
    matrix.sort_indices()
    costs = rows.cost / rows.time
    added = _cost_to_add(rows, costs)
    remark = f"// {added!r} is added to every cost; take it off the gain\n" * bool(added)
    costs = costs + added
    with replacing(path) as file:
        file.write(
            f"// Written by mdp_inv {VERSION}, format version {FORMAT_VERSION}\n{remark}"
            "@type: MDP\n@parameters\n\n@reward_models\ncost\n"
            f"@nr_states\n{states}\n@nr_choices\n{count}\n@model\n"
        )
        for state, (first, end) in enumerate(pairwise(rows.starts.tolist())):
            file.write(f"state {state} [0]{' init' if state == 0 else ''}\n")
            for row in range(first, end):
                file.write(f"\taction {row - first} [{costs.item(row)!r}]\n")
                span = slice(matrix.indptr[row], matrix.indptr[row + 1])
                pairs = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
                file.writelines(f"\t\t{target} : {chance!r}\n" for target, chance in pairs)


def _cost_to_add(rows: Rows, costs: Floats) -> float:
    """Storm's precision is relative, so it never stops at a gain of 0 or below."""
    if costs.min() > 0 or last_estimate(Problem(rows, None)).lower.min() > 0:
        return 0.0
    return 2.0 ** (1 + math.ceil(math.log2(-costs.min() or costs.max() or 1)))
