"""The relative value and the probability of single states, from the trains."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.can_order.joint import joint_chain
from mdp_inv._systems.family.can_order.on_table import AboveReorderPoints, OnTable
from mdp_inv._systems.family.common.limits import LOOK_UP_WORK, STATED_VALUE_WORK
from mdp_inv._systems.family.common.space import CanOrderSpace, still_owed
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import FamilyLevels

from .chain import OrderChain
from .estimates import Estimates, Tolerance

_WANTED = 1e-3  # of the stated error of a value, which look-ups try to beat


class TrainSpace(CanOrderSpace):
    """A value's estimated error is at most `value_error`, or the trains are refined until it is.

    An array over all states fits only if the joint chain does, and then comes from that.
    """

    def __init__(
        self,
        family: Family,
        levels: FamilyLevels,
        stocks: Sequence[Stock],
        estimates: Estimates,
        value_error: float,
    ) -> None:
        super().__init__(family, levels)
        self._stocks, self._value_error = stocks, value_error
        self._tops = tuple(member.S for member in levels)
        self._rough, self._above = estimates, estimates
        self._values: dict[State, float] = {}

    def probability(self, state: State) -> float:
        if not self.holds(state):
            return 0.0
        return self._refined.solution.probability(np.subtract(self._tops, state))

    @quiet_blas()
    def waiting_value(self, state: State) -> float:
        if state not in self._values:
            estimates = self._covering(state)
            depths = np.subtract([item.top for item in estimates.chain.items], [state, self._tops])
            estimates.refine(
                lambda share: estimates.value_error(depths) / (share * self._value_error),
                Tolerance(1, 1),
                Budget(STATED_VALUE_WORK),
            )
            here, top = estimates.solution.stepped_values(depths)
            members = zip(self.family.items, self.levels, state, strict=True)
            self._values[state] = float(here - top + sum(still_owed(*x) for x in members))
        return self._values[state]

    def _covering(self, state: State) -> Estimates:
        """A state above S needs a chain that reaches up to it."""
        if all(map(int.__le__, state, self._tops)):
            return self._refined
        tops = tuple(item.top for item in self._above.chain.items)
        if any(map(int.__gt__, state, tops)):
            highest = tuple(map(max, state, tops))
            chain = OrderChain(self._stocks, self.levels, self.family.major_cost, start=highest)
            self._above = self._improved(Estimates(chain))
        return self._above

    @cached_property
    def _refined(self) -> Estimates:
        return self._improved(self._rough)

    @quiet_blas()
    def _improved(self, estimates: Estimates) -> Estimates:
        """One state's figures have half the digits of the cost, so they get more stages."""
        estimates.refine(lambda _: 0, Tolerance(1, 1), Budget())  # the fewest that give an estimate
        estimates.refine(
            lambda share: estimates.usual_value_error() / (share * self._value_error),
            Tolerance(_WANTED, np.inf),
            Budget(LOOK_UP_WORK),
        )
        return estimates

    @cached_property
    def _chain(self) -> CanOrderSpace:
        self.require_room(32)
        if period := self._stocks[0].period:
            return AboveReorderPoints(OnTable(self.family, self.levels, period))
        return joint_chain(self.family, self._stocks, self.levels)

    def stationary(self) -> Floats:
        return self._chain.stationary()

    def relative_values(self) -> Floats:
        return self._chain.relative_values()
