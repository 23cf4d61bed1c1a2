"""Lost sales whose optimum is out of reach: a bound on each side of it.

An order can always be held back for a period, so the optimum cannot fall as the lead time grows.
From above, it is bounded by the best policy whose orders take only a few sizes. That has far fewer
states, and its cost is exact.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import mdp_inv as mi
from mdp_inv._support.descent import descend

from .solving import Figures, apart, kept, optimum

Sizes = tuple[int, ...]
_MOST_PIPELINES = 3e5  # of a model, which then takes a minute or two
_TRIAL_PIPELINES = 1500  # of the shorter lead time on which the sizes are chosen


def optimum_at(name: str, item: mi.Item, lead: int) -> Figures:
    """`name` says all of the item but its lead time."""
    job = partial(optimum, replace(item, lead_time=lead), review_period=1)
    return kept(f"{name},L={lead}", partial(apart, job))


def lower_bound(name: str, item: mi.Item, lead: int) -> tuple[int, Figures]:
    """The longest even lead time up to this one that is within reach, and its optimum."""
    return next((x, found) for x in range(lead, 0, -2) if (found := optimum_at(name, item, x)))


def upper_bound(name: str, item: mi.Item, lead: int) -> Figures:
    return kept(f"{name},L={lead},few sizes", partial(best_of_few_sizes, item, lead))


def best_of_few_sizes(item: mi.Item, lead: int, pipelines: float = _MOST_PIPELINES) -> Figures:
    count = int(pipelines ** (1 / (lead - 1)))
    trial = min(1 + int(np.log(_TRIAL_PIPELINES) / np.log(count)), lead)
    sizes = descend(
        (0, *range(3, count + 2)),
        _neighbours,
        lambda own: _best(item, trial, own, 1e-5).cost,
    )
    best = _best(item, lead, sizes, 1e-7)
    if not best.exact:
        raise RuntimeError(f"the cost is not exact: {best.notes}")
    return {"sizes": sizes, "cost": best.cost + best.error_bound}


def _neighbours(sizes: Sizes) -> Iterator[Sizes]:
    """An order of 0 stays, which keeps the stock within bounds."""
    for first in range(1, len(sizes)):
        for last in (first + 1, len(sizes)):
            for step in (1, -1):
                moved = (*sizes[:first], *(x + step for x in sizes[first:last]), *sizes[last:])
                if min(np.diff(moved)) > 0:
                    yield moved


def _best(item: mi.Item, lead: int, sizes: Sizes, tolerance: float) -> mi.Optimization:
    """A state is the stock on hand, and the place among `sizes` of each order under way."""

    def sell(state: Any, demand: Any) -> Any:
        stock, due, *later = state
        left = np.maximum(stock - demand, 0)
        cost = item.holding_cost * left + item.shortage_cost * (demand - stock + left)
        return (left + np.take(sizes, due), *later), cost

    law, places = item.demand, range(len(sizes))
    top = round((lead + 1) * law.mean + 2 * ((lead + 1) * law.variance) ** 0.5)
    order = mi.Choose(places, lambda state, place: ((*state, place), 0))
    model = mi.Model([range(top + 1), *[places] * (lead - 1)], [order, mi.Draw(law, sell)])
    return mi.optimize(model, "optimal", tolerance=tolerance)
