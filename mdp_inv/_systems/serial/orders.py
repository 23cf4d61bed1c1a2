"""The state of a serial system with whole units, and what a policy orders in it.

A state starts with stage 1's position. For each further stage it has the stock after that period's
delivery, and then the orders that arrive in 1, 2, ... periods.
"""

from collections.abc import Callable
from itertools import accumulate

import numpy as np

from mdp_inv._model.demand import Normal
from mdp_inv._model.states import State, read_state
from mdp_inv._support import checks
from mdp_inv._support.arrays import Ints
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._systems.item.rule import Asker, Rule

from .data import SerialData
from .policies import EchelonLevels, EchelonRQ

Decide = Callable[[Ints], Ints]  # from a row for each state, to a row of each stage's units
SerialPolicy = EchelonLevels | EchelonRQ | Rule
_MOST_FIELDS = 1000  # a period's work goes as their square


class Layout:
    """Where each stage's fields lie. A stage that is not `delayed` has its order at once."""

    def __init__(self, system: SerialData) -> None:
        if isinstance(system.demand, Normal):
            raise InputError("states need demand in whole units, got Normal; use fit_demand")
        leads = [0, *system.lead_times[1:]]
        self.delayed, self.ends = [x > 0 for x in leads], list(accumulate(max(x, 1) for x in leads))
        self.firsts, self.width = [0, *self.ends[:-1]], self.ends[-1]
        if self.width > _MOST_FIELDS:
            raise TooLargeError(f"at these lead_times a state has over {_MOST_FIELDS:,} fields")

    def read(self, given: object, field: str = "state") -> State:
        entries = [given] if np.isscalar(given) else checks.listed(field, given, "whole numbers")
        if len(entries) != self.width:
            raise InputError(
                f"{field} must have {self.width} number(s): stage 1's position, and each further "
                f"stage's stock and orders under way; got {checks.show(given)}"
            )
        state = read_state(entries, self.width)
        checks.whole(f"a stock or an order in {field}", min(state[1:], default=0), least=0)
        return state

    def available(self, stage: int, states: Ints, orders: Ints) -> Ints:
        """What a stage can send down, once it has ordered."""
        return states[:, self.firsts[stage]] + orders[:, stage] * (not self.delayed[stage])


def _tops_and_batches(policy: EchelonLevels | EchelonRQ) -> tuple[list[int], list[int]]:
    if isinstance(policy, EchelonRQ):
        return [int(R + Q) for R, Q in zip(policy.R, policy.Q, strict=True)], [*map(int, policy.Q)]
    return list(map(int, policy)), [1] * len(policy)


def resting_state(system: SerialData, policy: SerialPolicy) -> State:
    """A rule's start, or else every echelon as full as the policy lets it be, in whole batches."""
    layout = Layout(system)
    if isinstance(policy, Rule):
        return (0,) * layout.width if policy.start is None else layout.read(policy.start, "start")
    (tops, batches), state = _tops_and_batches(policy), [0] * layout.width
    for stage, (first, batch) in enumerate(zip(layout.firsts, [1, *batches], strict=False)):
        state[first] = (min(tops[stage:]) - sum(state)) // batch * batch
    return tuple(state)


def decider(system: SerialData, policy: SerialPolicy) -> Decide:
    layout = Layout(system)
    if isinstance(policy, Rule):
        return _rule_decider(layout, policy)
    tops, batches = _tops_and_batches(policy)

    def decide(states: Ints) -> Ints:
        echelons = states.cumsum(axis=1)[:, np.subtract(layout.ends, 1)]
        orders = np.maximum((tops - echelons) // batches * batches, 0)
        for stage in range(len(tops) - 1, 0, -1):
            stock = layout.available(stage, states, orders)
            orders[:, stage - 1] = np.minimum(orders[:, stage - 1], stock)
        return orders

    return decide


def _rule_decider(layout: Layout, rule: Rule) -> Decide:
    count = len(layout.ends)
    asked = Asker(rule, count)

    def decide(states: Ints) -> Ints:
        orders = asked(states)
        for stage in range(1, count):
            stock = layout.available(stage, states, orders)
            for row in np.flatnonzero(orders[:, stage - 1] > stock)[:1]:
                raise InputError(
                    f"in state {tuple(states[row].tolist())} the rule has stage {stage} order "
                    f"{orders[row, stage - 1]}, and stage {stage + 1} has only {stock[row]}"
                )
        return orders

    return decide
