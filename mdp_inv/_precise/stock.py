"""One item's demand, cost rate and service in any arithmetic, from finite sums alone."""

from typing import Any

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.distribution import support
from mdp_inv._model.item import ItemData
from mdp_inv._model.lead_time import outcomes

from .arithmetic import Arithmetic, Number

Law = list[Number]  # the probabilities of 0, 1, 2, ..., as far as they are needed


class PreciseItem:
    def __init__(
        self, numbers: Arithmetic, item: ItemData, period: float | None, wait: Number
    ) -> None:
        self.numbers, self.item, self._wait = numbers, item, wait
        self.period: Number = numbers.of(period) if period else None
        demand: Any = item.demand
        self._per_period = isinstance(demand, PerPeriod)
        values, chances = support(demand.pmf if self._per_period else demand.sizes)
        self._sizes = numbers.law(zip(values.tolist(), chances, strict=True))
        self._rate = 1 / numbers.of(period or 1) if self._per_period else numbers.of(demand.rate)
        self.mean = self._rate * sum(size * chance for size, chance in self._sizes.items())

    def demand_in(self, span: Number, count: int) -> Law:
        law = [self.numbers.zero] * count
        if self._per_period:
            law[0] = self.numbers.one
            one_period = [self._sizes.get(size, 0) for size in range(count)]
            for _ in range(round(float(span / self.period))):
                law = _convolved(law, one_period)
            return law
        law[0] = self.numbers.exp(-self._rate * span)
        for units in range(1, count):  # Panjer's recursion
            terms = (d * p * law[units - d] for d, p in self._sizes.items() if d <= units)
            law[units] = self._rate * span * sum(terms) / units
        return law

    def steps(self) -> dict[int, Number]:
        """The rate of each demand; under periodic review, its probability in a period."""
        if self.period is None or self._per_period:
            return {d: p * (1 if self._per_period else self._rate) for d, p in self._sizes.items()}
        count = 16
        while 1 - sum(law := self.demand_in(self.period, count)) > self.numbers.negligible / 1000:
            count *= 2
        return dict(enumerate(law))

    def _so_far(self, count: int) -> Law:
        """The demand from the start of a period to a uniformly random time in it."""
        if self._per_period:
            return [
                sum(p / (n + 1) for n, p in self._sizes.items() if n >= k) for k in range(count)
            ]
        law: Law = []
        for units, at_end in enumerate(self.demand_in(self.period, count)):
            arriving = sum(p * law[units - d] for d, p in self._sizes.items() if d <= units)
            law.append(arriving + ((units == 0) - at_end) / (self._rate * self.period))
        return law

    def rates(self, positions: range) -> dict[int, tuple[Number, Number]]:
        """At each position, the cost rate and the fill rate."""
        numbers, item, count = self.numbers, self.item, max(positions[-1], 1)
        given = outcomes(item.lead_time) or ()
        times = numbers.law((numbers.of(time) + self._wait, p) for time, p in given)
        parts = [[p * x for x in self.demand_in(time, count)] for time, p in times.items()]
        lead = charged = [sum(chances) for chances in zip(*parts, strict=True)]
        delay = sum(time * p for time, p in times.items())
        if self.period is None:
            rate, step = self._rate, [self._sizes.get(size, 0) for size in range(count)]
        else:
            rate, step = 1 / self.period, self.demand_in(self.period, count)
            at_end = item.charge == "period-end"
            charged = _convolved(lead, step if at_end else self._so_far(count))
            delay += self.period / (1 if at_end else 2)
        after_step = _convolved(lead, step)
        h, b, pi = map(numbers.of, (item.holding_cost, item.backorder_cost, item.shortage_cost))
        found = {}
        for x in positions:
            on_hand, served = _left(charged, x), rate * (_left(lead, x) - _left(after_step, x))
            cost = h * on_hand + b * (on_hand - x + self.mean * delay) + pi * (self.mean - served)
            found[x] = (cost, served / self.mean)
        return found


def _left(demand: Law, position: int) -> Number:
    """E(position − demand)⁺."""
    return sum((position - units) * demand[units] for units in range(position))


def _convolved(left: Law, right: Law) -> Law:
    used = [(size, chance) for size, chance in enumerate(right) if chance]
    return [sum(p * left[k - size] for size, p in used if size <= k) for k in range(len(left))]
