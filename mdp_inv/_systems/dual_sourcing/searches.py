"""The best parameters of each rule, in the long run.

The *overshoot* is the stock after the rush order, less E. Its law depends on the *gap* R − E and on
the cap, but not on E, so the best E is a newsvendor's fractile. A wider gap rushes less and spreads
the stock more. So within a range of gaps, no cost is below the first one's cost of stock plus the
last one's premiums, and most gaps need no trial.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._support.arrays import Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import TooLargeError
from mdp_inv._systems.item.analysis.demand_laws import (
    difference,
    period_demand,
    sum_of_copies,
    sums_from,
)
from mdp_inv._systems.model.analysis.listed import Moves
from mdp_inv._systems.model.analysis.period import Period
from mdp_inv._systems.model.analysis.results import chain_from
from mdp_inv._systems.model.events import Choose, Draw, Move
from mdp_inv._systems.model.system import Model

_TIE = 1e-11  # of a cost; a rule must gain more to replace an earlier one
_NOISE = 1e-11  # of the mean demand, in the units rushed: well above that of a chain's law
_WIDEST = 30_000  # values of a demand; any rule's chain has their square of transitions
_ADVICE = "Count in larger units, or simulate a rule of your choice."
_SHARED = 8  # gaps that use one box, since setting it up costs more than a small solve


class _Trial(NamedTuple):
    E: int
    stock_cost: float  # holding and backorders
    rushed: float  # units in a period


def fractile(system: Any, needed: Distribution) -> int:
    """The stock that meets this need at the least cost."""
    chances = needed.probabilities
    gain, loss = (
        system.backorder_cost * sums_from(chances)[1:],
        system.holding_cost * chances.cumsum(),
    )
    return needed.first + int(np.count_nonzero(gain > loss[:-1]))


def largest_quantity(demand: Distribution) -> int:
    """Of a constant order under which the stock does not grow for ever."""
    return demand.first if demand.first == demand.last else math.ceil(demand.mean * (1 - 1e-9)) - 1


class Search:
    """Each public method gives the parameters of one rule."""

    def __init__(self, system: Any, budget: Budget) -> None:
        self._system, self._budget, self._lead_time = system, budget, system.lead_time
        self._demand = period_demand(system.demand, 1)
        if len(self._demand.probabilities) > _WIDEST:
            raise TooLargeError(f"demand has over {_WIDEST:,} values. {_ADVICE}")
        self._best: tuple[int, ...] = ()
        self._least = math.inf
        self._moves, self._capped = lru_cache(2)(self._overshoot_moves), cache(self._capped_trial)
        # A rushed unit saves at most a backorder in each period by which it is early.
        self._rush_pays = system.premium < system.backorder_cost * system.lead_time

    def single_index(self) -> tuple[int, ...]:
        if not self._rush_pays:
            return self._regular_only(1)
        self._over_gaps(self._single_trial, self._demand.last, round(self._demand.mean))
        return self._best[:2]

    def dual_index(self) -> tuple[int, ...]:
        if not self._rush_pays:
            return self._regular_only(max(self._lead_time, 1))
        self._with_cap(self._demand.last)
        return self._best[:2]

    def capped_dual_index(self) -> tuple[int, ...]:
        if self._lead_time == 1 or not self._rush_pays:  # the dual index is then optimal
            E, R = self.dual_index()
            return E, R, max(R - E, self._demand.last)
        demand, system = self._demand, self._system
        for cap in range(math.ceil(demand.mean), 0, -1):
            self._with_cap(cap)
        for cap in range(math.ceil(demand.mean) + 1, demand.last + 1):
            # A larger cap can gain only on the units that this one holds back, while they wait.
            waiting = _excess(demand, cap) * cap / (cap - demand.mean)
            gain = (system.holding_cost + system.backorder_cost) * waiting
            if self._with_cap(cap) - gain >= self._least * (1 - _TIE):
                break
        return self._best

    def base_surge(self) -> tuple[int, ...]:
        @cache
        def at(quantity: int) -> _Trial:
            trial = self._surge_trial(quantity)
            self._offer(trial, trial.E - quantity * (not self._lead_time), quantity)
            return trial

        at(0)
        self._between(at, 0, largest_quantity(self._demand) + 1, last=0.0)
        return self._best

    def _regular_only(self, periods: int) -> tuple[int, int]:
        """E is so low that the demand in these periods all but never reaches it."""
        needed = sum_of_copies(self._demand, self._lead_time + 1)
        R, stock_cost, _ = self._newsvendor(needed, 0)
        ahead = sum_of_copies(self._demand, periods)
        premiums = self._system.premium * sums_from(sums_from(ahead.probabilities))[1:]
        return R - ahead.first - int(np.count_nonzero(premiums > _TIE * stock_cost)), R

    def _with_cap(self, cap: int) -> float:
        mean = self._demand.mean
        guess = self._best[1] - self._best[0] if self._best else 0
        guess = guess or round(self._lead_time * min(mean, cap))
        return self._over_gaps(
            lambda gap: self._capped(gap, min(cap, gap), self._lead_time), cap, guess
        )

    def _over_gaps(self, trial: Callable[[int], _Trial], cap: int, guess: int) -> float:
        """Returns the least cost that it met."""
        costs, floor = [], max(self._demand.mean - cap, 0)

        @cache
        def at(gap: int) -> _Trial:
            found = trial(gap)
            costs.append(self._offer(found, found.E, found.E + gap, cap))
            return found

        gaps = [0]
        while self._could_gain(at(gaps[-1]).stock_cost, floor) and not self._is_at(
            at(gaps[-1]), floor
        ):
            gaps.append(max(gaps[-1] + 1 + (gaps[-1] - guess) // 2, guess, 1))
        for low, high in pairwise(gaps):
            self._between(at, low, high, at(high).rushed)
        return min(costs)

    def _between(self, at: Callable[[int], _Trial], low: int, high: int, last: float) -> None:
        """`last` is at most what `high` rushes."""
        if high - low > 1 and self._could_gain(at(low).stock_cost, last):
            rushed = at(middle := (low + high) // 2).rushed
            self._between(at, middle, high, last)
            self._between(at, low, middle, rushed)

    def _is_at(self, trial: _Trial, floor: float) -> bool:
        return trial.rushed <= floor + _NOISE * self._demand.mean

    def _could_gain(self, stock_cost: float, rushed: float) -> bool:
        return bool(stock_cost + self._system.premium * rushed < self._least * (1 - _TIE))

    def _offer(self, trial: _Trial, *parameters: int) -> float:
        cost: float = trial.stock_cost + self._system.premium * trial.rushed
        if self._could_gain(trial.stock_cost, trial.rushed):
            self._best, self._least = parameters, cost
        return cost

    def _newsvendor(self, needed: Distribution, rushed: float) -> _Trial:
        system = self._system
        net = (E := fractile(system, needed)) - needed.values
        charges = np.maximum(system.holding_cost * net, -system.backorder_cost * net)
        return _Trial(E, float(needed.probabilities @ charges), rushed)

    def _single_trial(self, gap: int) -> _Trial:
        """Each regular order is the last demand, up to the gap."""
        demand = self._demand
        order = _law_of(np.minimum(demand.values, gap), demand.probabilities)
        under_way = sum_of_copies(order, self._lead_time)
        overshoot = difference(Distribution(gap, np.ones(1)), under_way)
        return self._newsvendor(difference(demand, overshoot), _excess(demand, gap))

    def _surge_trial(self, quantity: int) -> _Trial:
        """The overshoot has no end. It is the limit of ever wider gaps, at any lead time."""
        gap, floor = quantity + self._demand.last, self._demand.mean - quantity
        if quantity <= self._demand.first:
            return self._newsvendor(self._demand, floor)
        while not self._is_at(trial := self._capped(gap, quantity, 1), floor):
            if not self._could_gain(trial.stock_cost, floor):
                break
            gap *= 2
        return trial._replace(rushed=floor)

    def _capped_trial(self, gap: int, cap: int, lead_time: int) -> _Trial:
        def order(states: Ints) -> Ints:
            return np.clip(gap - states.sum(axis=1, keepdims=True), 0, cap)

        demand, top = self._demand, gap + -gap % _SHARED
        if not gap:
            return self._newsvendor(demand, demand.mean)
        most = top if cap == gap else cap
        box = min((top + 1) * (most + 1) ** min(lead_time - 1, 64), 2**62)
        self._budget.require(box * lead_time * len(demand.probabilities), "the search")
        moves = self._moves(top, most, lead_time)
        chain = chain_from(moves, order, (0,) * lead_time, self._budget)
        states = chain.period.states_at(chain.listed.numbers)
        needed = difference(demand, _law_of(states[:, 0], chain.law))
        return self._newsvendor(needed, demand.mean - float(chain.law @ order(states)[:, 0]))

    def _overshoot_moves(self, gap: int, cap: int, lead_time: int) -> Moves:
        """A state is the overshoot and the orders under way."""
        orders = range(cap + 1)
        events = [
            Choose(orders, lambda state, units: ((*state, units), 0)),
            Move(lambda state: ((state[0] + state[1], *state[2:]), 0)),
            Draw(self._demand, lambda state, d: ((np.maximum(state[0] - d, 0), *state[1:]), 0)),
        ]
        try:
            return Moves(Period(Model([range(gap + 1), *[orders] * (lead_time - 1)], events)))
        except TooLargeError:
            raise TooLargeError(
                f"the search needs R − E = {gap:,} with orders up to {cap:,}, which has too many "
                f"states. {_ADVICE}"
            ) from None


def _excess(demand: Distribution, level: int) -> float:
    return float(demand.probabilities @ np.maximum(demand.values - level, 0))


def _law_of(values: Ints, weights: Any) -> Distribution:
    low = int(values.min())
    return normalised(low, np.bincount(values - low, weights).astype(np.float64))
