"""The policy `QS` of Renberg and Planche: order everything when the total demand reaches Q.

Every order returns the family to S. An item's law then follows from a chain on two counts: its
own units and the family's, since the last order.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mdp_inv._kernels import cycle
from mdp_inv._kernels.total_demand import visits_by_share
from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints, combine
from mdp_inv._support.errors import InputError
from mdp_inv._support.loops import at_most
from mdp_inv._support.machine import count_text, quiet_blas, require_memory
from mdp_inv._support.memo import once
from mdp_inv._support.threads import in_threads
from mdp_inv._support.time_limit import warn_if_long
from mdp_inv._systems.family.common.limits import SCAN_WORK
from mdp_inv._systems.family.common.placement import (
    best_tops,
    refuse_idle_items,
    refuse_if_all_idle,
)
from mdp_inv._systems.family.common.stocks import economic_cycle, stocks_of
from mdp_inv._systems.family.common.time_grid import counts, grid_for, require_tables
from mdp_inv._systems.family.common.turns import VERY_MANY_ITEMS, is_smooth
from mdp_inv._systems.family.periodic.search import rs_periods
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.cycle import require_levels
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble
from mdp_inv._systems.item.analysis.stock import Steps, Stock

from .policies import QS

_MOST_SIZES_BY_COUNT = 100


class Totals:
    def __init__(self, stocks: Sequence[Stock]) -> None:
        self.stocks = stocks
        self.rate = math.fsum(stock.steps.rate for stock in stocks)
        self._sizes = np.unique(np.concatenate([stock.steps.sizes for stock in stocks]))
        self._chances = np.zeros((len(stocks), len(self._sizes)))
        for row, stock in zip(self._chances, stocks, strict=True):
            row[self._sizes.searchsorted(stock.steps.sizes)] = stock.steps.chances
            row *= stock.steps.rate / self.rate
        self._all = self._chances.sum(axis=0)
        self._last: tuple[int, list[Floats]] = (0, [])
        self._warned = False
        self.by_time = len(self._sizes) > _MOST_SIZES_BY_COUNT
        self._tables: tuple[int, Floats, list[tuple[Floats, Floats]]] | None = None

    def width(self, index: int, threshold: int) -> int:
        """Depths past this have a chance below 1e-20, by Chernoff's bound on the item's share."""
        if self.by_time:
            return threshold
        tilts, drags = self._drags
        return math.ceil(min(threshold, ((46 + drags[index] * threshold) / tilts).min() + 1))

    @cached_property
    def _drags(self) -> tuple[Floats, Floats]:
        """exp(tilt · own units − drag · total units) has a mean that never rises."""
        tilts = np.geomspace(0.01, 30, 24) / self._sizes[-1] ** 0.5
        own = self._chances[:, None]
        high = np.tile(tilts, (len(own), 1))
        low = high * 1e-9
        for _ in range(14):
            drags = np.sqrt(low * high)
            growth = own * np.exp(np.minimum((tilts - drags)[..., None] * self._sizes, 300))
            growth += (self._all - own) * np.exp(-drags[..., None] * self._sizes)
            safe = growth.sum(axis=2) <= 1
            low, high = np.where(safe, low, drags), np.where(safe, drags, high)
        return tilts, high

    def times(self, index: int, thresholds: Ints, width: int) -> Floats:
        """For each threshold, the mean time until it is reached at each of the item's depths."""
        if self.by_time:
            weights, tables = self._by_time(int(thresholds[-1]))
            (exactly, rest), found = tables[index], np.zeros((len(thresholds), width))
            for row, Q in zip(found, thresholds, strict=True):
                row[:Q] = np.einsum("t,td,td->d", weights, exactly[:, :Q], rest[:, Q - 1 :: -1])
            return found
        own = self._chances[index]
        return self._visits(own, np.maximum(self._all - own, 0), thresholds, width) / self.rate

    def times_of_all(self, threshold: int) -> list[Floats]:
        if self.by_time:
            self._by_time(threshold)
        if self._last[0] != threshold:
            only = np.array([threshold])
            self._last = (
                threshold,
                in_threads(
                    lambda x: self.times(x, only, self.width(x, threshold))[0],
                    range(len(self.stocks)),
                ),
            )
        return self._last[1]

    def _by_time(self, most: int) -> tuple[Floats, list[tuple[Floats, Floats]]]:
        """With many sizes, integrals over time are quicker: each item's law, and the rest's."""
        if self._tables is None or self._tables[0] < most:
            times, weights = grid_for([self._steps(self._all)], [most])
            require_tables(len(times), most * len(self.stocks))
            tables = [
                (
                    counts(stock.steps, times, most),
                    self._at_most(np.maximum(self._all - own, 0), times, most),
                )
                for stock, own in zip(self.stocks, self._chances, strict=True)
            ]
            self._tables = most, weights, tables
        return self._tables[1:]

    def _steps(self, chances: Floats) -> Steps:
        law = normalised(0, np.bincount(self._sizes, chances).astype(np.float64))
        return Steps(self.rate * float(chances.sum()), law)

    def _at_most(self, chances: Floats, times: Floats, most: int) -> Floats:
        if len(self.stocks) == 1:
            return np.ones((len(times), most))
        return counts(self._steps(chances), times, most).cumsum(axis=1)

    def times_at_totals(self, threshold: int) -> Floats:
        require_levels(threshold, 1)
        cycle.occupancy(self._steps(self._all), 0, threshold, times := np.empty((threshold, 1)))
        return times[:, 0]

    def _visits(self, own: Floats, others: Floats, thresholds: Ints, width: int) -> Floats:
        layers = int(min(self._sizes[-1], thresholds[-1])) + 1
        require_memory(
            24 * width * (layers + len(thresholds)),
            f"a total demand of {count_text(thresholds[-1])}",
        )
        work = float(thresholds[-1]) * width * len(self._sizes) * len(self.stocks)
        self._warned = self._warned or warn_if_long(work / 2e9, "The chain of the total demand")
        visits = np.empty((len(thresholds), width))
        visits_by_share(self._sizes, own, others, thresholds, np.empty((layers, width)), visits)
        return visits


def totals_of(family: Family) -> Totals:
    return Totals(stocks_of(family))


def evaluate_qs(family: Family, policy: QS) -> Evaluation:
    totals, Q = once(totals_of, family), policy.Q
    at_totals = totals.times_at_totals(Q)
    length, marginals = float(at_totals.sum()), []
    for stock, S, times in zip(totals.stocks, policy.S, totals.times_of_all(Q), strict=True):
        triggers = stock.steps.rate * float(at_totals @ stock.steps.reaching(np.arange(Q, 0, -1)))
        position = Distribution(S - len(times) + 1, times[::-1] / times.sum())
        orders = stock.steps.rate * float(times[0])
        marginals.append(Marginal(stock, position, S - 1, orders / length, triggers / length))
    return assemble(
        marginals,
        _Depths(family, totals, policy, marginals, length),
        policy=policy,
        method="exact",
        family=True,
        order_rate=1 / length,
        major_cost_rate=family.major_cost / length,
    )


def optimize_qs(family: Family) -> Optimization:
    """Every Q up to twice the best, each with its best S. For a huge Q, a grid that closes in."""
    totals = once(totals_of, family)
    most = 8 + math.ceil(2.5 * economic_cycle(family) * sum(s.demand_rate for s in totals.stocks))
    most += math.ceil(2 * max(item.demand.variance / item.demand.mean for item in family.items))
    history, low, high = [Step(None, math.inf)], 1, most
    if len(family.items) > VERY_MANY_ITEMS:  # the total then comes almost like clockwork
        period = rs_periods(family)[-1].policy.review_period
        Q = max(round(period * sum(stock.demand_rate for stock in totals.stocks)), 1)
        pairs = zip(totals.stocks, totals.times_of_all(Q), strict=True)
        history.append(Step(QS(Q, [best_tops(x, y[None] / y.sum())[0][0] for x, y in pairs]), 0))
    elif is_smooth(family.items) or (totals.by_time and not any(x.fill_rate for x in family.items)):
        history += filter(None, [_smooth_dip(family, totals, round(most / 2.5))])
    for _ in at_most(200, "the search for Q") if len(history) == 1 else ():
        progress.report(f"Q from {low:,} to {high:,}")
        widths = [totals.width(index, high) for index in range(len(totals.stocks))]
        work = sum(w * (w + s.last - s.first) for w, s in zip(widths, totals.stocks, strict=True))
        stride = math.ceil((high - low + 1) / max(SCAN_WORK / work, 64))
        best = _scan(family, totals, np.arange(low, high + 1, stride), widths)
        history += [best] if best.cost < history[-1].cost else []
        Q = history[-1].policy.Q
        if most < 2 * Q:
            if most > 32 * history[1].policy.Q:  # it is on its way to never ordering
                refuse_if_all_idle(family, best.cost)
            low, high, most = 1, 2 * most, 2 * most
        elif stride > 1:
            low, high = max(Q - 2 * stride, 1), Q + 2 * stride
        else:
            break
    result = evaluate_qs(family, history[-1].policy)
    history[-1] = Step(result.policy, result.cost - result.purchase_cost)
    refuse_idle_items(family, result)
    return chosen(result, "QS", [Step(p, cost + result.purchase_cost) for p, cost in history[1:]])


def _smooth_dip(family: Family, totals: Totals, usual: int) -> Step | None:
    """The best Q near the economic one, by grids that close in; None if it is not near."""
    low, high = max(round(0.1 * usual), 1), round(1.45 * usual) + 1
    widths = [totals.width(index, high) for index in range(len(totals.stocks))]
    for round_ in range(20):
        stride = math.ceil((high - low + 1) / (12 if totals.by_time else 200))
        best = _scan(family, totals, np.arange(low, high + 1, stride), widths)
        if not round_ and not low + stride <= best.policy.Q <= high - stride:
            return None
        if stride == 1 or not totals.by_time:
            break
        low, high = max(best.policy.Q - stride, low), min(best.policy.Q + stride, high)
    return best


def _scan(family: Family, totals: Totals, thresholds: Ints, widths: Sequence[int]) -> Step:
    def priced(index: int) -> tuple[Floats, Floats]:
        stock, times = totals.stocks[index], totals.times(index, thresholds, widths[index])
        lengths = times.sum(axis=1)
        tops, costs = best_tops(stock, times / lengths[:, None])
        fixed = stock.item.order_cost * stock.steps.rate * times[:, 0] + family.major_cost * (
            index == 0
        )
        return tops, costs + fixed / lengths

    first = priced(0)  # which also sets up any shared tables
    with quiet_blas():
        tops, by_item = zip(first, *in_threads(priced, range(1, len(widths))), strict=True)
    costs = np.sum(by_item, axis=0)
    best = int(costs.argmin())
    return Step(QS(thresholds[best], [own[best] for own in tops]), float(costs[best]))


class _Depths(StateSpace):
    """A box of positions. Those whose depths sum to Q or more are left at once, by an order."""

    def __init__(
        self,
        family: Family,
        totals: Totals,
        policy: QS,
        marginals: Sequence[Marginal],
        length: float,
    ) -> None:
        super().__init__([range(p.position.first, p.position.last + 1) for p in marginals])
        self._family, self._totals, self._policy, self._length = family, totals, policy, length
        self._stock_gain = sum(
            p.stock.cost_rates(p.position.values) @ p.position.probabilities
            + p.stock.item.order_cost * p.order_rate
            for p in marginals
        )

    def stationary(self) -> Floats:
        return self._probabilities([np.asarray(axis) for axis in self.axes])

    def probability(self, state: State) -> float:
        return (
            float(self._probabilities([np.array([x]) for x in state])[0])
            if self.holds(state)
            else 0.0
        )

    def relative_values(self) -> Floats:
        self.require_room(64 + 16 * len(self.axes))
        return self._values(self._policy.S - self.states())

    def value(self, state: State) -> float:
        if any(map(int.__gt__, state, self._policy.S)):
            raise InputError(f"under QS no position is above S, got the state {state}")
        return float(self._values(np.subtract([self._policy.S], state))[0])

    def _probabilities(self, positions: Sequence[Ints]) -> Floats:
        if len(positions[0]) > 1:
            self.require_room(32)
        steps = [stock.steps for stock in self._totals.stocks]
        depths = [S - own for S, own in zip(self._policy.S, positions, strict=True)]
        spans = [int(own.max()) + 1 for own in depths]
        grid = grid_for(steps, spans, spare_one=len(steps) > 1)
        tables = [
            counts(s, grid.times, span)[:, own]
            for s, span, own in zip(steps, spans, depths, strict=True)
        ]
        times = sum(
            w * combine(np.multiply, [t[node] for t in tables])
            for node, w in enumerate(grid.weights)
        )
        return (
            times
            * (combine(np.add, [own.astype(float) for own in depths]) < self._policy.Q)
            / self._length
        )

    def _values(self, depths: Ints) -> Floats:
        """The cost until the next order, that order included, less the gain."""
        left, gain = (
            self._policy.Q - depths.sum(axis=1),
            self._stock_gain + self._family.major_cost / self._length,
        )
        values = np.full(len(depths), self._family.major_cost)
        thresholds = np.unique(left[left > 0])
        for index, stock in enumerate(self._totals.stocks):
            item, own = stock.item, depths[:, index]
            values += item.order_cost * (own > 0) + item.unit_cost * own
            if not len(thresholds):
                continue
            width = self._totals.width(index, int(thresholds[-1]))
            rates = stock.cost_rates(self._policy.S[index] - np.arange(own[left > 0].max() + width))
            rates[0] += item.order_cost * stock.steps.rate
            rates -= gain * (index == 0)
            for threshold, times in zip(
                thresholds, self._totals.times(index, thresholds, width), strict=True
            ):
                values[left == threshold] += np.correlate(rates, times)[own[left == threshold]]
        return np.where(depths.any(axis=1), values, 0.0)
