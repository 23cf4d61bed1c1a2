"""Exact evaluation of a can-order policy, against SciPy's sparse solvers on the same chain.

We are timed on the whole call, which gives every measure and an error bound. SciPy gets its
matrix for free, and has to find only the stationary law.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

import mdp_inv as mi

from ..cases import four_items
from .timing import Line, against, best_time, duration, peak_bytes

FAMILY = four_items(25)
POLICY = [(18, 29, 37), (13, 21, 29), (7, 13, 24), (2, 6, 15)]
LARGER = [
    [(13, 49, 58), (8, 36, 48), (4, 24, 36), (-1, 13, 22)],
    [(10, 130, 150), (5, 95, 115), (2, 70, 92), (-3, 50, 70)],
]


def lines() -> Iterator[Line]:
    ours, result = best_time(lambda: mi.evaluate(FAMILY, POLICY))
    yield Line(f"evaluate, {len(result.stationary):,} states", duration(ours))
    forward = _forward_matrix()
    solvers: dict[str, Callable[[Any], Any]] = {
        "power iteration": _power,
        **{name: partial(_krylov, name) for name in ("cgs", "bicgstab", "gcrotmk", "lgmres")},
        "eigs": lambda matrix: linalg.eigs(matrix, 1, which="LR", tol=1e-10)[1][:, 0].real,
        "bicgstab, with our sweep as a SuperLU preconditioner": _swept_krylov,
    }
    for name, solver in solvers.items():
        theirs, law = best_time(partial(solver, forward))
        if law is None:
            yield Line(f"  SciPy {name}", f"gave up after {duration(theirs)}")
            continue
        agrees = np.abs(law[::-1] / law.sum() - result.stationary).sum() < 1e-7
        yield against(f"SciPy {name}", theirs, ours, bool(agrees))
    for policy in (POLICY, *LARGER):
        count = math.prod(S - s for s, _, S in policy)
        seconds, _ = best_time(partial(mi.evaluate, FAMILY, policy))
        peak = peak_bytes(partial(_with_arrays, policy))
        yield Line(
            f"evaluate, {count:,} states",
            f"{duration(seconds)}; {peak / count:.1f} bytes a state with the law and the values",
        )


def _with_arrays(policy: Any) -> Any:
    result = mi.evaluate(FAMILY, policy)
    return result.stationary, result.relative_values


def _forward_matrix() -> Any:
    """The transpose of the transition matrix, over depths below S."""
    s, c, S = np.transpose(POLICY)
    depths = np.indices(S - s).reshape(len(s), -1).T
    rates = np.array([item.demand.mean for item in FAMILY.items])
    targets = []
    for item, step in enumerate(np.eye(len(s), dtype=int)):
        after = depths + step
        after[(after[:, [item]] >= (S - s)[item]) & (after >= S - c)] = 0
        targets.append(np.ravel_multi_index(tuple(after.T), S - s))
    sources = np.tile(np.arange(len(depths)), len(s))
    chances = np.repeat(rates / rates.sum(), len(depths))
    return sparse.csr_array((chances, (np.concatenate(targets), sources)))


def _power(forward: Any) -> Any:
    law = np.full(forward.shape[0], 1 / forward.shape[0])
    while True:
        for _ in range(20):
            before, law = law, forward @ law
        if np.abs(law - before).sum() < 1e-11:
            return law


def _krylov(name: str, forward: Any, **options: Any) -> Any:
    """None if the solver says that it failed, as plain bicgstab can."""
    system = sparse.eye_array(forward.shape[0], format="csr") - forward
    start = np.full(forward.shape[0], 1 / forward.shape[0])
    change, failure = getattr(linalg, name)(system, -system @ start, rtol=1e-10, **options)
    return None if failure else start + change


def _swept_krylov(forward: Any) -> Any:
    lower = sparse.csc_array(sparse.eye_array(forward.shape[0]) - sparse.tril(forward, -1))
    factor = linalg.splu(lower, permc_spec="NATURAL", diag_pivot_thresh=0)
    operator: Any = linalg.LinearOperator
    return _krylov("bicgstab", forward, M=operator(factor.shape, factor.solve, dtype=float))
