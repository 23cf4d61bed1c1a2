"""Federgruen's decomposition with compensation, after an idea of Melchiors.

An order that item i triggers is worth δⱼ to each other item j, so item i chooses its levels at
the net major cost max(A − Σⱼ≠ᵢ δⱼ, 0). The predicted cost uses the real A.
"""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._model.results import Optimization
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import ConvergenceError
from mdp_inv._systems.family.common.placement import MinS
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Terms

from .federgruen import take_turns

_MOST_PASSES = 10_000  # only to end an iteration that does not settle


def optimize_compensation(
    family: Family, *, min_s: MinS = None, max_iterations: int = 200, strict: bool = True
) -> Optimization:
    return take_turns(family, "compensation", min_s, max_iterations, strict, _settled)


def _settled(family: Family, terms: Sequence[Terms], order: Sequence[int]) -> Floats:
    """The δ that agree with the net major costs. Each is linear in its own."""
    (_, free, slopes, _), major_cost = zip(*terms, strict=True), family.major_cost
    values = list(free)
    for _ in range(_MOST_PASSES):
        before, total = np.array(values), math.fsum(values)
        for index in order:
            total -= values[index]
            values[index] = free[index] + slopes[index] * max(major_cost - total, 0)
            total += values[index]
        if np.abs(before - values).max() <= 1e-13 * (major_cost + np.abs(values).sum()):
            return np.array(values)
    raise ConvergenceError("the items' values of an opportunity did not settle")
