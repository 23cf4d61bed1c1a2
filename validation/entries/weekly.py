"""The weekly, discounted benchmark of Ata, van Eekelen and Zhong, and the discounted simulator."""

import math
from collections.abc import Iterator

import numpy as np

import mdp_inv as mi

from ..cases import X_AND_Y, X
from ..pins import Pins, Published
from ..report import COMPUTED, Check, at_least, at_most, between, printed

BED = "ata-van-eekelen-zhong"
SOURCE = "Ata, van Eekelen and Zhong"
QUICK_CASES = ("2D_CaseMMM",)
COUNTED = -math.expm1(-0.05 * 10_001 / 52)  # their runs end after week 10,000
# Their independent (s, S) tunes the share of A that an item plans for, which is our PsS.
CLASSES = {
    "RS": ("RS", {}),
    "QS": ("QS", {}),
    "can-order": ("renewal", {}),
    "independent-sS": ("PsS", {"every": 1}),
}
RUNS = 1000
_NOISE = "Ours is exact and theirs simulated. Of 172 such figures, about four lie so far by chance."


def checks(quick: bool) -> Iterator[Check]:
    bed = mi.beds.load(BED)
    tops = [11, 10, 11, 11, 11, 6, 6, 6, 8, 6, 6, 6]
    policy = mi.Periodic([(-1 - (i > 0), S - 1, S) for i, S in enumerate(tops)], 1 / 52)
    exact = mi.evaluate(bed["12D_CaseLLM"], policy, discount_rate=0.05)
    yield printed(
        "12D_CaseLLM, every item joins", COMPUTED, "7206.0638", exact.discounted_cost or 0
    )
    wins = 0
    for case in QUICK_CASES if quick else bed:
        family, row = bed[case], bed.published[case]
        rule = mi.optimize(family, "look-ahead", **bed.settings).policy
        learned, noise = row["learned"], row["learned.standard_error"]
        precision = max(noise / learned, 2e-2 if quick else 5e-4)
        run = mi.simulate(family, rule, discount_rate=0.05, seed=99, precision=precision)
        cost, error = run.discounted_cost or 0, (run.half_width.discounted_cost or 0) / 2
        errors = (COUNTED * cost - learned) / math.hypot(noise, error)
        wins += errors < -2
        yield at_most(
            f"{case}: {cost:.1f} ±{error:.1f} over the network, in errors", SOURCE, 2, errors
        )
        for column, (method, options) in CLASSES.items():
            own = mi.optimize(family, method, **bed.settings, **options).discounted_cost or 0
            excess = (COUNTED * own - row[column]) / row[f"{column}.standard_error"]
            if (case, method) == ("2D_CaseMLM", "RS"):
                yield Pins("weekly").check(
                    f"{case}, RS", own, Published(SOURCE, row[column], _NOISE)
                )
                continue
            yield at_most(f"  {method}, {own:.1f}, over theirs", SOURCE, 2, excess)
    if not quick:
        yield at_least("Cases where the rule beats the network", SOURCE, 25, wins)
        yield from _coverage()


def _coverage() -> Iterator[Check]:
    for label, system, policy, rate in [
        ("one item", X, mi.SS(2, 12, 0.5), 1.0),
        ("a family", X_AND_Y, mi.Periodic([(2, 9, 15), (0, 3, 7)], 0.5), 0.2),
    ]:
        exact = mi.evaluate(system, policy, discount_rate=rate).discounted_cost or 0
        runs = [
            mi.simulate(system, policy, discount_rate=rate, seed=2 * x, precision=0.01)
            for x in range(RUNS)
        ]
        held = [
            abs((x.discounted_cost or 0) - exact) <= (x.half_width.discounted_cost or 0)
            for x in runs
        ]
        yield between(
            f"The discounted interval's coverage, {label}, %",
            "exact",
            93,
            97,
            100 * float(np.mean(held)),
        )
