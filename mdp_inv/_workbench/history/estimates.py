"""Compound Poisson demand from one item's history."""

import math
from collections import defaultdict
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._model.demand import CompoundPoisson
from mdp_inv._model.fitting import fit_demand
from mdp_inv._support.arrays import Floats, Ints

from .quality import Quality, dispersion_test, quality_of

FEWEST_FOR_A_SPAN = 8  # periods with demand; fewer may be one customer's burst
_LOG_CHANCE_OF_SILENCE = math.log(1e-4)
_SPARSE = 0.1  # of the days; customers who came so seldom would be alone on 95 % of theirs
_NO_DEMAND = "It has no demand, and is left out."


class Estimate(NamedTuple):
    """`demand` holds the keys of a family file, or is None if the history has no demand."""

    demand: dict[str, Any] | None
    figures: dict[str, Any]
    notes: list[str]


def active_span(active: Ints, length: int) -> tuple[int, int]:
    """The start and the end of an item's life, given the periods in which it had demand.

    A silence is cut only if so many periods, picked at random, would almost never leave it. The
    usual gap is kept, or the span would open and close on demand and overstate the rate.
    """
    count, first, last = len(active), int(active[0]), int(active[-1])
    start, end = 0, length
    if count < FEWEST_FOR_A_SPAN:
        return start, end

    def unlikely(inside: int, whole: int) -> bool:
        picks = np.arange(count)
        return bool(np.log((inside - picks) / (whole - picks)).sum() < _LOG_CHANCE_OF_SILENCE)

    gap = round((last - first + 1 - count) / (count - 1))
    for _ in range(2):  # either cut strengthens the case for the other
        start = max(first - gap, 0) if unlikely(end - first, end) else start
        end = min(last + 1 + gap, length) if unlikely(last + 1 - start, length - start) else end
    return start, end


def are_single_orders(units: Floats, days: int) -> bool:
    """Whether figures on so few of the days, or all alike, show no sums of several customers."""
    units = units[~np.isnan(units)]
    share = 0.5 if len(np.unique(units)) == 1 else _SPARSE
    return len(units) <= share * days and not (units % 1).any()


def from_lines(
    lines: tuple[Ints, Ints], first: date, length: int, margin: float, period: float, returns: str
) -> Estimate:
    """The rate is per `period` days, in a history of `length` days from `first`.

    The history is taken to run for `margin` more days at each end.
    """
    days, units, notes = _without_returns(*lines, returns)
    if not len(days):
        return Estimate(None, {}, [*notes, _NO_DEMAND])
    start, end = active_span(np.unique(days), length)
    if start:
        notes.append(f"It began late, so it is counted from {first + timedelta(start)}.")
    if end < length:
        notes.append(f"It ended early, so it is counted up to {first + timedelta(end - 1)}.")
    sizes, counts = np.unique(units, return_counts=True)
    share = float(sizes[-1] ** 2 / (counts @ sizes.astype(float) ** 2))
    if share > 0.5 and len(units) >= 10:
        notes.append(
            f"One line of {sizes[-1]} units makes {share:.0%} of its variance. It is kept."
        )
    periods = (end - start + margin * ((start == 0) + (end == length))) / period
    law, demand = _as_seen(units, periods)

    width = int(period)  # the test needs periods of whole days, all alike
    bins, count = (days - start) // width, (end - start) // width
    totals = np.bincount(bins[bins < count], units[bins < count], count).astype(float)
    tested = np.unique(units[bins < count].astype(float), return_counts=True)
    model = CompoundPoisson(demand["rate"] * width / period, law)
    quality = quality_of(model, totals, dispersion_test(totals, tested[0], tested[1].astype(float)))
    if quality.variance_is_off:
        notes.append(
            "Its variance is not that of customers who come independently. --lines totals fits "
            "the mean and variance of its periods instead."
        )
    return Estimate(demand, _figures(periods, model, quality, period / width), notes)


def _as_seen(units: Ints, periods: float) -> tuple[dict[int, float], dict[str, Any]]:
    """The law of the sizes, and the keys of a family file, for a customer for each figure."""
    sizes, counts = np.unique(units, return_counts=True)
    law = dict(zip(sizes.tolist(), (counts / len(units)).tolist(), strict=True))
    demand: dict[str, Any] = {"rate": len(units) / periods}
    if sizes[-1] > 1:
        demand["sizes"] = {str(size): chance for size, chance in law.items()}
    return law, demand


def _without_returns(days: Ints, units: Ints, returns: str) -> tuple[Ints, Ints, list[str]]:
    order = np.lexsort((units < 0, days))
    days, left, fates = days[order], units[order], defaultdict(list)
    for place in np.flatnonzero(left < 0).tolist():
        back = int(-left[place])
        earlier = _latest_as_large(left[:place], back) if returns == "net" else None
        if earlier is None:
            fates["left out"].append(back)
        else:
            fates["each taken off the latest earlier line that was as large"].append(back)
            left[earlier] -= back
    notes = [f"{len(x)} return(s) of {sum(x)} units in all: {fate}." for fate, x in fates.items()]
    if zeros := np.count_nonzero(units == 0):
        notes.append(f"{zeros} line(s) of 0 units: left out.")
    return days[left > 0], left[left > 0], notes


def _latest_as_large(units: Ints, size: int) -> int | None:
    for start in (max(len(units) - 256, 0), 0):
        if len(found := np.flatnonzero(units[start:] >= size)):
            return start + int(found[-1])
    return None


def from_totals(history: Floats, scale: float, maybe_orders: bool) -> Estimate:
    """The first two moments, by the rule of `fit_demand`, for `scale` periods of the history."""
    known = np.flatnonzero(~np.isnan(history))
    if not len(active := np.flatnonzero(history[known] > 0)):
        return Estimate(None, {}, [_NO_DEMAND])
    (start, end), notes = active_span(active, len(known)), []
    if known[start]:
        notes.append(f"It began late, so it is counted from period {known[start] + 1}.")
    if end < len(known):
        notes.append(f"It ended early, so it is counted up to period {known[end - 1] + 1}.")
    if blanks := np.count_nonzero(np.isnan(history[known[start] : known[end - 1] + 1])):
        notes.append(f"{blanks} period(s) with no figure: left out. --absent zero counts them.")
    if returns := np.count_nonzero(history[known[start:end]] < 0):
        notes.append(f"{returns} period(s) with more returns than demand: counted as 0.")
    totals = np.maximum(history[known[start:end]], 0)
    if maybe_orders and are_single_orders(orders := totals[totals > 0], len(totals)):
        notes.append("It sells so seldom that each figure is taken for one customer.")
        law, demand = _as_seen(orders.astype(np.int64), len(totals) / scale)
        seen = CompoundPoisson(len(orders) / len(totals), law)
        quality = quality_of(seen, totals, None)
        return Estimate(demand, _figures(len(totals) / scale, seen, quality, scale), notes)
    mean = float(totals.mean())
    variance = float(totals.var(ddof=1)) if len(totals) > 1 else mean
    if variance < 0.9 * mean:
        notes.append(
            "It is steadier than any compound Poisson demand; Poisson overstates its variance. "
            "For the item alone, Normal(mean, variance) suits it."
        )
    model = fit_demand(mean, max(variance, mean))
    assert isinstance(model, CompoundPoisson)
    if model.sizes.last > 1:
        demand, dispersion = {"mean": mean * scale, "variance": variance * scale}, None
    else:
        demand = {"rate": mean * scale}
        dispersion = dispersion_test(totals, np.ones(1), totals.sum(keepdims=True))
    quality = quality_of(model, totals, dispersion, by_moments=True)
    return Estimate(demand, _figures(len(totals) / scale, model, quality, scale), notes)


def _figures(
    periods: float, model: CompoundPoisson, quality: Quality, scale: float
) -> dict[str, Any]:
    observed = quality.observed_variance
    return {
        "periods": int(periods) if periods.is_integer() else periods,
        "rate": model.rate * scale,
        "mean_size": model.sizes.mean,
        "mean": model.mean * scale,
        "variance": model.variance * scale,
        "observed_variance": observed and observed * scale,
        "p_value": quality.p_value,
        "fit": quality.fit,
    }
