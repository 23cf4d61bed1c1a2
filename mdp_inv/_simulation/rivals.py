"""Policies against each other on common random numbers, by any simulator."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdp_inv._model.policy import Policy
from mdp_inv._model.states import State
from mdp_inv._support import progress
from mdp_inv._support.arrays import Floats
from mdp_inv._support.descent import descend_by_halves
from mdp_inv._support.errors import InputError

from .estimates import Estimates, ratio_interval
from .run import Simulator, run
from .totals import REPLICATIONS, Totals

_FEWEST_PAIRS = 8  # where each is itself the mean of many runs
_MARGIN = 1.25
_TRIAL = 1 / 6  # of a warm-up, to warm up and again to count: enough to rank policies


class Gap(NamedTuple):
    """By how much one cost exceeds another, as a share of that one; and its 95 % interval."""

    share: float
    half_width: float


class Tunable(NamedTuple):
    """A class of policies, and the whole numbers from which a search of it begins."""

    policy: Callable[..., Policy]
    first: State


class _Pair(Simulator):
    """The measures of `own`. The cost's interval is that of the ratio, times the rival's cost."""

    def __init__(self, own: Simulator, rival: Simulator) -> None:
        self._own, self._rival, self.runs_each = own, rival, own.runs_each
        self.cycle = own.cycle = rival.cycle = max(own.cycle, rival.cycle)
        self.event_rate = own.event_rate + rival.event_rate

    def hasten(self, share: float) -> None:
        self._own.hasten(share)
        self._rival.hasten(share)

    def settling_time(self) -> float:
        return max(self._own.settling_time(), self._rival.settling_time())

    def warm_up(self, time: float) -> None:
        self._own.warm_up(time)
        self._rival.follow(self._own, time)

    def record(self, time: float) -> Totals:
        """The rival's cost in each replication comes after the counts."""
        own, rival = self._own.record(time), self._rival.record(time)
        self._shape = own.counts.shape
        with np.errstate(invalid="ignore"):  # a short stretch may have no delivery
            costs = own.time * self._rival.estimate(rival).costs
        return own._replace(counts=np.append(own.counts, costs))

    def estimate(self, totals: Totals) -> Estimates:
        counts, rival = np.split(totals.counts, [-REPLICATIONS])
        found = self._own.estimate(totals._replace(counts=counts.reshape(self._shape)))
        base = rival.mean() / totals.time
        width = float(ratio_interval(found.costs, rival / totals.time)[1] * base)
        return found._replace(
            widths=found.widths | {"cost": width}, details={**found.details, "base": base}
        )

    def widen(self, found: Estimates, time: float) -> Estimates:
        return self._own.widen(found, time)


def gap_in_the_long_run(
    own: Simulator, rival: Simulator, policy: Policy, seed: int, precision: float
) -> Gap:
    """The simulators have one seed. The rival's cost is above 0."""
    result = run(_Pair(own, rival), policy, seed, precision)
    base = float(result.details["base"])
    return Gap(result.cost / base - 1, result.half_width.cost / base)


def gap_by_seeds(
    own: Callable[[int], ArrayLike], rival: Callable[[int], ArrayLike], seed: int, precision: float
) -> Gap:
    """From a seed, each function gives an estimate of its cost, or many independent ones."""
    pairs: list[Floats] = []
    seeds, count = np.random.default_rng(seed), _FEWEST_PAIRS
    while True:
        while len(pairs) < count:
            progress.report("simulating", len(pairs) / count)
            shared = int(seeds.integers(2**62))
            pairs.extend(np.column_stack([own(shared), rival(shared)]))
        ratio, width = map(float, ratio_interval(*np.transpose(pairs)))
        if width <= precision * ratio:
            return Gap(ratio - 1, width)
        count = math.ceil(_MARGIN * len(pairs) * (width / (precision * ratio)) ** 2)


def tuned(tunable: Tunable, runs_of: Callable[[Policy], Simulator]) -> Policy:
    """A local search, in which each policy meets the same demands."""
    time = runs_of(tunable.policy(*tunable.first)).settling_time() * _TRIAL

    def cost(point: State) -> float:
        try:
            runs = runs_of(tunable.policy(*point))
            runs.warm_up(time)
            with np.errstate(invalid="ignore"):
                return float(runs.estimate(runs.record(time)).means["cost"])
        except InputError:
            return math.inf

    return tunable.policy(*descend_by_halves(tunable.first, cost))
