"""The exact analysis of Q(s, S), under which reviews come by the family's total demand.

The demands between reviews are independent from one to the next, so each item alone is an (s, S)
chain. The items meet only in the chance that a review finds nothing to order. That needs their
joint chain, unless Q is so large that it cannot happen.
"""

import math
from functools import cached_property

import numpy as np

from mdp_inv._model.discounting import Total
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, StateSpace, place_in
from mdp_inv._support.arrays import Floats, combine
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import quiet_blas
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.demand_laws import difference
from mdp_inv._systems.item.analysis.discounted import course_from
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble
from mdp_inv._systems.item.policies import CanOrder

from .intervals import Intervals
from .policies import QsS
from .qss_chain import ReviewChain, review_chain

_NEGLIGIBLE = 1e-13  # a chance of an empty review that joins the error bound


def evaluate_qss(
    family: Family,
    policy: QsS,
    intervals: Intervals,
    budget: Budget | None = None,
    *,
    roughly: bool = False,
) -> Evaluation:
    """`roughly` takes the items as independent at a review."""
    space = _AtReviews(family, policy, intervals, budget)
    cycles, length = space.cycles, intervals.length
    no_order = [max(1 - cycle.marginal.order_rate * length, 0) for cycle in cycles]
    endings, error = np.array(intervals.endings), family.major_cost * _NEGLIGIBLE / length
    order_rates = [cycle.marginal.order_rate for cycle in cycles]
    if not intervals.period and min(x.steps.law.first for x in intervals.base) >= policy.Q:
        endings = length * np.array(
            order_rates
        )  # each customer brings a review: no order is shared
    elif space.may_be_empty and min(no_order) > _NEGLIGIBLE:
        with quiet_blas():
            empty = endings * math.prod(no_order) if roughly else space.empty
        endings = np.maximum(endings - empty, 0)
        error = math.inf if roughly else 100 * error + family.major_cost * space.residual / length
    trigger_rates = order_rates if intervals.period else endings / length
    positions = [
        difference(x.marginal.position, y) for x, y in zip(cycles, intervals.since, strict=True)
    ]
    marginals = list(map(Marginal, intervals.base, positions, policy.s, order_rates, trigger_rates))
    order_rate = float(endings.sum()) / length
    return assemble(
        marginals,
        space,
        policy=policy,
        method="exact",
        family=True,
        order_rate=order_rate,
        major_cost_rate=family.major_cost * order_rate,
        solver_error=error,
    )


def qss_total(
    family: Family, policy: QsS, intervals: Intervals, start: State, budget: Budget | None
) -> Total:
    """The discounted cost from a review: each item's own, and the major cost of the orders."""
    members = list(zip(intervals.stocks, policy.s, policy.S, start, strict=True))
    by_item = math.fsum(course_from(x, intervals.rate, at, s, S).cost for x, s, S, at in members)
    tops = tuple(map(max, start, policy.S))
    no_order = (x.steps.whole_law()[: max(at, S) - s].sum() for x, s, S, at in members)
    if _may_be_empty(policy, tops) and min(no_order) > _NEGLIGIBLE:
        chain = review_chain(intervals.base, policy, tops, budget)
        at_next = chain.backward(np.zeros(chain.vector_size), 0.0)
        later = chain.solve(chain.backward, at_next, 1e-14 * float(np.linalg.norm(at_next)))
        orders = chain.before_order(later, True)[tuple(np.maximum(np.subtract(start, policy.s), 0))]
    else:
        orders = any(policy._order(start)) + intervals.kept / intervals.lost
    return Total(by_item + family.major_cost * float(orders))


def _may_be_empty(policy: QsS, tops: State) -> bool:
    """Whether Q units can be asked for with no item falling to its s."""
    return sum(top - s - 1 for s, top in zip(policy.s, tops, strict=True)) >= policy.Q


class _AtReviews(StateSpace):
    """States are the positions at a review."""

    def __init__(
        self, family: Family, policy: QsS, intervals: Intervals, budget: Budget | None
    ) -> None:
        levels = [CanOrder(s, s, S) for s, S in zip(policy.s, policy.S, strict=True)]
        self.cycles = [
            Cycle(Setting(x), pair) for x, pair in zip(intervals.stocks, levels, strict=True)
        ]
        super().__init__([cycle.axes[0] for cycle in self.cycles])
        self._family, self._policy = family, policy
        self._intervals, self._budget = intervals, budget
        self.may_be_empty, self.residual = _may_be_empty(policy, policy.S), 0.0
        self._extra: tuple[State, Floats] | None = None

    def _chain(self, tops: State) -> ReviewChain:
        budget, self._budget = self._budget, None  # it is for the cost, and not for later look-ups
        return review_chain(self._intervals.base, self._policy, tops, budget)

    @cached_property
    def _settled(self) -> tuple[Floats, Floats]:
        chain = self._chain(self._policy.S)
        law, inside = (
            chain.law_after_order(chain.vector_size - 1),
            (slice(1, None),) * len(self.axes),
        )
        self.residual = chain.done * float(np.abs(chain.forward(law) - law).sum())
        empty = [part[inside].sum() for part in chain.arrivals(law)]
        return law.reshape(chain.shape)[inside].ravel(), np.array(empty)

    @property
    def empty(self) -> Floats:
        """By item, the chance that its demand brings on a review that finds nothing to order."""
        return self._settled[1]

    def stationary(self) -> Floats:
        return self._settled[0]

    def probability(self, state: State) -> float:
        return float(self.stationary()[place_in(self.axes, state)]) if self.holds(state) else 0.0

    def _extra_orders(self, tops: State) -> Floats:
        """From each position at a review: how many more orders are to come than from S."""
        if self._extra is None or self._extra[0] != tops:
            chain, mean = self._chain(tops), 1 - float(self.empty.sum())
            values = chain.before_order(chain.values_after_order(mean, 1e-14)[0], True)
            self._extra = tops, values - values[tuple(np.subtract(self._policy.S, self._policy.s))]
        return self._extra[1]

    def value(self, state: State) -> float:
        by_item = math.fsum(cycle.value((x,)) for cycle, x in zip(self.cycles, state, strict=True))
        tops = tuple(map(max, state, self._policy.S))
        places = tuple(np.maximum(np.subtract(state, self._policy.s), 0))
        may_be_empty = _may_be_empty(self._policy, tops)
        orders = self._extra_orders(tops)[places] if may_be_empty else not all(places)
        return by_item + self._family.major_cost * float(orders)

    def relative_values(self) -> Floats:
        self.require_room(32)
        by_item = combine(np.add, [cycle.relative_values() for cycle in self.cycles])
        if not self.may_be_empty:
            return by_item
        orders = self._extra_orders(self._policy.S)[(slice(1, None),) * len(self.axes)]
        return by_item + self._family.major_cost * orders.ravel()
