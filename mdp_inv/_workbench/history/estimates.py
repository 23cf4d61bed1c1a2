"""Compound Poisson demand from one item's history, and how well it fits."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._analyses.single.demand_laws import demand_in
from mdp_inv._model.demand import CompoundPoisson
from mdp_inv._model.fitting import fit_demand

# A stretch without orders is taken for real if chance would give it less than once in 1,000.
_SURPRISE = math.log(1000)
_LEAST_PERIODS = 8
_PER_CLASS = 5


class Estimate(NamedTuple):
    """`demand` holds the keys of a family file, or is None if the history has no demand."""

    demand: dict[str, Any] | None
    figures: dict[str, Any]
    notes: list[str]


def from_lines(
    lines: Sequence[tuple[date, int]], first: date, last: date, days: float, returns: str
) -> Estimate:
    """The rate is per `days`. `first` and `last` are those of the whole history."""
    orders, notes = _without_returns(
        sorted(lines, key=lambda line: (line[0], line[1] < 0)), returns
    )
    if not orders:
        return Estimate(None, {}, [*notes, "It has no demand, and is left out."])
    pace = (len(orders) - 1) / ((orders[-1][0] - orders[0][0]).days + 1)
    if pace * (orders[0][0] - first).days > _SURPRISE:
        first = orders[0][0]
        notes.append(f"It began late, so it is counted from its first order, on {first}.")
    if pace * (last - orders[-1][0]).days > _SURPRISE:
        last = orders[-1][0]
        notes.append(f"It ended early, so it is counted up to its last order, on {last}.")
    periods, sizes = ((last - first).days + 1) / days, Counter(units for _, units in orders)
    law = {size: sizes[size] / len(orders) for size in sorted(sizes)}
    largest = max(sizes)
    share = largest**2 / sum(units**2 for _, units in orders)
    if share > 0.5 and len(orders) >= 10:
        notes.append(f"One line of {largest} units makes {share:.0%} of its variance. It is kept.")
    places = [int((day - first).days / days) for day, _ in orders]
    totals = np.bincount(places, [units for _, units in orders], int(periods))[: int(periods)]
    demand: dict[str, Any] = {"rate": len(orders) / periods}
    demand |= {"sizes": {str(size): chance for size, chance in law.items()}} if largest > 1 else {}
    figures = _quality(CompoundPoisson(demand["rate"], law), totals, fitted=1)
    return Estimate(demand, {"periods": periods, **figures}, notes)


def _without_returns(
    lines: list[tuple[date, int]], returns: str
) -> tuple[list[tuple[date, int]], list[str]]:
    orders: list[tuple[date, int]] = []
    taken, ignored = list[int](), list[int]()
    for day, units in lines:
        if units >= 0:
            orders.append((day, units))
            continue
        earlier = reversed(range(len(orders))) if returns == "net" else ()
        place = next((place for place in earlier if orders[place][1] >= -units), None)
        (ignored if place is None else taken).append(-units)
        if place is not None:
            orders[place] = (orders[place][0], orders[place][1] + units)
    fates = {"each taken off the latest earlier line that was as large": taken, "left out": ignored}
    notes = [
        f"{len(x)} return(s) of {sum(x)} units in all: {fate}." for fate, x in fates.items() if x
    ]
    if zeros := sum(units == 0 for _, units in lines):
        notes.append(f"{zeros} line(s) of 0 units: left out.")
    return [line for line in orders if line[1]], notes


def gaps(days: Sequence[date]) -> Iterator[str]:
    """Notes on the stretches with no order of any item that are too long to be chance."""
    busy = sorted(set(days))
    pace = len(busy) / ((busy[-1] - busy[0]).days + 1)
    for before, after in pairwise(busy):
        quiet = (after - before).days - 1
        if quiet >= 7 and pace * quiet > _SURPRISE:
            yield (
                f"No item had an order in the {quiet} days from {before + timedelta(1)}. "
                "They count as time with no demand."
            )


def from_periods(history: Sequence[int | None]) -> Estimate:
    """The first two moments, by the rule of `fit_demand`."""
    active = [place for place, units in enumerate(history) if units and units > 0]
    if not active:
        return Estimate(None, {}, ["It has no demand, and is left out."])
    notes, start, end = [], 0, len(history)
    pace = -math.log(1 - len(active) / (active[-1] - active[0] + 2)) * (len(active) > 2)
    if active[0] and (history[0] is None or pace * active[0] > _SURPRISE):
        start = active[0] if history[0] is not None else [x is None for x in history].index(False)
        notes.append(f"It began late, so it is counted from period {start + 1}.")
    if pace * (end - 1 - active[-1]) > _SURPRISE:
        end = active[-1] + 1
        notes.append(f"It ended early, so it is counted up to period {end}.")
    known = [units for units in history[start:end] if units is not None]
    if blanks := end - start - len(known):
        notes.append(f"{blanks} period(s) with no figure: left out.")
    if returns := sum(units < 0 for units in known):
        notes.append(f"{returns} period(s) with more returns than demand: counted as 0.")
    totals = np.maximum(known, 0)
    mean = float(totals.mean())
    variance = float(totals.var(ddof=1)) if len(totals) > 1 else mean
    if variance < 0.9 * mean:
        notes.append(
            "It is steadier than any compound Poisson demand; Poisson overstates its variance."
        )
    demand = {"mean": mean, "variance": variance} if variance > 1.1 * mean else {"rate": mean}
    model: Any = fit_demand(mean, max(variance, mean))
    return Estimate(demand, {"periods": len(totals), **_quality(model, totals, len(demand))}, notes)


def _quality(model: CompoundPoisson, totals: Any, fitted: int) -> dict[str, Any]:
    """Pearson's test of the demand per period, on classes that are about equally likely."""
    from scipy.special import chdtrc

    figures = {"rate": model.rate, "mean_size": model.sizes.mean, "mean": model.mean}
    figures["variance"] = model.variance
    untested = {**figures, "observed_variance": None, "p_value": None, "fit": "too few periods"}
    if len(totals) < _LEAST_PERIODS:
        return untested
    untested["observed_variance"] = float(totals.var(ddof=1))
    law, classes = demand_in(model, 1), min(len(totals) // _PER_CLASS, 12)
    at_most = law.probabilities.cumsum()
    tops = np.unique(at_most.searchsorted(np.arange(1, classes) / classes))
    if len(tops) <= fitted:
        return untested
    expected = len(totals) * np.diff([0, *at_most[tops], 1])
    seen = np.bincount((law.first + tops).searchsorted(totals), minlength=len(expected))
    p_value = float(chdtrc(len(tops) - fitted, ((seen - expected) ** 2 / expected).sum()))
    return untested | {"p_value": p_value, "fit": "poor" if p_value < 0.01 else "good"}
