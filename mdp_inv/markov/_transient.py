"""What a chain does before it settles: where it ends, what it visits, and its law at a time."""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.machine import require_memory
from mdp_inv._support.time_limit import warn_if_long

from ._classes import Classes
from ._equations import Solver
from ._inputs import Matrix, row_sums

MOST_DENSE_CELLS = 2**22
_FEW_CLASSES = 8
_MOST_SQUARED = 1500  # states


def _leaving(moves: Matrix, transient: Ints) -> tuple[Matrix, Floats]:
    """The moves among the transient states, and each one's chance of leaving them."""
    outside = np.ones(moves.shape[0])
    outside[transient] = 0
    return sparse.csr_array(moves[transient][:, transient]), (moves @ outside)[transient]


def _factored(inner: Matrix, leak: Floats) -> Any:
    from scipy.sparse.linalg import splu

    return splu(sparse.csc_array(sparse.diags_array(row_sums(inner) + leak) - inner))


def absorption(moves: Matrix, classes: Classes) -> Any:
    count, recurrent = moves.shape[0], np.flatnonzero(classes.of_state >= 0)
    ends = sparse.csr_array(
        (np.ones(len(recurrent)), (recurrent, classes.of_state[recurrent])), (count, classes.count)
    )
    transient = np.flatnonzero(classes.of_state < 0)
    if classes.count == 1:
        return np.ones((count, 1))
    if len(transient):
        inner, leak = _leaving(moves, transient)
        entries, blocks, solver = sparse.csc_array(moves[transient] @ ends), [], Solver()
        factors = None if classes.count <= _FEW_CLASSES else _factored(inner, leak)
        for first in range(0, classes.count, width := max(MOST_DENSE_CELLS // len(transient), 1)):
            right = entries[:, first : first + width].toarray()
            found = (
                factors.solve(right)
                if factors
                else np.column_stack([solver.totals(inner, leak, x.copy()) for x in right.T])
            )
            blocks.append(sparse.csc_array(found.clip(0, 1)))
            require_memory(36 * sum(block.nnz for block in blocks), "the absorption probabilities")
        spread = sparse.csr_array(
            (np.ones(len(transient)), (transient, np.arange(len(transient)))),
            (count, len(transient)),
        )
        ends = sparse.csr_array(ends + spread @ sparse.hstack(blocks))
    return ends if count * classes.count > max(MOST_DENSE_CELLS, 2 * ends.nnz) else ends.toarray()


def visits(moves: Matrix, transient: Ints) -> Any:
    from scipy.sparse.linalg import LinearOperator

    if not (count := len(transient)):
        return np.zeros((0, 0))
    inner, leak = _leaving(moves, transient)
    if count**2 <= MOST_DENSE_CELLS:
        return _factored(inner, leak).solve(np.eye(count))
    solver, transposed = Solver(), cache(lambda: _factored(inner, leak))
    return LinearOperator(
        (count, count),
        matvec=lambda x: solver.totals(inner, leak, np.array(x, float).ravel()),
        rmatvec=lambda x: transposed().solve(np.array(x, float).ravel(), "T"),
        dtype=float,
    )


def law_after_steps(matrix: Matrix, law: Floats, steps: int) -> Floats:
    count = matrix.shape[0]
    if count <= _MOST_SQUARED and steps * (matrix.nnz + 5000) > count**3 * steps.bit_length() / 8:
        power = matrix.toarray()
        for place in range(steps.bit_length()):
            law = law @ power if steps >> place & 1 else law
            power = power @ power
            power /= power.sum(axis=1, keepdims=True)
        return law
    forward, earlier = sparse.csr_array(matrix.T), law
    warn_if_long(steps * matrix.nnz / 5e8, "The law after so many steps")
    for step in range(steps):
        progress.report("stepping", step / steps)
        law, earlier = forward @ law, law
        if not step % 16 and np.array_equal(law, earlier):
            break
    return law / law.sum()


def law_after_time(moves: Matrix, sojourns: Floats, law: Floats, time: float) -> Floats:
    from scipy.linalg import expm
    from scipy.sparse.linalg import expm_multiply

    generator = sparse.diags_array(time / sojourns) @ (moves - sparse.diags_array(row_sums(moves)))
    small = len(law) <= _MOST_SQUARED // 3
    found = np.maximum(
        law @ expm(generator.toarray())
        if small
        else expm_multiply(sparse.csc_array(generator.T), law),
        0,
    )
    return found / found.sum()
