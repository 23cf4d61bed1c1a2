"""What each kind of policy orders in a state."""

from typing import Any

from .order_table import OrderTable
from .policies import RQ, SS, CanOrder
from .rival_policies import QS, RS, PsS
from .states import State


def order_under(policy: Any, state: State) -> State:
    """The units of each item, outside any opportunity and at a review where all are due."""
    if isinstance(policy, OrderTable):
        return policy.order(state)
    if isinstance(policy, RQ):
        return (max((policy.R - state[0]) // policy.Q + 1, 0) * policy.Q,)
    if isinstance(policy, SS | CanOrder):
        return (policy.S - state[0] if state[0] <= policy.s else 0,)
    if isinstance(policy, RS | PsS):
        rules = zip(state, policy.s, policy.S, strict=True)
        return tuple(S - x if x <= s else 0 for x, s, S in rules)
    if isinstance(policy, QS):
        depths = [max(S - x, 0) for x, S in zip(state, policy.S, strict=True)]
        return tuple(depth if sum(depths) >= policy.Q else 0 for depth in depths)
    pairs = list(zip(state, policy, strict=True))
    triggered = any(x <= own.s for x, own in pairs)
    return tuple(own.S - x if triggered and x <= own.c else 0 for x, own in pairs)
