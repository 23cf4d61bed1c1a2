"""What a chain does before it settles: where it ends, and what it visits."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._support.machine import require_memory

from ._classes import Classes
from ._elimination import MODEST, UTMOST, Elimination, eliminate
from ._equations import AGREEMENT, Solver
from ._inputs import Matrix, row_sums

MOST_DENSE_CELLS = 2**22
_FEW_CLASSES = 8  # for more, factors repay their cost even where the graph fills in


class _Pivoted(NamedTuple):
    solve: Callable[[Floats], Floats]
    solve_transposed: Callable[[Floats], Floats]


def _leaving(moves: Matrix, transient: Ints) -> tuple[Matrix, Floats]:
    """The moves among the transient states, and each one's chance of leaving them."""
    outside = np.ones(moves.shape[0])
    outside[transient] = 0
    return sparse.csr_array(moves[transient][:, transient]), (moves @ outside)[transient]


def _factored(inner: Matrix, leak: Floats) -> Elimination | _Pivoted:
    """SuperLU takes more fill than elimination. It subtracts, so it must show that all leave."""
    from scipy.sparse.linalg import splu

    if system := eliminate(inner, leak, MODEST) or eliminate(inner, leak, UTMOST):
        return system
    with suppress(RuntimeError):  # it finds the matrix singular
        factors = splu(sparse.csc_array(sparse.diags_array(row_sums(inner) + leak) - inner))
        if np.abs(factors.solve(leak) - 1).max() <= AGREEMENT:
            return _Pivoted(factors.solve, lambda right: factors.solve(right, "T"))
    raise ConvergenceError(
        "the transient states are left too rarely for pivoting, and their graph is too large and "
        "tangled for elimination"
    )


def in_range(found: Floats) -> Floats:
    if not np.isfinite(found).all():
        raise ConvergenceError(
            "the transient states are left so rarely that the visits to them pass the range of a "
            "double"
        )
    return found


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
        entries, blocks = sparse.csc_array(moves[transient] @ ends), []
        few, solver = classes.count <= _FEW_CLASSES, Solver(checked=True)
        factors = eliminate(inner, leak, MODEST) if few else _factored(inner, leak)
        for first in range(0, classes.count, width := max(MOST_DENSE_CELLS // len(transient), 1)):
            right = entries[:, first : first + width].toarray()
            found = (
                factors.solve(right)
                if factors
                else np.column_stack([solver.totals(inner, leak, x.copy()) for x in right.T])
            )
            blocks.append(sparse.csc_array(in_range(found).clip(0, 1)))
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
        return in_range(_factored(inner, leak).solve(np.eye(count)))
    solver, transposed = Solver(checked=True), cache(lambda: _factored(inner, leak))
    return LinearOperator(
        (count, count),
        matvec=lambda x: in_range(solver.totals(inner, leak, np.array(x, float).ravel())),
        rmatvec=lambda x: in_range(transposed().solve_transposed(np.array(x, float).ravel())),
        dtype=float,
    )
