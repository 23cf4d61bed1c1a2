"""Items whose orders come at a fixed interval, so that the start decides which of them coincide.

An (s, S) cycle can last any number of reviews from that of the largest demands to that of the
smallest. So its chain is periodic just if those are equal, and then its intervals are all alike.
"""

import math
from collections.abc import Sequence

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.distribution import support
from mdp_inv._systems.family.common.results import START_MATTERS
from mdp_inv._systems.family.common.time_grid import counts
from mdp_inv._systems.item.analysis.cycle import Cycle

_RARE_SLIP = 1e-4  # the start is then felt for longer than any real system runs


def fixed_interval(cycle: Cycle) -> int | None:
    """The reviews from one order to the next, if that is always the same number."""
    (s, _, S), stock = cycle.levels, cycle.setting.stock
    demand = stock.item.demand
    if not isinstance(demand, PerPeriod) or demand.pmf.tail_mass or demand.pmf.probability(0):
        return None
    periods, sizes = round(stock.steps.law.mean / demand.mean), support(demand.pmf)[0]
    longest, shortest = (-((s - S) // (periods * int(size))) for size in sizes[[0, -1]])
    return longest if longest == shortest else None


def chance_and_interval(cycle: Cycle) -> tuple[float, int]:
    """From S: in the long run the item orders with this chance at every so many of its reviews."""
    if interval := fixed_interval(cycle):
        return 1.0, interval
    return cycle.marginal.order_rate * (cycle.setting.stock.steps.period or 0), 1


def slip_chance(cycle: Cycle) -> float:
    """The chance that a nearly fixed interval differs from the usual one; 1 for any other item."""
    (s, _, S), steps = cycle.levels, cycle.setting.stock.steps
    period = steps.period or 0
    mean = 1 / (cycle.marginal.order_rate * period)
    usual = round(mean)
    if usual < 2 or abs(mean - usual) > 0.01 or steps.rate * period < 0.99 or fixed_interval(cycle):
        return 1.0
    before, at = counts(steps, period * np.array([usual - 1.0, usual]), S - s).sum(axis=1)
    return float(max(1 - before, 0) + at)


def phase_notes(cycles: Sequence[Cycle], multiples: Sequence[int]) -> tuple[str, ...]:
    rounds = [(fixed_interval(cycle) or 0, k) for cycle, k in zip(cycles, multiples, strict=True)]
    # Its phase matters if another item's orders, or reviews, keep a time that shares a factor.
    beats = [k * max(interval, 1) for interval, k in rounds]
    locked = any(
        math.gcd(interval * k, beat) > math.gcd(k, beat)
        for index, (interval, k) in enumerate(rounds)
        if interval > 1
        for beat in beats[:index] + beats[index + 1 :]
    )
    slips = [slip for slip in map(slip_chance, cycles) if slip < _RARE_SLIP]
    nearly = bool(slips) and len(slips) + sum(beat > 1 for beat in beats) > 1
    note = (
        "Some items order at nearly fixed intervals, and keep their phase for over "
        f"{1 / _RARE_SLIP:,.0f} orders. The figures are means over all phases, which a shorter "
        "run will not show."
    )
    return (START_MATTERS,) * locked + (note,) * nearly
