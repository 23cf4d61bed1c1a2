"""Each approximation against the exact chain, and each method's true cost, on seeded families.

Errors are those of the cost, at four methods' policies. An excess is a method's true cost over the
cheapest can-order policy found, among those that meet the targets.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import mdp_inv as mi

from ..cases import random_family
from ..pins import Pins
from ..reference.chains import family_chain
from ..report import Check, at_most, near, same

FAMILIES = 240
_APPROXIMATIONS = ("poisson", "erlang", "renewal")
_CAN_ORDER = ("independent", "federgruen", "erlang", "compensation", "van-eijs", "renewal")
_SOURCE = "the exact chain"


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
    count, pins = 4 if quick else FAMILIES, Pins("approximations")
    for seed in range(count):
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
        if seed < 2:
            policy = rows["renewal"].policy
            dense = family_chain(family, policy).cost
            yield near(
                f"Family {seed}: true cost", "a dense solve", dense, meeting["renewal"], 1e-8
            )
    yield at_most("Renewal's mean error, %", _SOURCE, 0.15, float(np.mean(errors["renewal"])))
    yield at_most("Renewal's policy is beaten by, %", _SOURCE, 0.3, max(excess["renewal"]))
    yield same("Renewal's policy misses a target", _SOURCE, 0, count - len(excess["renewal"]))
    if quick:
        return
    for kind, table in (("error", errors), ("excess", excess)):
        for name, values in table.items():
            yield pins.check(f"{name}: mean {kind}, %", float(np.mean(values)), within=1e-3)
            yield pins.check(f"{name}: worst {kind}, %", max(values), within=1e-3)
    for name, values in excess.items():
        yield pins.check(f"{name}: families where it misses a target", count - len(values))
