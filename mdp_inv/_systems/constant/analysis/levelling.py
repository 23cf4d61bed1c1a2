"""Levelling the deliveries of a cyclic policy, after Nilsson's paper II.

Shifting all of an item's deliveries costs nothing. Where that does not reach the lowest possible
peak, single deliveries are delayed, at a little more stock.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mdp_inv._model.results import Optimization, Step
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputTypeError, TooLargeError
from mdp_inv._support.machine import count_text
from mdp_inv._systems.constant.policies import Cyclic, read_constant_policy
from mdp_inv._systems.constant.system import ConstantDemand

from .costs import evaluate_constant, finished, holding_rates
from .goyal import optimize_cyclic

_LONGEST_ROUND = 10**6
_SEARCH_WORK = 2 * 10**8  # periods looked at, and 5,000 for each call


class _Peaks(NamedTuple):
    peak: int
    least_peak: int
    peak_by_shifts: int
    round_length: int
    penalty: float


def optimize_levelled(
    system: ConstantDemand, *, policy: Cyclic | None = None, peak: int | None = None
) -> Optimization:
    """Level `policy`, by default the optimal cyclic one, to at most `peak` deliveries a period."""
    plain = (
        optimize_cyclic(system).policy if policy is None else read_constant_policy(system, policy)
    )
    if not isinstance(plain, Cyclic):
        raise InputTypeError("policy must be Cyclic to be levelled")
    multiples, length = plain.multiples, math.lcm(*plain.multiples)
    if length > _LONGEST_ROUND:
        raise TooLargeError(
            f"the schedule repeats after {count_text(length)} periods; "
            f"the limit is {_LONGEST_ROUND:,}"
        )
    least = math.ceil(sum(Fraction(1, k) for k in multiples))
    target = least if peak is None else checks.whole("peak", peak, least)
    offsets, loads = _shifted(multiples, length, target)
    shifted_peak = int(loads.max())
    delays = _delayed(multiples, offsets, loads, target, holding_rates(system))
    policies = [plain, Cyclic(plain.period, multiples, offsets, delays)]
    history = [Step(own, evaluate_constant(system, own).cost) for own in policies]
    return finished(
        system,
        "levelled",
        history,
        _Peaks(int(loads.max()), least, shifted_peak, length, history[1].cost - history[0].cost),
        converged=bool(loads.max() <= target),
    )


def _shifted(multiples: Sequence[int], length: int, target: int) -> tuple[list[int], Ints]:
    """The offsets with the lowest peak that a depth-first search finds, and each period's load."""
    order = sorted((item for item, k in enumerate(multiples) if k > 1), key=multiples.__getitem__)
    loads, offsets = np.full(length, len(multiples) - len(order)), [0] * len(multiples)
    best_peak, best, work = len(multiples) + 1, (offsets, loads), 0

    def place(depth: int, repeat: int, peak: int) -> None:
        nonlocal best_peak, best, work
        if depth == len(order):
            best_peak, best = peak, (offsets.copy(), loads.copy())
            return
        item, k = order[depth], multiples[order[depth]]
        # The schedule so far has the period `repeat`, so most offsets only shift the whole.
        peaks = loads.reshape(-1, math.gcd(k, repeat)).max(axis=0) + 1
        work += length + 5000
        for offset in peaks.argsort(kind="stable").tolist():
            done = best_peak <= target or (work > _SEARCH_WORK and best_peak <= len(multiples))
            if done or max(peak, peaks[offset]) >= best_peak:
                return
            offsets[item] = offset
            loads[offset::k] += 1
            place(depth + 1, math.lcm(repeat, k), max(peak, int(peaks[offset])))
            loads[offset::k] -= 1

    checks.whole("the number of items with a multiple above 1", len(order), most=500)
    place(0, 1, len(multiples) - len(order))
    return best


def _delayed(
    multiples: Sequence[int], offsets: Sequence[int], loads: Ints, target: int, holding: Floats
) -> list[tuple[int, int, int]]:
    """Push the cheapest delivery of each overfull period on to the next. It updates `loads`."""
    length, late = len(loads), defaultdict[tuple[int, int], int](int)

    def movable(period: int) -> list[tuple[float, int, int]]:
        found = []
        for item, (k, offset) in enumerate(zip(multiples, offsets, strict=True)):
            waited = (period - offset) % k
            due = (period - waited) % length
            if late.get((item, due), 0) == waited < k - 1:
                found.append((holding[item] * (2 * waited + 1), item, due))
        return found

    for start in np.flatnonzero(loads > target).tolist():
        period = start
        while loads[period] > target:
            for _, item, due in sorted(movable(period))[: loads[period] - target]:
                late[item, due] += 1
                loads[period] -= 1
                loads[(period + 1) % length] += 1
            period = (period + 1) % length
            if period == start and not movable(period):
                break
    return sorted((item, due, periods) for (item, due), periods in late.items())
