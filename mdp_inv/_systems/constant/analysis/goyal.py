"""The optimal cyclic and strict cyclic policies: Goyal's enumeration, with van Eijs's bound."""

import math

from mdp_inv._kernels.cyclic import enumerate_periods
from mdp_inv._model.results import Optimization, Step
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._systems.constant.system import ConstantDemand

from .costs import cyclic, finished, holding_rates, require_order_cost

_LARGEST_MULTIPLE = 10**8


def optimize_cyclic(system: ConstantDemand) -> Optimization:
    if system.major_cost == 0:
        raise InputError(
            "major_cost must be above 0 for the method 'cyclic': a shorter period would always be "
            "as good. Use 'strict-cyclic' or 'independent'"
        )
    return finished(system, "cyclic", [_best(system, -1, Step(None, math.inf))])


def optimize_strict_cyclic(system: ConstantDemand) -> Optimization:
    """Some item is in every order. It need not be the one with the shortest cycle of its own."""
    best = Step(None, math.inf)
    for pinned in (system.order_costs / holding_rates(system)).argsort().tolist():
        best = _best(system, pinned, best)
    return finished(system, "strict-cyclic", [best])


def check_multiples(system: ConstantDemand) -> None:
    require_order_cost(system)
    holding, minors = holding_rates(system), system.order_costs
    shortest = (system.major_cost + minors.min()) / holding.sum()
    if (minors / holding).max() > _LARGEST_MULTIPLE**2 * shortest:
        raise TooLargeError(
            f"an item would be ordered only once in over {_LARGEST_MULTIPLE:,} periods"
        )


def _best(system: ConstantDemand, pinned: int, best: Step) -> Step:
    check_multiples(system)
    found = enumerate_periods(
        system.major_cost, system.order_costs, holding_rates(system), pinned, best.cost
    )
    return best if found is None else cyclic(system, found)
