"""The joint chain of Q(s, S), from one review to the next.

Along each axis place 0 is s, and all that lies below.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import count_text, require_memory
from mdp_inv._systems.family.common.cycle_map import CycleMap
from mdp_inv._systems.family.total_demand.policies import QsS
from mdp_inv._systems.family.total_demand.shares import grid_of_total
from mdp_inv._systems.item.analysis.stock import Stock

_NEGLIGIBLE = 1e-18  # the chance of a size; no sum in doubles would show it
_PYTHON_STATES = 2000  # a step of NumPy takes as long as so many states, on any array


class ReviewChain(CycleMap):
    def __init__(self, policy: QsS, tops: State) -> None:
        self.shape = tuple(top - s + 1 for s, top in zip(policy.s, tops, strict=True))
        self._Q, self._places_of_S = policy.Q, np.subtract(policy.S, policy.s).tolist()
        self.vector_size = math.prod(self.shape)

    def _reserve(self, layers: float, terms: float, budget: Budget | None) -> None:
        job = f"the joint chain has {count_text(self.vector_size)} states and"
        require_memory(8 * layers * self.vector_size, job, "Use simulate.")
        self.solver_bytes = 8 * 24 * self.vector_size
        super().__init__(self.vector_size + _PYTHON_STATES, terms, budget)

    @abstractmethod
    def arrivals(self, start: Floats) -> list[Floats]:
        """The law at the next review, before its order, in a part for each way that it can come."""

    @abstractmethod
    def mean_at_next(self, at_review: Floats) -> Floats:
        """From each state after a review, the mean of these values at the next."""

    def forward(self, start: Floats) -> Floats:
        law = np.sum(self.arrivals(start), axis=0)
        for item, place_of_S in enumerate(self._places_of_S):
            layers = law.swapaxes(0, item)
            layers[place_of_S] += layers[0]
            layers[0] = 0
        return law.ravel()

    def backward(self, end: Floats, costs: float | None = None) -> Floats:
        """`costs` is the mean number of orders at a review, which each review gets back."""
        return self.mean_at_next(self.before_order(end, costs is not None) - (costs or 0)).ravel()

    def before_order(self, values: Floats, counted: bool) -> Floats:
        places = [
            np.append(place_of_S, np.arange(1, n))
            for place_of_S, n in zip(self._places_of_S, self.shape, strict=True)
        ]
        found = values.reshape(self.shape)[np.ix_(*places)] + counted
        found[(slice(1, None),) * len(places)] -= counted
        return found


class _ByCustomer(ReviewChain):
    """One layer for each total demand so far. A review comes by each item's demand."""

    def __init__(
        self, stocks: Sequence[Stock], policy: QsS, tops: State, budget: Budget | None
    ) -> None:
        super().__init__(policy, tops)
        rate = sum(stock.steps.rate for stock in stocks) + stocks[0].steps.interest
        sizes = np.concatenate([x.steps.sizes[x.steps.chances > _NEGLIGIBLE] for x in stocks])
        layers = min(int(sizes.max()), self._Q) + len(stocks) + 30
        self._reserve(layers, 3 * self._Q * len(sizes), budget)
        self._demands = [
            (item, size, chance * stock.steps.rate / rate)
            for item, stock in enumerate(stocks)
            for size, chance in zip(stock.steps.sizes.tolist(), stock.steps.chances, strict=True)
            if chance > _NEGLIGIBLE
        ]

    def arrivals(self, start: Floats) -> list[Floats]:
        self.count_sweep()
        ahead, found = {0: start.reshape(self.shape)}, [np.zeros(self.shape) for _ in self.shape]
        while ahead:
            here = ahead.pop(total := min(ahead))
            for item, size, chance in self._demands:
                if total + size < self._Q and total + size not in ahead:
                    ahead[total + size] = np.zeros(self.shape)
                target = ahead.get(total + size, found[item]).swapaxes(0, item)
                source = here.swapaxes(0, item)
                target[: max(len(source) - size, 0)] += chance * source[size:]
                target[0] += chance * source[:size].sum(axis=0)
        return found

    def mean_at_next(self, at_review: Floats) -> Floats:
        self.count_sweep()
        later: dict[int, Floats] = {}
        reach = max(size for _, size, _ in self._demands)
        for total in reversed(range(self._Q)):
            later[total] = np.zeros(self.shape)
            for item, size, chance in self._demands:
                places = np.maximum(np.arange(self.shape[item]) - size, 0)
                later[total] += chance * later.get(total + size, at_review).take(places, item)
            later.pop(total + reach, None)
        return later[0]


class _ByPeriod(ReviewChain):
    """The joint law of the demands between two reviews is found once. A step convolves with it."""

    def __init__(
        self, stocks: Sequence[Stock], policy: QsS, tops: State, budget: Budget | None
    ) -> None:
        super().__init__(policy, tops)
        padding = 2 ** len(stocks)  # of an FFT
        self._reserve(3 * self._Q + 8 * padding + 30, 60 * padding, budget)
        laws = [stock.steps.whole_law() for stock in stocks]
        periods = len(grid_of_total([stock.steps for stock in stocks], self._Q).times)
        terms = periods * self._Q * sum(int((law > _NEGLIGIBLE).sum()) for law in laws)
        (budget or Budget()).spend(3 * terms * self.vector_size, "the demand between two reviews")
        by_total, self._demand = np.zeros((self._Q + 1, *self.shape)), np.zeros(self.shape)
        by_total.flat[0] = 1
        for _ in range(periods):
            for item, law in enumerate(laws):
                by_total = _after_demand(by_total, item + 1, law)
            by_total *= stocks[0].steps.kept
            self._demand += by_total[-1]
            by_total[-1] = 0

    def arrivals(self, start: Floats) -> list[Floats]:
        from scipy.signal import fftconvolve

        self.count_sweep()
        law = fftconvolve(start.reshape(self.shape), np.flip(self._demand))
        for item, places in enumerate(self.shape):  # all that lies below s counts as s
            law = np.add.reduceat(law, np.r_[0, places : 2 * places - 1], axis=item)
        return [law]

    def mean_at_next(self, at_review: Floats) -> Floats:
        from scipy.signal import fftconvolve

        self.count_sweep()
        below_s = np.pad(at_review, [(places - 1, 0) for places in self.shape], "edge")
        return fftconvolve(below_s, self._demand, "valid")


def _after_demand(by_total: Floats, axis: int, law: Floats) -> Floats:
    """The law of the total and each item's demand so far. Last places stand for any more."""
    before = np.moveaxis(by_total, axis, 1)
    totals, units = before.shape[:2]
    after = np.zeros_like(before)
    for size in np.flatnonzero(law > _NEGLIGIBLE):
        down, across = max(totals - 1 - size, 0), max(units - 1 - size, 0)
        moved = np.add.reduceat(before, np.arange(down + 1), axis=0)
        moved = np.add.reduceat(moved, np.arange(across + 1), axis=1)
        after[totals - 1 - down :, units - 1 - across :] += law[size] * moved
    return np.moveaxis(after, 1, axis)


def review_chain(
    stocks: Sequence[Stock], policy: QsS, tops: State, budget: Budget | None
) -> ReviewChain:
    return (_ByPeriod if stocks[0].period else _ByCustomer)(stocks, policy, tops, budget)
