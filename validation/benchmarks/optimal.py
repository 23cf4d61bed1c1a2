"""The optimum, against relative value iteration in NumPy with the same running minima."""

import math
from collections.abc import Generator, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

import mdp_inv as mi

from ..cases import four_items
from ..entries.optimal import first_items
from ..reference.stock import rates_at
from .timing import Line, against, best_time, duration, peak_bytes

BOXES = [
    (first_items(3), [(0, 70), (-3, 55), (-6, 40)]),
    (four_items(25), [(8, 46), (4, 38), (0, 30), (-4, 20)]),
]


def lines() -> Iterator[Line]:
    for family, box in BOXES:
        job = partial(mi.optimize, family, "optimal", box=box)
        ours, result = yield from _ours(f"{len(box)} items on a given box", job)
        theirs, cost = best_time(partial(_value_iteration, family, box), 0)
        agrees = math.isclose(cost, result.cost, rel_tol=1e-8)
        yield against("NumPy, to a relative 1e-8", theirs, ours, agrees)
    for major_cost in (25, 250, 500):
        job = partial(mi.optimize, four_items(major_cost), "optimal")
        yield from _ours(f"4 items at A={major_cost}, sizing the box", job)


def _ours(name: str, job: Any) -> Generator[Line, None, tuple[float, Any]]:
    seconds, result = best_time(job)
    count = math.prod(high - low + 1 for low, high in result.details["box"])
    size = peak_bytes(job) / count
    yield Line(f"{name}, {count:,} states", f"{duration(seconds)}; {size:.1f} bytes a state")
    return seconds, result


def _value_iteration(family: Any, box: Sequence[tuple[int, int]]) -> float:
    """For Poisson demand. The arrays run from the top of the box down, and are reused."""
    rates = np.array([item.demand.rate for item in family.items])
    shape = [high - low + 1 for low, high in box]
    costs = np.zeros(shape)
    for axis, (item, (low, high)) in enumerate(zip(family.items, box, strict=True)):
        own = rates_at(item, range(high, low - 1, -1))[0] / rates.sum()
        own[-1] = np.inf
        np.moveaxis(costs, axis, -1)[:] += own
    values, waiting, ordering, spare = np.zeros((4, *shape))
    while True:
        waiting[:] = costs
        for axis, rate in enumerate(rates):
            np.multiply(values, rate / rates.sum(), out=spare)
            np.moveaxis(waiting, axis, 0)[:-1] += np.moveaxis(spare, axis, 0)[1:]
        ordering[:] = waiting
        for axis, item in enumerate(family.items):
            np.minimum.accumulate(ordering, axis=axis, out=spare)
            spare += item.order_cost
            np.minimum(ordering, spare, out=ordering)
        ordering += family.major_cost
        np.minimum(waiting, ordering, out=waiting)
        np.subtract(waiting, values, out=spare)
        low_gain, high_gain = spare.min(), spare.max()
        if high_gain - low_gain <= 1e-8 * low_gain:
            return float((low_gain + high_gain) / 2 * rates.sum())
        np.subtract(waiting, waiting.flat[0], out=values)
