"""The exact analysis of any policy at reviews, on the states that it reaches."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mdp_inv._kernels.numbering import Numbering
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import ArraySpace, State, chances_at, places_among
from mdp_inv._support import progress
from mdp_inv._support.arrays import EPSILON, Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.machine import require_memory
from mdp_inv._systems.item.policies import RQ, SS
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.lost_sales.policies import (
    CappedBaseStock,
    ConstantOrder,
    decider,
    read_pipeline,
)
from mdp_inv.markov import MarkovChain
from mdp_inv.markov._equations import Solver
from mdp_inv.markov._inputs import without_own_states

from .period import Period
from .results import Visits, result_at_reviews

RARE = 1e-19  # a demand that is less likely is left out
_LUNDBERG_EXPONENT = 46  # for a chance of 1e-20
_MOST_RISES = 400  # steps in each of which a rule reaches a higher stock than ever
_NEGLIGIBLE = 1e-14  # a share of the periods that is lost in the rounding of a cost
_NO_CUT = 2**62
_MOST_CLIMB = 20_000  # periods in which a constant order reaches its highest stock: some seconds
_MOST_TRANSITIONS = 6e7
_WORK_PER_TRANSITION = 500


def _highest_stock(period: Period, policy: object) -> int:
    """Under a constant order it has no limit, but by Lundberg's bound it never gets this high."""
    if not isinstance(policy, ConstantOrder):
        return _NO_CUT
    from scipy.optimize import brentq
    from scipy.special import logsumexp

    rises, chances = policy.quantity - period.demand.values, period.demand.probabilities
    if rises[0] <= 0:
        return _NO_CUT
    least = _LUNDBERG_EXPONENT / (_MOST_CLIMB * int(rises[0]))
    if logsumexp(least * rises, b=chances) >= 0:
        raise TooLargeError(
            f"a constant order of {policy.quantity} is so near the mean demand, "
            f"{period.demand.mean:.9g}, that the stock wanders over too many levels"
        )
    tilt = brentq(lambda x: logsumexp(x * rises, b=chances) / x, least, 750)
    return policy.quantity + math.ceil(_LUNDBERG_EXPONENT / tilt)


class Chain(ArraySpace):
    """Stock above `_highest` is dropped. A value is true if the state is `_margin` below that."""

    lowest = 0  # of any entry

    def __init__(
        self, period: Period, policy: Any, budget: Budget | None = None, home: State | None = None
    ) -> None:
        self._period, self._policy, self._decide = period, policy, decider(policy)
        self._budget, self._highest = budget or Budget(), _highest_stock(period, policy)
        self._margin, self._cut_at = self._highest // 2, 0
        self._radix = 2 ** (62 // period.width)
        self.home = policy._start() if isinstance(policy, Rule) else (0,) * period.width
        if home is not None:
            self.home, self._highest = home, min(self._highest + sum(home), _NO_CUT)
        self._refuse_if_vast()
        self._solve(np.array([self.home]))
        self._budget, self._listing = Budget(), self._states
        super().__init__([range(top + 1) for top in self._states.max(axis=0).tolist()])
        self.count, self._own_codes = len(self._listing), self._codes

    def _refuse_if_vast(self) -> None:
        """Base stock reaches nearly every state whose position is at most S."""
        policy, width = self._policy, self._period.width
        if (
            isinstance(policy, CappedBaseStock | SS)
            and getattr(policy, "s", policy.S - 1) == policy.S - 1
        ):
            largest = min(getattr(policy, "cap", policy.S), self._period.demand.last)
            states = min(
                math.comb(policy.S + width, width), policy.S * (largest + 1) ** (width - 1) // 2
            )
            self._require(states * min(policy.S / (width + 1), largest), Budget(self._budget.left))

    def _require(self, transitions: float, budget: Budget) -> None:
        job = f"the chain of this policy, with over {transitions:,.0f} transitions,"
        require_memory(100 * transitions, job, "Use simulate.")
        budget.require(_WORK_PER_TRANSITION * transitions, job)
        if transitions > _MOST_TRANSITIONS:
            raise TooLargeError(f"{job} is too large. Use simulate.")

    def _coded(self, states: Ints) -> Ints:
        if states.max() >= self._radix:
            raise TooLargeError(
                f"at this lead time no stock or order may reach {self._radix:,}. Use simulate."
            )
        return states @ self._radix ** np.arange(states.shape[1])[::-1]

    def _decoded(self, codes: Ints) -> Ints:
        return codes[:, None] // self._radix ** np.arange(self._period.width)[::-1] % self._radix

    def _moves(self, states: Ints, units: Ints, so_far: int) -> tuple[Ints, Ints, Floats]:
        """How many transitions each state has, and the code and chance of each."""
        period, law = self._period, self._period.demand
        line = (
            np.column_stack([states, units])
            if period.lead
            else np.column_stack([states + units[:, None], 0 * units])
        )
        usual = law.values[law.probabilities > RARE]
        counts = usual.searchsorted(line[:, 0]) + (period.tails(line[:, 0]) > RARE)
        self._require(so_far + int(counts.sum()), self._budget)
        owners = np.repeat(np.arange(len(line)), counts)
        stock, ranks = line[owners, 0], np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
        sold = np.minimum(np.append(usual, self._radix)[ranks], stock)
        chances = np.where(
            sold < stock, law.probabilities.take(sold - law.first, mode="clip"), period.tails(stock)
        )
        self._coded(
            np.column_stack([np.minimum(line[:, 0] + line[:, 1], self._highest), line[:, 2:]])
        )
        later = self._coded(np.column_stack([0 * units, line[:, 2:]]))
        on_hand = np.minimum(stock - sold + line[owners, 1], self._highest)
        return counts, on_hand * self._radix ** (period.width - 1) + later[owners], chances

    def _reached(self, starts: Ints) -> tuple[Ints, Ints, sparse.csr_array]:
        """The codes of the states that follow these, their orders, and the transitions."""
        known = Numbering(self._coded(starts)[:, None])
        parts, done, transitions, rises, highest = [], 0, 0, 0, 0
        while len(fresh := known.rows[done:, 0]):
            progress.report(f"{(done := len(known)):,} states reached")
            units = self._decide(states := self._decoded(fresh))
            counts, codes, chances = self._moves(states, units, transitions)
            parts.append((units, counts, known.add(codes[:, None]), chances))
            transitions += len(codes)
            rises, highest = (
                (rises + 1, states.max()) if states.max() > highest else (rises, highest)
            )
            if rises > _MOST_RISES and self._highest == _NO_CUT and isinstance(self._policy, Rule):
                self._highest = self._cut_at = int(highest)
                self._margin = self._cut_at // 2
        self._budget.spend(_WORK_PER_TRANSITION * transitions, "the chain of this policy")
        units, counts, targets, chances = map(np.concatenate, zip(*parts, strict=True))
        order, shape = np.argsort(known.rows[:, 0]), (len(known), len(known))
        moves = sparse.csr_array(
            (chances, order.argsort()[targets], np.append(0, counts.cumsum())), shape
        )[order]
        moves.sum_duplicates()
        return known.rows[order, 0], units[order], moves

    def _require_far_from_the_cut(self, share: Callable[[Floats], float], states: Ints) -> None:
        """`share` weighs the states as the cost does."""
        is_high = states[:, 0] > self._highest - self._margin
        if self._cut_at and share(is_high.astype(np.float64)) > _NEGLIGIBLE:
            raise TooLargeError(
                f"the rule's stock has risen {_MOST_RISES} times, to {self._cut_at:,}, and often "
                "stays high, as if its states do not end. Use simulate."
            )

    def _stock_and_orders(self, states: Ints, units: Ints) -> tuple[Ints, Any]:
        """The stock that meets the period's demand, and the orders that are paid for."""
        orders = units // self._policy.Q if isinstance(self._policy, RQ) else units > 0
        return states[:, 0] + units * (self._period.lead == 0), orders

    def _solve(self, starts: Ints) -> None:
        known, units, moves = self._reached(starts)
        states, period = self._decoded(known), self._period
        stock, orders = self._stock_and_orders(states, units)
        costs = period.costs(stock) + period.item.order_cost * orders
        gain, values, classes = Solver().averages(
            without_own_states(moves), costs, np.ones(len(costs))
        )
        home = int(known.searchsorted(self._coded(np.array([self.home]))[0]))
        if len(starts) == 1:
            residual = np.abs(costs - gain + moves @ values - values).max()
            self.error = float(residual + 8 * EPSILON * np.abs(values).max()) / period.length
            chain = MarkovChain(moves)
            ends = chain.absorption_probabilities[[home]] if classes.count > 1 else np.ones((1, 1))
            laws = ends @ chain.stationary
            self._shares = np.ravel(laws.toarray() if sparse.issparse(laws) else laws)
            self._units = units
            self._require_far_from_the_cut(self._shares.dot, states)
        bought = period.item.unit_cost * (states.sum(axis=1) - sum(self.home))
        self._codes, self._states, self._values = known, states, values - values[home] - bought

    def result(self) -> Evaluation:
        states, units = self._listing, self._units
        coming = states[:, 1] if self._period.width > 1 else units
        visits = Visits(self._shares, states[:, 0], coming, states.sum(axis=1), units)
        result = result_at_reviews(self._period, self._policy, [visits], self, self.error)
        note = (
            f"The rule goes on ordering at any stock, so stock above {self._cut_at:,} is dropped. "
            f"Half of that is passed in under {_NEGLIGIBLE:g} of the periods."
        )
        return replace(result, notes=(note,) * bool(self._cut_at))

    def read(self, given: object) -> State:
        return read_pipeline(given, self._period.width)

    def orders_at(self, states: Ints) -> Ints:
        return self._decide(states)[:, None]

    def states(self) -> Ints:
        return self._listing.copy()

    def stationary(self) -> Floats:
        return self._shares

    def relative_values(self) -> Floats:
        return self.values_at(self._listing)

    def met(self) -> list[State]:
        return list(map(tuple, self._listing.tolist()))

    def probabilities_at(self, states: Ints) -> Floats:
        held = states.max(axis=1) < self._radix
        places = places_among(self._own_codes, self._coded(states * held[:, None]))
        return chances_at(self._shares, places) * held

    def values_at(self, states: Ints) -> Floats:
        needed = int(states.sum(axis=1).max()) + self._margin
        if (
            places_among(self._codes, codes := self._coded(states)).min() < 0
            or needed > self._highest
        ):
            self._highest = max(self._highest, needed)
            self._solve(np.vstack([self.home, states]))
        return self._values[self._codes.searchsorted(codes)]


class DiscountedChain(Chain):
    """Its values are total discounted costs. It has no long-run law."""

    def __init__(
        self, period: Period, policy: Any, rate: float, home: State, budget: Budget | None
    ) -> None:
        self._leak = -math.expm1(-rate * period.length)
        super().__init__(period, policy, budget, home)

    def _solve(self, starts: Ints) -> None:
        known, units, moves = self._reached(starts)
        states, period, item = self._decoded(known), self._period, self._period.item
        stock, orders = self._stock_and_orders(states, units)
        rates = period.stock.rates(stock)
        costs = period.length * (
            item.holding_cost * rates.on_hand + item.shortage_cost * rates.short
        )
        costs += item.order_cost * orders + item.unit_cost * units
        kept, leaks = without_own_states((1 - self._leak) * moves), np.full(len(costs), self._leak)
        self._codes, self._states, self._values = known, states, Solver().totals(kept, leaks, costs)
        asked = known.searchsorted(self._coded(starts))
        self._require_far_from_the_cut(
            lambda x: self._leak * Solver().totals(kept, leaks, x)[asked[0]], states
        )
