"""Storm's explicit DRN format."""

import os
from itertools import pairwise

import numpy as np
from scipy import sparse

from mdp_inv._support.atomic import replacing
from mdp_inv._support.version import VERSION

from ._inputs import scale_rows
from ._problem import Rows

FORMAT_VERSION = 1


def write_drn(rows: Rows, path: str | os.PathLike[str]) -> None:
    count, states = rows.transitions.shape
    # Schweitzer's transformation: one step a row, at the row's cost per unit of time.
    leaving = rows.time.min() / rows.time
    own_states = np.repeat(np.arange(states), np.diff(rows.starts))
    loops = sparse.csr_array((1 - leaving, (np.arange(count), own_states)), (count, states))
    matrix = scale_rows(rows.transitions, leaving) + loops
    matrix.sort_indices()
    costs = rows.cost / rows.time
    with replacing(path) as file:
        file.write(
            f"// Written by mdp_inv {VERSION}, format version {FORMAT_VERSION}\n"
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
