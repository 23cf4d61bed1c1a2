"""A reorder point for each period of the production cycle."""

from itertools import pairwise

import numpy as np

from mdp_inv._model.policy import Policy
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public

from .system import SupplierInformation


@public
class ReorderPoints(tuple[int, ...], Policy):
    """(s₁, …, s_C)."""

    __slots__ = ()

    def _record(self) -> list[int]:
        return list(self)


def read_reorder_points(system: SupplierInformation, given: object) -> ReorderPoints:
    entries = (
        [given] * system.cycle
        if np.isscalar(given)
        else checks.listed("policy", given, "reorder points")
    )
    checks.whole("the number of reorder points", len(entries), system.cycle, system.cycle)
    points = ReorderPoints(checks.whole("a reorder point", entry) for entry in entries)
    if any(sooner > later for sooner, later in pairwise(points)):
        raise InputError(f"the reorder points must not fall as the lead time grows, got {points}")
    return points
