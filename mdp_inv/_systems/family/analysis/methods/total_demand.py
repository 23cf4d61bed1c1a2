"""The policy `QS` of Renberg and Planche: order everything when the total demand reaches Q.

Every order returns the family to S. An item's law then follows from a chain on two counts: its
own units and the family's, since the last order.
"""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._kernels.total_demand import visits_by_share
from mdp_inv._model.distribution import Distribution
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats, Ints, combine
from mdp_inv._support.errors import InputError
from mdp_inv._support.loops import at_most
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.family.analysis.decomposition import economic_cycle, stocks_of
from mdp_inv._systems.family.analysis.placement import (
    best_tops,
    refuse_idle_items,
    refuse_if_all_idle,
)
from mdp_inv._systems.family.analysis.time_grid import counts, grid_for
from mdp_inv._systems.family.policies import QS
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.analysis.marginals import Marginal, assemble
from mdp_inv._systems.item.analysis.stock import Stock

_SCAN_WORK = 4e9  # multiplications in one scan of many Q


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

    def width(self, index: int, threshold: int) -> int:
        """Depths past this have a chance below 1e-20, by Chernoff's bound on the item's share."""
        own, others = self._chances[index], self._all - self._chances[index]
        widths = [float(threshold)]
        for tilt in np.geomspace(0.01, 30, 12) / self._sizes[-1] ** 0.5:
            # exp(tilt · own units − drag · total units) has a mean that never rises.
            low, high = 0.0, float(tilt)
            for _ in range(14):
                drag = (low + high) / 2
                growth = np.exp(np.minimum((tilt - drag) * self._sizes, 300)) @ own
                growth += np.exp(-drag * self._sizes) @ others
                low, high = (low, drag) if growth <= 1 else (drag, high)
            widths.append((46 + high * threshold) / tilt + 1)
        return math.ceil(min(widths))

    def times(self, index: int, thresholds: Ints, width: int) -> Floats:
        """For each threshold, the mean time until it is reached at each of the item's depths."""
        own = self._chances[index]
        return self._visits(own, np.maximum(self._all - own, 0), thresholds, width) / self.rate

    def times_at_totals(self, threshold: int) -> Floats:
        return (
            self._visits(self._all, 0 * self._all, np.array([threshold]), threshold)[0] / self.rate
        )

    def _visits(self, own: Floats, others: Floats, thresholds: Ints, width: int) -> Floats:
        layers = int(min(self._sizes[-1], thresholds[-1])) + 1
        require_memory(
            24 * width * (layers + len(thresholds)),
            f"a total demand of {count_text(thresholds[-1])}",
        )
        visits = np.empty((len(thresholds), width))
        visits_by_share(self._sizes, own, others, thresholds, np.empty((layers, width)), visits)
        return visits


def evaluate_qs(family: Family, policy: QS) -> Evaluation:
    totals, Q = Totals(stocks_of(family)), policy.Q
    at_totals = totals.times_at_totals(Q)
    length, marginals = float(at_totals.sum()), []
    for index, (stock, S) in enumerate(zip(totals.stocks, policy.S, strict=True)):
        times = totals.times(index, np.array([Q]), totals.width(index, Q))[0]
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
    totals = Totals(stocks_of(family))
    most = 8 + math.ceil(2.5 * economic_cycle(family) * sum(s.demand_rate for s in totals.stocks))
    most += math.ceil(2 * max(item.demand.variance / item.demand.mean for item in family.items))
    history, low, high = [Step(None, math.inf)], 1, most
    for _ in at_most(200, "the search for Q"):
        progress.report(f"Q from {low:,} to {high:,}")
        widths = [totals.width(index, high) for index in range(len(totals.stocks))]
        work = sum(w * (w + s.last - s.first) for w, s in zip(widths, totals.stocks, strict=True))
        stride = math.ceil((high - low + 1) / max(_SCAN_WORK / work, 64))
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
    refuse_idle_items(family, result)
    return chosen(result, "QS", [Step(p, cost + result.purchase_cost) for p, cost in history[1:]])


def _scan(family: Family, totals: Totals, thresholds: Ints, widths: Sequence[int]) -> Step:
    costs, tops = np.zeros(len(thresholds)), []
    for index, (stock, width) in enumerate(zip(totals.stocks, widths, strict=True)):
        times = totals.times(index, thresholds, width)
        lengths = times.sum(axis=1)
        own_tops, stock_costs = best_tops(stock, times / lengths[:, None])
        costs += stock_costs + stock.item.order_cost * stock.steps.rate * times[:, 0] / lengths
        tops.append(own_tops)
    costs += family.major_cost / lengths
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
