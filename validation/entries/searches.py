"""Five searches against brute force over their own class of policy, on seeded small families."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

import mdp_inv as mi

from ..reference import searches
from ..report import Check, at_most, near, same

FAMILIES = 200
MOST_EXCESS = 0.3  # per cent
_QUICK_SEEDS = (0, 1, 3)
_MOST_SHAPES = 60_000
_PACKS = ({2: 1}, {3: 1}, {6: 1}, {1: 0.6, 4: 0.4}, {2: 0.7, 4: 0.3}, {1: 0.8, 2: 0.2})
_SOURCE = "brute force"


def small_family(seed: int) -> mi.Family:
    """Odd seeds have fill-rate targets, every third has packs, and a quarter has three items."""
    random = np.random.default_rng([13, seed])

    def item(index: int) -> mi.Item:
        rate = math.exp(random.uniform(math.log(0.05), math.log(6)))
        packed = seed % 3 == 0 and (index == 0 or random.random() < 0.5)
        return mi.Item(
            mi.CompoundPoisson(rate, _PACKS[random.integers(len(_PACKS))] if packed else {1: 1}),
            holding_cost=random.choice([0.5, 1, 2, 4, 8]),
            order_cost=random.choice([0, 1, 3, 10]),
            lead_time=random.choice([0, 0.5, 1, 2]),
            backorder_cost=0 if seed % 2 else random.choice([1, 5, 20, 50]),
            fill_rate=random.choice([0.6, 0.8, 0.9, 0.95, 0.99]) if seed % 2 else None,
        )

    while True:
        items = [item(index) for index in range(3 if seed % 8 >= 6 else 2)]
        family = mi.Family(items, major_cost=random.choice([2, 5, 10, 20, 50]))
        spans = map(len, searches.longest_spans(family))
        if math.prod(count * (count + 1) // 2 for count in spans) <= _MOST_SHAPES:
            return family


def meets_targets(family: mi.Family, result: mi.Evaluation) -> bool:
    targets = [item.fill_rate or 0 for item in family.items]
    return bool(np.all(result.fill_rate >= np.subtract(targets, 1e-9)))


def _cheapest_can_order(family: mi.Family, all_join: bool) -> searches.Found:
    """A policy that meets its targets in the decomposition alone is no rival."""
    ranked = islice(searches.ranked_can_order(family, all_join), 1000)
    return next(x for x in ranked if meets_targets(family, mi.evaluate(family, x.policy)))


BRUTE_FORCE: dict[str, Callable[[mi.Family], searches.Found]] = {
    "RS": partial(searches.cheapest_periodic, every_review=True),
    "PsS": partial(searches.cheapest_periodic, every_review=False),
    "QS": searches.cheapest_total_demand,
    "van-eijs": partial(_cheapest_can_order, all_join=True),
    "renewal": partial(_cheapest_can_order, all_join=False),
}


def checks(quick: bool) -> Iterator[Check]:
    families = [small_family(seed) for seed in (_QUICK_SEEDS if quick else range(FAMILIES))]
    for method, brute_force in BRUTE_FORCE.items():
        excess, errors, missed = [], [], 0
        for family in families:
            found, best = mi.optimize(family, method), brute_force(family)
            model = "renewal" if method == "renewal" else "exact"
            excess.append(100 * (found.cost / best.cost - 1))
            errors.append(abs(mi.evaluate(family, best.policy, model).cost / best.cost - 1))
            missed += not meets_targets(family, mi.evaluate(family, found.policy))
        label = f"{method} on {len(families)} families: worst excess, %"
        yield at_most(label, _SOURCE, MOST_EXCESS, max(excess))
        yield near(
            "  our cost of its policies, worst relative error", _SOURCE, 0, max(errors), 1e-4
        )
        yield same("  policies that truly miss a target", "the exact chain", 0, missed)
