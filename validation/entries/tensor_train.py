"""The tensor train against the full and the lumped chain, and how often its estimate covers."""

import math
from collections.abc import Iterator

import numpy as np

import mdp_inv as mi

from ..cases import four_items, random_item, twelve_items
from ..report import COMPUTED, Check, at_least, at_most, near, printed

FAMILIES = 600
TOLERANCES = (1e-4, 1e-6, 1e-8)
KINDS = ("plain", "c near s", "slow mixing", "packs", "one dominant item")
FOUR = [(18, 29, 37), (13, 21, 29), (7, 13, 24), (2, 6, 15)]
TWELVE = [
    *((9, 32, 37), (18, 40, 45), (9, 30, 37), (4, 25, 32), (9, 28, 37), (26, 43, 50)),
    *((15, 31, 46), (15, 31, 46), (24, 42, 65), (14, 30, 48), (13, 29, 50), (13, 29, 50)),
]

Case = tuple[mi.Family, list[tuple[int, int, int]]]


def case_of(seed: int) -> Case:
    """Odd seeds have two to six unlike items. Even ones have 7 to 30, of one or two sorts."""
    random, kind = np.random.default_rng([15, seed]), KINDS[seed // 2 % len(KINDS)]
    counts = [1] * int(random.integers(2, 7)) if seed % 2 else [int(random.integers(7, 31))]
    if not seed % 2 and (kind in ("slow mixing", "one dominant item") or random.random() < 0.3):
        counts = [1, counts[0] - 1]
    widest = round(2e5 ** (1 / len(counts))) if seed % 2 else 2
    while not seed % 2 and math.comb(counts[-1] + widest, widest) < 3e4:
        widest += 1
    items, policy = [], []
    for sort, count in enumerate(counts):
        span = int(random.integers(max(min(widest, 40) // 2, 2), min(widest, 40) + 1))
        keep, rate = int(random.integers(1, span + 1)), span * random.uniform(0.3, 1)
        sizes = {1: 1.0} if random.random() < 0.5 else {1: 0.6, 2: 0.25, 4: 0.15}
        if kind == "c near s":
            keep = max(span - int(random.integers(1, 3)), 1)
        elif kind == "slow mixing":
            rate, keep = (rate * 30, keep) if sort == 0 else (rate, max(span - 2, 1))
        elif kind == "packs":
            sizes = [{2: 1.0}, {3: 1.0}, {2: 0.5, 6: 0.5}][random.integers(3)]
        elif kind == "one dominant item" and sort == 0:
            rate *= 6
        s = int(random.integers(-1, 5))
        items += [random_item(random, demand=mi.CompoundPoisson(rate, sizes))] * count
        policy += [(s, s + span - keep, s + span)] * count
    return mi.Family(items, major_cost=random.uniform(5, 60)), policy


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


def _calibration() -> Iterator[Check]:
    errors, estimates, fills = np.empty((3, FAMILIES))
    tolerances = np.resize(TOLERANCES, FAMILIES)
    for seed, tolerance in enumerate(tolerances):
        family, policy = case_of(seed)
        true = mi.evaluate(family, policy, "joint")
        found = mi.evaluate(family, policy, "tensor-train", tolerance=tolerance)
        errors[seed] = abs(found.cost / true.cost - 1)
        estimates[seed] = (found.error_estimate or 0) / true.cost
        fills[seed] = np.abs(found.fill_rate - true.fill_rate).max()
    source, covered = "the joint chain", 100 * float(np.mean(errors <= estimates))
    yield at_least(f"{FAMILIES} families: % that the estimate covers", source, 99, covered)
    yield at_most("  worst error, in tolerances", source, 1, (errors / tolerances).max())
    yield at_most("  worst fill rate, in their roots", source, 1, (fills / tolerances**0.5).max())
