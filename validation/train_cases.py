"""Seeded cases that are hard for the tensor train, and that the exact chain solves."""

import math
from typing import Any, NamedTuple

import numpy as np

import mdp_inv as mi

from .cases import random_item

KINDS = (
    "any spans",
    "c near s",
    "rates far apart",
    "packs",
    "many alike",
    "our own policies",
    "periodic",
    "nearly constant",
    "discounted",
    "wide spans",
)
_METHODS = ("independent", "federgruen", "erlang", "compensation", "van-eijs", "renewal")
_WIDEST = 1000
# The exact chain takes about a second on so many states.
_MOST_STATES = {
    "wide spans": 4e5,
    "rates far apart": 2e4,
    "many alike": 3e4,
    "our own policies": 3e5,
}
_USUAL_STATES, _STATES_AT_REVIEWS = 1e5, 1e4


class Case(NamedTuple):
    kind: str
    family: mi.Family
    policy: Any
    states: list[tuple[int, ...]]  # at which values are compared
    options: dict[str, Any]


def case_of(seed: int) -> Case:
    random, kind = np.random.default_rng([22, seed]), KINDS[seed % len(KINDS)]
    at_reviews = kind in ("periodic", "nearly constant", "discounted")
    spans = _spans(
        random, kind, _STATES_AT_REVIEWS if at_reviews else _MOST_STATES.get(kind, _USUAL_STATES)
    )
    periods = 10 ** random.uniform(0, 1.3)  # about so many between orders
    items = [_item(random, kind, span, periods) for span in spans]
    levels = [_levels(random, kind, span) for span in spans]
    if kind == "many alike":
        count = int(random.integers(7, 31))
        while math.comb(count + spans[1] - 1, count) * spans[0] > _MOST_STATES[kind]:
            count -= 1
        items, levels = items[:1] + items[1:] * count, levels[:1] + levels[1:] * count
    family = mi.Family(items, major_cost=random.uniform(0.2, 2) * max(spans) + 5)
    if kind == "our own policies":
        family, levels = _own_policy(random, family)
    lows, _, tops = np.transpose(levels)
    states = [tuple(random.integers(lows, tops + 1).tolist()) for _ in range(3)]
    options = {}
    if kind == "discounted":
        start = tuple(random.integers(lows - 2, tops + 3).tolist())
        options = {"discount_rate": 10 ** random.uniform(-4, 0), "start": start}
    return Case(kind, family, mi.Periodic(levels, 1) if at_reviews else levels, states, options)


def _spans(random: np.random.Generator, kind: str, most_states: float) -> list[int]:
    if kind == "many alike":
        return [int(random.integers(2, 40)), int(random.integers(2, 8))]
    least = 60 if kind == "wide spans" else 2
    while True:
        logs = random.uniform(math.log(least), math.log(_WIDEST), random.integers(2, 7))
        if logs.sum() <= math.log(most_states):
            return np.rint(np.exp(logs)).astype(int).tolist()


def _item(random: np.random.Generator, kind: str, span: int, periods: float) -> mi.Item:
    rate = span * random.uniform(0.3, 1)
    sizes = {1: 1.0} if random.random() < 0.5 else {1: 0.6, 2: 0.25, 4: 0.15}
    if kind == "nearly constant":
        units, noise = max(round(rate / periods), 1), 10 ** random.uniform(-6, -0.7)
        law = {units - 1: noise / 2, units: 1 - noise, units + 1: noise / 2}
        return random_item(random, demand=mi.PerPeriod(law), lead_time=int(random.integers(2)))
    if kind in ("periodic", "discounted"):
        rate /= periods
    elif kind == "rates far apart":
        rate = 10 ** random.uniform(-2, 4)
    elif kind == "packs":
        sizes = [{2: 1.0}, {3: 1.0}, {2: 0.5, 6: 0.5}, {12: 1.0}][random.integers(4)]
    elif kind == "our own policies":
        return random_item(random, demand=mi.Poisson(rate), order_cost=span * random.uniform(0, 1))
    demand = mi.CompoundPoisson(rate, sizes)
    return random_item(random, demand=demand, lead_time=random.uniform(0, 0.3) * span / rate)


def _levels(random: np.random.Generator, kind: str, span: int) -> tuple[int, int, int]:
    s = int(random.integers(-1, 5))
    above_s = random.integers(min(span, 1 + max(span // 20, 2)) if kind == "c near s" else span)
    return s, s + int(above_s), s + span


def _own_policy(random: np.random.Generator, family: mi.Family) -> tuple[mi.Family, Any]:
    """Items are left out until the exact chain fits."""
    method = _METHODS[random.integers(len(_METHODS))]
    while True:
        levels = mi.optimize(family, method).policy
        if (
            math.prod(S - s for s, _, S in levels) <= _MOST_STATES["our own policies"]
            or len(levels) == 2
        ):
            return family, list(levels)
        family = mi.Family(family.items[1:], major_cost=family.major_cost)
