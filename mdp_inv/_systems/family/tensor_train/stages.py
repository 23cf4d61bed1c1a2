"""The trains of π and v, refined in stages. A stage is one sweep of each, and gives a solution."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np

from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import require_memory, thread_count
from mdp_inv._systems.family.common.time_grid import FULL

from .bases import LawBasis, ValueBasis, visits_by_demand
from .chain import OrderChain
from .few_times import FewTimes
from .operators import Train
from .runs import Runs
from .solution import Solution
from .sweeps import Effort, Progress, Sweeper

_GRID = FULL._replace(log_tail=38, widths_per_panel=12)  # the least that reaches rounding
_RUNS = 128  # their mean residual then has an eleventh of the residuals' spread as its error
_WARM_UP, _COUNTED = 10, 30  # orders of each run; the weights need only be rough
_RARE = 0.5  # the share of the weights that is spread evenly over the depths, in all items together
_FIRST_LAW, _FIRST_VALUES = Effort(0.03), Effort(0.003)  # v is smoother, so its digits are cheaper
_STEP = 0.3  # from one stage's accuracy to the next, which gains about a digit of the cost
_DEAR_STEP, _DEAR_RANK = 0.4, 20  # at a high rank, a step too far doubles the time
_TIMES_AHEAD = 0.2  # their accuracy over the train's; more times cost less than a higher rank
_FINEST = 1e-14  # rounding
_LAGGING, _AHEAD = 30, 5  # changes, in accuracies; cutting alone makes about ten
_GAINING = 0.4  # of the change before
_MOST_BOOST = 27  # which adds some 50 directions, as many as a span of 1,000 has slow modes
_MOST_STALLS = 4  # stages that gain nothing at that boost
_WORTH_THREADS = 2e8  # of work in a stage; below it the two threads only wait for the interpreter


class _Refinement:
    """One train, and how hard its next sweep is to try."""

    def __init__(self, sweeper: Sweeper, few_times: FewTimes, first: Effort) -> None:
        self.sweeper, self.effort, self.progress = sweeper, first, Progress(change=np.inf)
        self._few_times, self._accuracy_of_times = few_times, _TIMES_AHEAD * first.accuracy
        self.stalls = self._times = 0

    def sweep(self, spread_of_values: float, stop: Event) -> None:
        # A row sum of K that is off is multiplied by v. And the times must change at each stage,
        # or their error would stand still and escape the estimate.
        accuracy = self._accuracy_of_times / max(spread_of_values, 1)
        quadrature = self._few_times.within(accuracy, self._times + 1)
        self._times, change_before = len(quadrature.times), self.progress.change
        self.progress = self.sweeper.sweep(quadrature, self.effort, stop.is_set)
        if self.progress.change > _LAGGING * self.effort.accuracy and change_before < np.inf:
            self._catch_up(gaining=self.progress.change < _GAINING * change_before)
        else:
            self._go_on()

    def _catch_up(self, gaining: bool) -> None:
        """The times may be to blame, at states unlike their sample; or else slow mixing is."""
        accuracy, boost = self.effort
        self._accuracy_of_times *= _STEP**2
        if not gaining:
            self.stalls += boost == _MOST_BOOST
            self.effort = Effort(accuracy, min(3 * boost, _MOST_BOOST))

    def _go_on(self) -> None:
        """After a change below the accuracy, a plain step would be likely to find nothing."""
        (accuracy, boost), change = self.effort, self.progress.change
        reached = min(accuracy, max(change, _STEP**2 * accuracy))
        finer = max(reached * (_STEP if self.sweeper.rank < _DEAR_RANK else _DEAR_STEP), _FINEST)
        self.effort = Effort(finer, max(boost // 3, 1) if change < _AHEAD * accuracy else boost)
        self._accuracy_of_times = min(self._accuracy_of_times, _TIMES_AHEAD * finer)


class Stages:
    def __init__(self, chain: OrderChain) -> None:
        self.chain, self.full, self.runs = chain, chain.quadrature(_GRID), Runs(chain, _RUNS)
        self.runs.advance(_WARM_UP)
        laws = self.runs.advance(_COUNTED)
        cycle = chain.cycle(self.full, self.runs.states)
        self.cycle_cost = float(np.abs(cycle.cost.sum(axis=0)).mean()) or 1.0
        visits = [
            visits_by_demand(moves.item, cycle.order.mean(axis=1) @ moves.demand)
            for moves in self.full.moves
        ]
        weights, ties = _weights(laws), chain.at_reviews
        from_start = chain.rate and not chain.by_values_alone
        mu = [np.eye(1, x.depths, x.start)[0] for x in chain.items] if from_start else weights
        law_bases = [
            LawBasis(w, renewals, ties, first, len(laws))
            for w, renewals, first in zip(weights, visits, mu, strict=True)
        ]
        value_bases = [
            ValueBasis(w, renewals, ties) for w, renewals in zip(weights, visits, strict=True)
        ]
        few_times = FewTimes(chain, self.full, self._sample(weights))
        self._law = _Refinement(Sweeper(law_bases, ties, 1.0, 1.0), few_times, _FIRST_LAW)
        values = Sweeper(value_bases, ties, self.cycle_cost, _RUNS / float(cycle.length.sum()))
        self._values = _Refinement(values, few_times, _FIRST_VALUES)
        self.solutions: list[Solution] = []
        self.amplification = 1.0  # the largest that a sweep has seen

    @property
    def stalled(self) -> bool:
        return max(self._law.stalls, self._values.stalls) >= _MOST_STALLS

    @property
    def law_error(self) -> float:
        """About how far π is off, relative to its size."""
        return min(self.amplification * self._law.progress.residual, 1.0)

    @property
    def law_accuracy(self) -> float:
        return self._law.effort.accuracy

    @property
    def rounding(self) -> float:
        """About the error that rounding and the full quadrature leave in a cycle's cost."""
        return self.cycle_cost * (2e-13 + 4e-15 * self._values.sweeper.spread)

    def refine(self, budget: Budget) -> None:
        both = self._law, self._values
        last_work = sum(train.progress.work for train in both)
        budget.require(1.5 * last_work, "the tensor train")  # a stage takes longer than the last
        rank = max(train.sweeper.rank + 4 * train.effort.boost for train in both)
        require_memory(
            32 * len(self.full.times) * rank * (rank * (len(self.chain.items) + 4) + 2 * _RUNS),
            f"a tensor train of rank {rank}",
        )
        self._sweep_both(side_by_side=last_work > _WORTH_THREADS and thread_count() > 1)
        budget.left -= sum(train.progress.work for train in both)
        self.amplification = max(self.amplification, *(x.progress.amplification for x in both))
        law, values = (train.sweeper for train in both)
        self.solutions.append(
            Solution(
                self.chain,
                self.full,
                Train([basis.laws for basis in law.bases], list(law.cores)),
                Train([basis.functions for basis in values.bases], list(values.cores)),
            )
        )

    def _sweep_both(self, side_by_side: bool) -> None:
        stop = Event()
        arguments = self._values.sweeper.spread, stop
        if not side_by_side:
            self._law.sweep(*arguments)
            self._values.sweep(*arguments)
            return
        with ThreadPoolExecutor(1) as pool:
            try:
                other = pool.submit(self._law.sweep, *arguments)
                self._values.sweep(*arguments)
                other.result()
            finally:
                stop.set()

    def _sample(self, weights: list[Floats]) -> Ints:
        """Likely states, states with one item at a rare depth, and some with all items deep."""
        random = np.random.default_rng(0)
        likely = np.column_stack([random.choice(len(w), 3 * _RUNS, p=w) for w in weights])
        alike = np.linspace(0, 1, 12)[:, None] * [len(w) - 1 for w in weights]
        return np.vstack([likely, self.runs.with_rare_depths(_RUNS), alike.astype(np.int64)])


def _weights(laws: list[Floats]) -> list[Floats]:
    share = _RARE / max(len(laws), 4)
    return [(1 - share) * law + share / len(law) for law in laws]
