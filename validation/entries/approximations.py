"""Each approximation against the exact chain, and each method's true cost, on seeded families."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import mdp_inv as mi

from ..cases import random_family
from ..report import Check, at_most, shown

FAMILIES = 240
_APPROXIMATIONS = ("poisson", "erlang", "renewal")
_CAN_ORDER = ("independent", "federgruen", "erlang", "compensation", "van-eijs", "renewal")
_SOURCE = "the exact chain"
_DESIGN = (
    f"{FAMILIES} families of two to four items; every fourth has fill-rate targets. Errors are "
    "those of the cost, at the policies of federgruen, erlang, compensation and renewal. True "
    "costs are set against the cheapest can-order policy found, among those that meet the targets."
)


def family_of(seed: int) -> mi.Family:
    random = np.random.default_rng(seed)
    targets = {
        "fill_rate": random.choice([0.9, 0.95, 0.99]),
        "backorder_cost": 0,
        "shortage_cost": 0,
    }
    return random_family(random, 2 + seed % 3, **(targets if seed % 4 == 3 else {}), unit_cost=0)


def checks(quick: bool) -> Iterator[Check]:
    errors, excess = defaultdict(list), defaultdict(list)
    for seed in range(FAMILIES):
        family = family_of(seed)
        rows = mi.compare(family, [*_CAN_ORDER, "RS", "QS", "PsS"], optimal=False, progress=False)
        for method in ("federgruen", "erlang", "compensation", "renewal"):
            policy = rows[method].policy
            exact = mi.evaluate(family, policy, "joint").cost
            for name in _APPROXIMATIONS:
                errors[name].append(100 * abs(mi.evaluate(family, policy, name).cost / exact - 1))
        meeting = {row.method: row.true_cost for row in rows if row.meets_targets}
        best = min(cost for method, cost in meeting.items() if method in _CAN_ORDER)
        for method, cost in meeting.items():
            excess[method].append(100 * (cost / best - 1))
    for name, values in errors.items():
        figures = f"mean {np.mean(values):.3f}, worst {max(values):.2f}"
        yield shown(f"Error of {name!r}, %", _SOURCE, "", figures, _DESIGN)
    for method, values in excess.items():
        figures = f"mean {np.mean(values):.2f}, worst {max(values):.2f}"
        missed = f"; {FAMILIES - len(values)} miss a target" * (len(values) < FAMILIES)
        yield shown(f"True cost of {method!r}, % above the best", _SOURCE, "", figures + missed)
    yield at_most("Renewal's mean error, %", _SOURCE, 0.15, float(np.mean(errors["renewal"])))
    yield at_most("Renewal's policy is beaten by, %", _SOURCE, 0.3, max(excess["renewal"]))
    yield at_most("Renewal's policy misses a target", _SOURCE, 0, FAMILIES - len(excess["renewal"]))
