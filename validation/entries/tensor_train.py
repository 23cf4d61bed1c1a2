"""The tensor train against the exact chain, and how often its estimates cover the true errors."""

from collections.abc import Iterator

import numpy as np

import mdp_inv as mi

from ..cases import four_items, twelve_items
from ..report import COMPUTED, Check, at_least, at_most, near, printed
from ..train_cases import KINDS, case_of

SEEDS = range(1500, 2700)  # the earlier ones served to choose the estimates' weights
TOLERANCES = (1e-8, 1e-6, 1e-4)
FOUR = [(18, 29, 37), (13, 21, 29), (7, 13, 24), (2, 6, 15)]
TWELVE = [
    *((9, 32, 37), (18, 40, 45), (9, 30, 37), (4, 25, 32), (9, 28, 37), (26, 43, 50)),
    *((15, 31, 46), (15, 31, 46), (24, 42, 65), (14, 30, 48), (13, 29, 50), (13, 29, 50)),
]


def checks(quick: bool) -> Iterator[Check]:
    four = mi.evaluate(four_items(25), FOUR, "tensor-train", tolerance=1e-11)
    yield near("Four items: cost", COMPUTED, 303.1568201045, four.cost, 4e-9)
    yield near("  v(33, 25, 15, 8)", COMPUTED, 50.7415598, four.value((33, 25, 15, 8)), 1e-5)
    if quick:
        return
    twelve, tops = (
        mi.evaluate(twelve_items(), TWELVE, "tensor-train", tolerance=1e-10),
        np.array(TWELVE)[:, 2],
    )
    yield printed("Twelve items: cost", COMPUTED, "2239.809997", twelve.cost)
    yield printed("  v(S − 3)", COMPUTED, "20.520", twelve.value(tops - 3))
    yield near(
        "  v(S − 12 for the last six)",
        COMPUTED,
        110.819,
        twelve.value(tops - np.repeat([0, 12], 6)),
        0.002,
    )
    yield from _calibration()


def errors_in_estimates(seed: int) -> dict[str, float]:
    """Each true error over its estimate, less the exact chain's own error."""
    _, family, policy, states, options = case_of(seed)
    tolerance = TOLERANCES[seed // len(KINDS) % len(TOLERANCES)]
    found = mi.evaluate(family, policy, "tensor-train", tolerance=tolerance, **options)
    true, details = mi.evaluate(family, policy, **options), found.details
    doubt = min(true.error_bound / true.cost, 1e-10)
    errors = {
        "cost": (abs(found.cost - true.cost) - doubt * true.cost) / found.error_estimate,
        "fill rates": (np.abs(found.fill_rate - true.fill_rate).max() - doubt)
        / details["fill_rate_error_estimate"],
    }
    if options:
        error = abs(found.discounted_cost - true.discounted_cost) - doubt * true.discounted_cost
        return errors | {"discounted cost": error / details["discounted_cost_error_estimate"]}
    error = max(abs(found.value(state) - true.value(state)) for state in states)
    return errors | {"relative values": error / details["value_error_estimate"]}


def _calibration() -> Iterator[Check]:
    errors: dict[str, list[float]] = {}
    refused = []
    for seed in SEEDS:
        try:
            for name, error in errors_in_estimates(seed).items():
                errors.setdefault(name, []).append(error)
        except (mi.ConvergenceError, mi.TooLargeError):  # by either route
            refused.append(KINDS[seed % len(KINDS)])
    source = "the exact chain"
    for name, found in errors.items():
        covered = 100 * float(np.mean(np.array(found) <= 1))
        yield at_least(f"{len(found)} families, {name}: % covered", source, 99, covered)
        yield at_most("  worst error, in estimates", source, 10, max(found))
    yield at_most("% refused", source, 5, 100 * len(refused) / len(SEEDS))
    yield at_most("  of our own policies", source, 0, refused.count("our own policies"))
