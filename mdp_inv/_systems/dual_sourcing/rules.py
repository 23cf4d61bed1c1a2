"""For each method its policy, its search, and what is known of the states that it reaches."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.analysis.demand_laws import period_demand
from mdp_inv._systems.model.event_system.description import NamedRule, Ranges

from .policies import BaseSurge, DualIndex, SingleIndex
from .searches import Search, largest_quantity

_DEPTH = 36  # a chance of exp(−36) is lost in rounding


def _check(system: Any, policy: object) -> None:
    most = largest_quantity(period_demand(system.demand, 1))
    if isinstance(policy, BaseSurge) and policy.quantity > most:
        raise InputError(
            f"quantity must be below the mean demand, {system.demand.mean:g}, or the stock grows "
            f"for ever; got {policy.quantity}"
        )


def _fewest_states(system: Any, policy: Any) -> float:
    """While demands are small enough, each is the next regular order."""
    if isinstance(policy, BaseSurge):
        return 0
    demand, most = period_demand(system.demand, 1), policy.R - policy.E
    if isinstance(policy, DualIndex):
        most = min(most // max(system.lead_time, 1), most if policy.cap is None else policy.cap)
    small = int(np.count_nonzero(demand.probabilities[demand.values <= most]))
    return float(min(small**system.lead_time, 10**100))


def _tails(system: Any, policy: Any) -> Ranges:
    """A base surge's overshoot is a queue, whose tail falls as exp(−2n · slack / variance)."""
    if not isinstance(policy, BaseSurge):
        return {}
    demand, E, quantity = period_demand(system.demand, 1), policy.E, policy.quantity
    far = demand.variance and _DEPTH * demand.variance / (2 * (demand.mean - quantity))
    stock = range(min(E, 0) - demand.last - 1, max(E, 0) + 2 * quantity + math.ceil(far) + 1)
    return {"net stock": stock, "regular orders": range(quantity + 1)}


def _rule(policy: Any, search: Callable[[Search], tuple[int, ...]]) -> NamedRule:
    def firsts(system: Any) -> list[tuple[int, ...]]:
        """For a discount, under which the first periods count: they must rush, or wait."""
        E, R = system._base_stock(1), system._base_stock(system.lead_time + 1)
        if policy is BaseSurge:
            return [(E, 0)]
        levels = [(E, R), (E, E + 1)]
        if system.premium > system.backorder_cost:  # the first backorders may be left to wait
            levels.append((-int(max(system.lead_time - 1, 0) * system.demand.mean), R))
        return [(*x, R - x[0]) if search is Search.capped_dual_index else x for x in levels]

    def best(system: Any, budget: Any) -> tuple[int, ...]:
        return search(Search(system, budget))

    def with_a_tight_cap(system: Any) -> tuple[int, ...]:
        return (*firsts(system)[0][:2], math.ceil(system.demand.mean))

    # The dual index and base-surge are the extremes of the capped rule.
    rival = with_a_tight_cap if search is Search.capped_dual_index else None
    return NamedRule(
        policy, policy._orders, firsts, _check, _fewest_states, best, tails=_tails, rival=rival
    )


RULES = {
    "dual-index": _rule(DualIndex, Search.dual_index),
    "capped-dual-index": _rule(DualIndex, Search.capped_dual_index),
    "single-index": _rule(SingleIndex, Search.single_index),
    "base-surge": _rule(BaseSurge, Search.base_surge),
}
