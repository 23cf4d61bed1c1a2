"""The Markov engine on explicit decision processes, against the solvers that people use.

Every solver is given its model ready, and is timed on solving it to 1e-6. Methods, sweeps and the
weight of self-loops are the quickest of those tried; Storm's settings made no difference.
"""

import math
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy import sparse

import mdp_inv as mi

from .timing import Line, against, best_time, duration, peak_bytes

_TOLERANCE = 1e-6
_COST = 114.95804
_SWEEPS, _STAY = 400, 0.1  # for modified policy iteration on the periodic inventory chain


def inventory_mdp(width: int) -> mi.MDP:
    """Three items on `width` positions. An action raises some to the top, and all at the bottom."""
    low, rates = -(width // 5), np.array([1.2, 1, 0.8]) * width**2 / 50
    heights = np.indices((width,) * 3, np.int32).reshape(3, -1).T
    subsets = np.array(list(product((False, True), repeat=3)))
    state, action = np.nonzero(((heights[:, None] > 0) | subsets).all(axis=2))
    after, raised = (
        np.where(subsets[action], width - 1, heights[state]),
        subsets[action].sum(axis=1),
    )
    stocking = np.maximum(after + low, -9 * (after + low)).sum(axis=1)
    strides = np.array([width**2, width, 1], np.int32)
    targets = ((after @ strides)[:, None] - strides).ravel()
    chances, starts = np.tile(rates / rates.sum(), len(state)), np.arange(0, len(targets) + 1, 3)
    matrix = sparse.csr_array((chances, targets, starts), (len(state), width**3))
    return mi.MDP(state, stocking + rates.sum() * (30 * (raised > 0) + 5 * raised), matrix)


def random_mdp(count: int) -> mi.MDP:
    """Four actions, each with five successors."""
    random, rows = np.random.default_rng(0), 4 * count
    chances, targets = random.dirichlet(np.ones(5), rows), random.integers(count, size=5 * rows)
    matrix = sparse.csr_array((chances.ravel(), targets, 5 * np.arange(rows + 1)), (rows, count))
    return mi.MDP(np.arange(rows) // 4, random.random(rows), matrix)


def lines() -> Iterator[Line]:
    mdp = inventory_mdp(46)
    ours, gain = yield from _ours("inventory", mdp)
    yield Line("  its cost", f"{gain[0]:.5f}", math.isclose(gain[0], _COST, rel_tol=_TOLERANCE))
    for name, peer in [
        ("SciPy", _with_scipy),
        ("stormpy", _with_storm),
        ("mdpsolver", _with_mdpsolver),
    ]:
        theirs, cost = peer(mdp)
        yield against(name, theirs, ours, math.isclose(cost, gain[0], rel_tol=10 * _TOLERANCE))
    yield from _ours("inventory", inventory_mdp(100))

    mdp = random_mdp(100_000)
    ours, gain = yield from _ours("random", mdp)
    theirs, cost = _with_mdptoolbox(mdp)
    yield against("pymdptoolbox", theirs, ours, math.isclose(cost, gain[0], rel_tol=_TOLERANCE))
    ours, values = yield from _ours("random, discount 0.99", mdp, 0.99)
    theirs, others = _with_quantecon(mdp, _TOLERANCE * values.max())
    yield against("QuantEcon", theirs, ours, np.allclose(others, values, rtol=_TOLERANCE))
    yield from _ours("random", random_mdp(1_000_000))


def _ours(name: str, mdp: mi.MDP, discount: float | None = None) -> Any:
    job = partial(mi.solve, mdp, discount, tolerance=_TOLERANCE)
    seconds, result = best_time(job)
    size = peak_bytes(job) / mdp.transitions.nnz
    yield Line(
        f"{name}, {len(result.values):,} states", f"{duration(seconds)}; {size:.1f} bytes an entry"
    )
    return seconds, result.values if discount else result.gain


def _with_scipy(mdp: mi.MDP) -> tuple[float, float]:
    """Modified policy iteration. The policy's self-loops are for the chain's period."""
    matrix, starts = mdp.transitions, np.flatnonzero(np.diff(mdp.state, prepend=-1))

    def solve() -> float:
        values = np.zeros(matrix.shape[1])
        while True:
            scores = mdp.cost + matrix @ values
            best = np.minimum.reduceat(scores, starts)
            low, high = (best - values).min(), (best - values).max()
            if high - low <= _TOLERANCE * low:
                return float(low + high) / 2
            rows = np.flatnonzero(scores == best[mdp.state])
            rows = rows[np.diff(mdp.state[rows], prepend=-1) > 0]
            moves = (1 - _STAY) * matrix[rows] + _STAY * sparse.eye_array(len(rows))
            cost = (1 - _STAY) * mdp.cost[rows]
            for _ in range(_SWEEPS):
                values = moves @ values
                values += cost
            values -= values[0]

    return best_time(solve)


def _with_storm(mdp: mi.MDP) -> tuple[float, float]:
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        mdp.to_drn(path := Path(folder, "model.drn"))
        model = stormpy.build_model_from_drn(str(path))
    (query,) = stormpy.parse_properties('R{"cost"}min=? [LRA]')
    return best_time(lambda: stormpy.model_checking(model, query).get_value(0))


def _with_mdpsolver(mdp: mi.MDP) -> tuple[float, float]:
    """It does not settle on a periodic chain, so each row gets a self-loop."""
    import mdpsolver

    own = sparse.csr_array((np.ones(len(mdp.state)), (np.arange(len(mdp.state)), mdp.state)))
    matrix = sparse.csr_array((1 - _STAY) * mdp.transitions + _STAY * own)
    starts = np.flatnonzero(np.diff(mdp.state, prepend=-1))
    spans = list(zip(starts, [*starts[1:], len(mdp.state)], strict=True))
    chances, targets = (
        [row.tolist() for row in np.split(x, matrix.indptr[1:-1])]
        for x in (matrix.data, matrix.indices)
    )
    model = mdpsolver.model()
    model.mdp(
        rewards=[(-mdp.cost[i:j]).tolist() for i, j in spans],
        tranMatProbs=[chances[i:j] for i, j in spans],
        tranMatColumns=[targets[i:j] for i, j in spans],
    )
    options = {"criterion": "average", "parIterLim": _SWEEPS, "makeFinalCheck": False}
    job = partial(model.solve, "mpi", _TOLERANCE * _COST, **options)
    seconds, values = best_time(job, 0)[0], -np.array(model.getValueVector())
    return seconds, float((np.minimum.reduceat(mdp.cost + matrix @ values, starts) - values).mean())


def _with_mdptoolbox(mdp: mi.MDP) -> tuple[float, float]:
    from mdptoolbox.mdp import RelativeValueIteration

    P, R = mdp.to_mdptoolbox()

    def solve() -> float:
        solver = RelativeValueIteration(P, R, epsilon=_TOLERANCE * 0.18)  # about the gain
        solver.run()
        return -solver.average_reward

    with mock.patch("mdptoolbox.util.check"):  # it would make the matrices dense
        return best_time(solve)


def _with_quantecon(mdp: mi.MDP, tolerance: float) -> tuple[float, Any]:
    from quantecon.markov import DiscreteDP

    R, Q, states, actions = mdp.to_quantecon()
    solve = partial(DiscreteDP(R, Q, 0.99, states, actions).solve, "mpi", epsilon=tolerance)
    solve()  # compiles it
    return min((best_time(lambda k=k: -solve(k=k).v, 1) for k in (3, 6, 20)), key=lambda x: x[0])  # type: ignore[misc]
