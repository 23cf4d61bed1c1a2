"""The renewal approximation against our own simulator, and the time of each method."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import mdp_inv as mi

from ..cases import twelve_items
from .timing import Line, against, best_time, duration

METHODS = ("federgruen", "compensation", "erlang", "van-eijs", "renewal", "RS", "QS", "PsS")


def hundred_items() -> mi.Family:
    """The twelve items over and over, with their rates scattered so that no two are alike."""
    scales = np.random.default_rng(0).uniform(0.5, 1.5, 100)
    pairs = zip(twelve_items().items * 9, scales, strict=False)
    items = [replace(item, demand=mi.Poisson(scale * item.demand.mean)) for item, scale in pairs]
    return mi.Family(items, major_cost=600)


def lines() -> Iterator[Line]:
    family = twelve_items()
    policy = mi.optimize(family, "renewal").policy
    ours, result = best_time(partial(mi.evaluate, family, policy, "renewal"))
    yield Line("evaluate twelve items by renewal", duration(ours))
    theirs, run = best_time(partial(mi.simulate, family, policy, seed=0, precision=5e-4))
    agrees = abs(result.cost / run.cost - 1) < 3e-3
    yield against("simulation to ±0.05 %, on every core", theirs, ours, agrees)
    for method in METHODS:
        few, _ = best_time(partial(mi.optimize, family, method), 1)
        many, _ = best_time(partial(mi.optimize, hundred_items(), method), 0)
        yield Line(
            f"optimize by {method}: 12 items; 100 items", f"{duration(few)}; {duration(many)}"
        )
