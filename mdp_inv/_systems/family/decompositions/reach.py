"""Which families the decompositions can search within a comparison."""

import math

import numpy as np

from mdp_inv._model.demand import CompoundPoisson
from mdp_inv._support.errors import OverBudgetError
from mdp_inv._systems.family.common.limits import DECOMPOSITION_TERMS
from mdp_inv._systems.family.system import Family

_ON_BEST_RESPONSES = ("federgruen", "erlang", "compensation", "renewal", "look-ahead")
_WITHOUT_TARGET = 1 / 5  # of the work, since no prices are tried and the levels soon repeat


def require_quick(family: Family, method: str) -> None:
    """A best response takes a term for each level of the span and each size of demand below it."""
    if method not in _ON_BEST_RESPONSES:
        return
    terms = 0.0
    for item in family.items:
        if isinstance(item.demand, CompoundPoisson) and item.holding_cost:
            fixed, law = family.major_cost + item.order_cost, item.demand.sizes
            span = math.sqrt(2 * fixed * item.demand.mean / item.holding_cost)
            sizes = int(np.count_nonzero(law.probabilities[law.values < span]))
            terms += span * sizes * (1 if item.fill_rate else _WITHOUT_TARGET)
    if terms > DECOMPOSITION_TERMS:
        raise OverBudgetError(
            "with so many levels and sizes of demand it would take more than seconds. Name the "
            "method to run it, or count demand in larger units"
        )
