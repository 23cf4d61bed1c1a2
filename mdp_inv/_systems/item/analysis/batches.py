"""The (R, Q) policy of one item: at or below R, order as many batches of Q as get above it.

The position then moves round the cycle R + 1, ..., R + Q, so it is uniform (Axsäter,
proposition 5.1), and the equations of its relative values are circulant.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from mdp_inv._kernels import cycle
from mdp_inv._model.discounting import Discounting, Start, read_discounting
from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.item import ItemData, read_review_period
from mdp_inv._model.results import Evaluation, Optimization, Step, chosen
from mdp_inv._model.states import State, StateSpace
from mdp_inv._support.arrays import Floats
from mdp_inv._support.descent import descend
from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.analysis.discounted import batches_total
from mdp_inv._systems.item.policies import RQ, check_one_class, common_factor

from .best_levels import best_levels
from .cycle import Setting, require_levels
from .demand_laws import convolve
from .marginals import Marginal, assemble_alone
from .opportunity import read_min_s
from .restricted import best_within, read_limits, refuse_discount
from .stock import Steps, Stock

_CANCELLED = 1e-4  # a difference this small beside its terms is summed again, term by term


def evaluate_rq(item: ItemData, policy: RQ) -> Evaluation:
    check_one_class(item, policy)
    return _evaluate(Stock(item, policy.review_period, policy.Q == 1), policy)


def optimize_rq(
    item: ItemData,
    *,
    review_period: float | None = None,
    min_s: int | None = None,
    discount_rate: float | None = None,
    start: Start = None,
    Q: int | None = None,
    min_Q: int | None = None,
    multiple: int | None = None,
    cycle_service: float | None = None,
) -> Optimization:
    if (factor := common_factor(item)) > 1:
        raise InputError(
            f"every demand is a multiple of {factor}, so the cost of (R, Q) can depend on the "
            f"starting position. Count in packs of {factor}, or use the method 'sS'"
        )
    period = read_review_period(review_period)
    stock = Stock(item, period)
    if limits := read_limits(Q, min_Q, multiple, cycle_service):
        refuse_discount(limits, discount_rate)
        found = best_within(stock, lambda x: _marginal(stock, RQ(-x, x)), limits, read_min_s(min_s))
        result = _evaluate(stock, RQ(*found, period))
        return chosen(result, "RQ")
    # If units left one at a time, (s, S) would be uniform too and pay once for each S − s units.
    discounting = read_discounting(item, discount_rate, start)
    one_by_one = copy(stock.to_search(discounting.rate if discounting else 0))
    one_by_one.steps = Steps(stock.demand_rate, Distribution(1, np.ones(1)))
    history = [
        Step(RQ(s, S - s, period), cost)
        for (s, _, S), cost in best_levels(Setting(one_by_one), read_min_s(min_s))
    ]
    if discounting is None:
        return chosen(_evaluate(stock, history[-1].policy), "RQ", history)
    result = _evaluate(
        stock, _discounted(stock, history[-1].policy, discounting, read_min_s(min_s))
    )
    return chosen(result, "RQ")


def _discounted(stock: Stock, about: RQ, discounting: Discounting, floor: int | None) -> RQ:
    """A descent on the cost from the start, on which the first orders depend."""
    rate, (start,) = discounting

    def neighbours(own: RQ) -> Iterator[RQ]:
        for lift, wider in sorted(product(range(-2, 3), repeat=2), key=lambda x: abs(sum(x))):
            if own.Q + wider > 0 and (floor is None or own.R + lift >= floor):
                yield RQ(own.R + lift, own.Q + wider, own.review_period)

    return descend(about, neighbours, lambda x: batches_total(stock, rate, x, start))


def _evaluate(stock: Stock, policy: RQ) -> Evaluation:
    return assemble_alone(_marginal(stock, policy), _Ring(stock, policy), policy)


def _marginal(stock: Stock, policy: RQ) -> Marginal:
    require_levels(policy.Q, 1)
    rate = stock.steps.rate * float(stock.steps.reaching(np.arange(1, policy.Q + 1)).mean())
    uniform = Distribution(policy.R + 1, np.full(policy.Q, 1 / policy.Q))
    return _BatchMarginal(stock, uniform, policy.R, rate, rate)


@dataclass(frozen=True)
class _BatchMarginal(Marginal):
    def order_size(self) -> Distribution:
        batch, before = len(self.position.probabilities), self.before_order()
        sizes = ((self.joins_at - before.values) // batch + 1) * batch
        return normalised(0, np.bincount(sizes, before.probabilities).astype(np.float64))

    def charged_order_rate(self) -> float:
        return self.stock.demand_rate / len(self.position.probabilities)


class _Ring(StateSpace):
    """Each unit below R + Q will be bought, with its share of a batch; the rest is circulant."""

    def __init__(self, stock: Stock, policy: RQ) -> None:
        super().__init__([range(policy.R + 1, policy.R + policy.Q + 1)])
        self._stock, self._batch, self._top = stock, policy.Q, policy.R + policy.Q
        self._unit_price = stock.item.unit_cost + stock.item.order_cost / policy.Q
        self._above = np.zeros(1)

    def stationary(self) -> Floats:
        return np.full(self._batch, 1 / self._batch)

    def probability(self, state: State) -> float:
        return self.holds(state) / self._batch

    def relative_values(self) -> Floats:
        return self._around + self._unit_price * np.arange(self._batch)[::-1]

    def value(self, state: State) -> float:
        height = state[0] - self._top
        if height >= len(self._above):
            self._above = self._values_above(height)
        stock = self._above[height] if height > 0 else self._around[(height - 1) % self._batch]
        return float(stock - self._unit_price * height)

    @cached_property
    def _cost_rates(self) -> Floats:
        return self._stock.cost_rates(np.asarray(self.axes[0]))

    @cached_property
    def _around(self) -> Floats:
        steps = self._stock.steps
        moves = np.bincount(steps.sizes % self._batch, steps.chances, self._batch)
        moves[0] = 0
        leaving, sizes = moves.sum() - np.fft.rfft(moves), moves.nonzero()[0]
        # Where demand nearly always comes in packs, that difference loses its digits.
        for wave in np.flatnonzero(np.abs(leaving) < _CANCELLED * moves.sum()):
            turns = wave * sizes % self._batch / self._batch
            leaving[wave] = -np.expm1(-2j * np.pi * (turns - turns.round())) @ moves[sizes]
        leaving[0] = np.inf  # the mean is the gain
        values = np.fft.irfft(np.fft.rfft(self._cost_rates) / leaving, self._batch) / steps.rate
        return values - values[-1]

    def _values_above(self, height: int) -> Floats:
        require_levels(height, 1)
        steps = self._stock.steps
        excess = self._stock.cost_rates(self._top + np.arange(height + 1)) - self._cost_rates.mean()
        # A demand that lands on the ring brings that state's value along as a cost.
        ring = self._around[np.arange(-steps.law.last, 0) % self._batch]
        chances = np.pad(steps.law.probabilities, (steps.law.first, 0))
        landing = convolve(ring - ring.min(), chances)[steps.law.last :][:height]
        landing += ring.min() * steps.reaching(np.arange(1, len(landing) + 1))
        excess[1 : len(landing) + 1] += steps.rate * landing
        values = np.zeros((height + 1, 1))
        cycle.costs_to_order(steps, 0.0, 0, excess, values)
        return values[:, 0]
