"""Two echelons written out state by state: a warehouse that is supplied at once, or a cross-dock.

A state has the retailers' positions and then the warehouse's, which at a cross-dock is always 0.
"""

import math
from dataclasses import replace

from mdp_inv._model.echelons import TwoEchelon, entry_of
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State

from .arithmetic import Arithmetic, Number
from .inventory import InventoryChain


class EchelonChain(InventoryChain):
    def __init__(self, numbers: Arithmetic, system: TwoEchelon, result: Evaluation) -> None:
        def amount(field: str) -> Number:
            return numbers.of(entry_of(getattr(system.warehouse, field), 0))

        retailers = replace(result, policy=result.policy.retailers)
        super().__init__(numbers, system.retailers, retailers, wait=amount("lead_time"))
        count = len(self.items)
        self.axes = result._space.axes[-count:]
        self.listed = [(*x[-count:], x[0] if len(x) > count else 0) for x in self.listed]
        self.floors = [-math.inf] * count  # every unit bought comes out of the warehouse
        self.major += sum(numbers.of(entry_of(system.visit_cost, x)) for x in set(system.sites))
        self._s, _, self._S = result.policy.warehouse[0]
        self._order_cost = amount("major_cost") + amount("order_cost")
        self._holding_cost = amount("holding_cost")

    def decided(self, state: State) -> tuple[State, Number, bool]:
        after, cost, ordered = super().decided(state[:-1])
        left = sum(state) - sum(after)
        if left <= self._s:
            left, cost = self._S, cost + self._order_cost
        return (*after, left), cost, ordered

    def other_cost_rate(self, state: State) -> Number:
        return self._holding_cost * state[-1]

    def home(self) -> State:
        return (*(axis[-1] for axis in self.axes), self._S)
