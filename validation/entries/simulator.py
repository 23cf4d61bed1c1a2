"""Exact results against the simulator, and how often its intervals cover the truth."""

from collections.abc import Iterator

import numpy as np

import mdp_inv as mi

from ..cases import X_AND_Y, random_family, random_levels
from ..report import COMPUTED, Check, Estimate, at_most, between, simulated

EXACT = "exact chain"
MEASURES = (
    "cost",
    "ordering_cost",
    "holding_cost",
    "backorder_cost",
    "shortage_cost",
    "purchase_cost",
    "order_rate",
    "fill_rate",
    "ready_rate",
    "cycle_service",
    "on_hand",
    "backorders",
    "waiting_time",
    "item_order_rate",
    "trigger_rate",
)
# 2.5 half-widths are five standard errors, which chance passes once in 200,000 tries.
MOST_HALF_WIDTHS = 2.5


def checks(quick: bool) -> Iterator[Check]:
    for seed in range(2 if quick else 40):
        random = np.random.default_rng(seed)
        family = random_family(random, 1 + seed % 4)
        policy = [random_levels(random) for _ in family.items]
        worst = worst_miss(mi.evaluate(family, policy), mi.simulate(family, policy, seed=seed))
        label = f"Random family {seed}: worst measure, in half-widths"
        yield at_most(label, EXACT, MOST_HALF_WIDTHS, worst)
    policy = [mi.CanOrder(2, 9, 15), mi.CanOrder(0, 3, 7)]
    run = mi.simulate(X_AND_Y, policy, seed=0)
    yield simulated("X and Y: cost", COMPUTED, 34.4344478424, Estimate.of(run))
    if quick:
        return
    for name, share in coverage(X_AND_Y, policy, precision=5e-3).items():
        yield between(f"X and Y, 1,000 runs: % that cover {name}", EXACT, 93, 97, share)


def worst_miss(exact: mi.Evaluation, simulated: mi.Simulation) -> float:
    """The largest distance between the two, in half-widths, over all measures.

    An event too rare to be seen much has no honest interval, so each interval is widened by
    the effect of a few such events.
    """
    worst = 0.0
    for name in MEASURES:
        miss = np.abs(getattr(exact, name) - getattr(simulated, name))
        unseen = 100 * (1 + np.abs(getattr(exact, name))) / simulated.demands
        worst = max(worst, np.max(miss / (getattr(simulated.half_width, name) + unseen)))
    return float(worst)


def coverage(family: mi.Family, policy: object, precision: float) -> dict[str, float]:
    """For each measure that varies, the percentage of 1,000 intervals that hold the exact value."""
    exact = mi.evaluate(family, policy)
    runs = [mi.simulate(family, policy, seed=seed, precision=precision) for seed in range(1000)]
    return {
        name: 100
        * float(
            np.mean(
                [
                    np.abs(getattr(run, name) - getattr(exact, name))
                    <= getattr(run.half_width, name)
                    for run in runs
                ]
            )
        )
        for name in MEASURES
        if np.all(getattr(exact, name))
    }
