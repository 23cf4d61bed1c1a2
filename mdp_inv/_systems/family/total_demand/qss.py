"""The exact analysis of Q(s, S), under which reviews come by the family's total demand.

The demands between reviews are independent from one to the next, so each item alone is an (s, S)
chain. The items meet only in the chance that a review finds nothing to order. That needs their
joint chain, unless Q is so large that it cannot happen.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mdp_inv._model.distribution import normalised
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State, StateSpace, place_in
from mdp_inv._support.arrays import Floats, combine
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import count_text, quiet_blas, require_memory
from mdp_inv._support.memo import once
from mdp_inv._systems.family.common.cycle_map import CycleMap
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import Cycle, Setting
from mdp_inv._systems.item.analysis.demand_laws import convolve, difference, trimmed
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble
from mdp_inv._systems.item.analysis.stock import Stock, steps_of
from mdp_inv._systems.item.policies import CanOrder

from .policies import QsS
from .qs import Totals, totals_of

_NEGLIGIBLE = 1e-13  # a chance of an empty review that joins the error bound


class Intervals:
    """What happens between two reviews."""

    def __init__(self, totals: Totals, Q: int) -> None:
        self.Q, self.base, at_totals = Q, totals.stocks, totals.times_at_totals(Q)
        self.length = float(at_totals.sum())
        self.since, self.stocks, self.endings = [], [], []
        for stock, times in zip(totals.stocks, totals.times_of_all(Q), strict=True):
            steps = stock.steps
            # What flows into a count and not out again is there at the review.
            ends = steps.rate * convolve(
                times, np.pad(steps.law.probabilities, (steps.law.first, 0))
            )
            ends[: len(times)] -= steps.rate * times
            ends[0] += 1
            ends[ends < 4e-16 * steps.rate * times.max()] = 0
            self.since.append(trimmed(0, times, 0))
            self.stocks.append(
                stock.seen_at(steps_of(normalised(0, ends), self.length), self.since[-1])
            )
            self.endings.append(steps.rate * float(at_totals @ steps.reaching(np.arange(Q, 0, -1))))


def evaluate_qss(
    family: Family, policy: QsS, budget: Budget | None = None, *, roughly: bool = False
) -> Evaluation:
    """`roughly` takes the items as independent at a review."""
    intervals = Intervals(once(totals_of, family), policy.Q)
    space = _AtReviews(family, policy, intervals, budget)
    cycles, length = space.cycles, intervals.length
    quiet = [max(1 - own.marginal.order_rate * length, 0) for own in cycles]
    endings, error = np.array(intervals.endings), family.major_cost * _NEGLIGIBLE / length
    if space.may_be_empty and min(quiet) > _NEGLIGIBLE:
        with quiet_blas():
            endings = (
                endings * (1 - math.prod(quiet))
                if roughly
                else np.maximum(endings - space.empty, 0)
            )
        error = math.inf if roughly else 100 * error + family.major_cost * space.residual / length
    marginals = [
        Marginal(
            stock,
            difference(own.marginal.position, since),
            own.levels.s,
            own.marginal.order_rate,
            ending / length,
        )
        for stock, own, since, ending in zip(
            intervals.base, cycles, intervals.since, endings, strict=True
        )
    ]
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


class _Chain(CycleMap):
    """From one review to the next. Along each axis place 0 is s, and all that lies below."""

    def __init__(
        self, stocks: Sequence[Stock], policy: QsS, tops: State, budget: Budget | None
    ) -> None:
        self.shape = tuple(top - s + 1 for s, top in zip(policy.s, tops, strict=True))
        self._Q, self._homes = policy.Q, np.subtract(policy.S, policy.s).tolist()
        rate, self.faces = sum(stock.steps.rate for stock in stocks), math.prod(self.shape)
        self._demands = [
            (item, size, chance * stock.steps.rate / rate)
            for item, stock in enumerate(stocks)
            for size, chance in zip(stock.steps.sizes.tolist(), stock.steps.chances, strict=True)
            if chance > 1e-18
        ]
        layers = min(max(size for _, size, _ in self._demands), self._Q) + len(stocks) + 30
        job = f"the joint chain has {count_text(self.faces)} states and"
        require_memory(8 * layers * self.faces, job, "Use simulate.")
        self.room = 8 * 24 * self.faces
        super().__init__(self.faces + 2000, 3 * self._Q * len(self._demands), budget)

    def arrivals(self, start: Floats) -> list[Floats]:
        """The law at the next review, before its order, by the item whose demand brings it on."""
        self.count_sweep()
        ahead, found = {0: start.reshape(self.shape)}, [np.zeros(self.shape) for _ in self.shape]
        while ahead:
            here = ahead.pop(total := min(ahead))
            for item, size, chance in self._demands:
                if total + size < self._Q and total + size not in ahead:
                    ahead[total + size] = np.zeros(self.shape)
                target, source = (
                    ahead.get(total + size, found[item]).swapaxes(0, item),
                    here.swapaxes(0, item),
                )
                target[: max(len(source) - size, 0)] += chance * source[size:]
                target[0] += chance * source[:size].sum(axis=0)
        return found

    def forward(self, start: Floats) -> Floats:
        law = np.sum(self.arrivals(start), axis=0)
        for item, home in enumerate(self._homes):
            layers = law.swapaxes(0, item)
            layers[home] += layers[0]
            layers[0] = 0
        return law.ravel()

    def backward(self, end: Floats, costs: float | None = None) -> Floats:
        """`costs` is the mean number of orders at a review, which each review gets back."""
        self.count_sweep()
        at_review = self.before_order(end, costs is not None) - (costs or 0)
        later: dict[int, Floats] = {}
        reach = max(size for _, size, _ in self._demands)
        for total in reversed(range(self._Q)):
            later[total] = np.zeros(self.shape)
            for item, size, chance in self._demands:
                places = np.maximum(np.arange(self.shape[item]) - size, 0)
                later[total] += chance * later.get(total + size, at_review).take(places, item)
            later.pop(total + reach, None)
        return later[0].ravel()

    def before_order(self, values: Floats, counted: bool) -> Floats:
        places = [
            np.append(home, np.arange(1, n))
            for home, n in zip(self._homes, self.shape, strict=True)
        ]
        found = values.reshape(self.shape)[np.ix_(*places)] + counted
        found[(slice(1, None),) * len(places)] -= counted
        return found


class _AtReviews(StateSpace):
    """States are the positions at a review."""

    def __init__(
        self, family: Family, policy: QsS, intervals: Intervals, budget: Budget | None
    ) -> None:
        levels = [CanOrder(s, s, S) for s, S in zip(policy.s, policy.S, strict=True)]
        self.cycles = [
            Cycle(Setting(x), own) for x, own in zip(intervals.stocks, levels, strict=True)
        ]
        super().__init__([cycle.axes[0] for cycle in self.cycles])
        self._family, self._policy, self._intervals, self._budget = (
            family,
            policy,
            intervals,
            budget,
        )
        self.may_be_empty, self.residual = self._has_room(policy.S), 0.0
        self._extra: tuple[State, Floats] | None = None

    def _has_room(self, tops: State) -> bool:
        return (
            sum(top - s - 1 for s, top in zip(self._policy.s, tops, strict=True)) >= self._policy.Q
        )

    def _chain(self, tops: State) -> _Chain:
        budget, self._budget = self._budget, None  # it is for the cost, and not for later look-ups
        return _Chain(self._intervals.base, self._policy, tops, budget)

    @cached_property
    def _settled(self) -> tuple[Floats, Floats]:
        chain = self._chain(self._policy.S)
        law, inside = chain.law_after_order(chain.faces - 1), (slice(1, None),) * len(self.axes)
        self.residual = chain.done * float(np.abs(chain.forward(law) - law).sum())
        empty = [own[inside].sum() for own in chain.arrivals(law)]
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
        own = math.fsum(cycle.value((x,)) for cycle, x in zip(self.cycles, state, strict=True))
        tops, places = (
            tuple(map(max, state, self._policy.S)),
            np.maximum(np.subtract(state, self._policy.s), 0),
        )
        orders = (
            self._extra_orders(tops)[tuple(places)] if self._has_room(tops) else not places.all()
        )
        return own + self._family.major_cost * float(orders)

    def relative_values(self) -> Floats:
        self.require_room(32)
        own = combine(np.add, [cycle.relative_values() for cycle in self.cycles])
        if not self.may_be_empty:
            return own
        orders = self._extra_orders(self._policy.S)[(slice(1, None),) * len(self.axes)]
        return own + self._family.major_cost * orders.ravel()
