"""The analyses in doubles against the oracles' fractions and 50 digits, on five seeded suites."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

import mdp_inv as mi
from mdp_inv._workbench.oracles.suite import entries, suites

from ..report import Check, at_most, same

SEEDS = range(5)


def in_doubles(system: Any, policy_or_discount: Any) -> Any:
    if not isinstance(system, mi.MDP):
        return mi.evaluate(system, policy_or_discount)
    found = mi.solve(system, policy_or_discount)
    if found.gain is None:
        return {"cost": found.values}
    return {
        "cost": found.gain,
        "relative_values": found.values,
        "stationary": found.chain.stationary,
    }


def exact_values(texts: Any) -> list[Fraction]:
    return [Fraction(text) for text in np.ravel(texts)]


def checks(quick: bool) -> Iterator[Check]:
    ratios, counts, digits_off = defaultdict[str, float](float), defaultdict[str, int](int), [0.0]
    kinds = ["item"] if quick else list(suites())
    for seed in SEEDS[: 1 if quick else None]:
        suite = mi.oracle(seed=seed, digits=50, kinds=kinds)
        results = {name: in_doubles(*entry) for name, *entry in entries(seed, kinds)}
        cases = {case["id"]: case for case in suite["cases"]}
        for own in mi.testing.check(suite, results).differences:
            source = (
                "fractions" if own.field in cases[own.case].get("fractions", {}) else "50 digits"
            )
            label = f"{own.case.partition('/')[0]}, against {source}"
            ratios[label], counts[label] = max(ratios[label], own.ratio), counts[label] + 1
        for case in cases.values():
            for field, texts in case.get("fractions", {}).items():
                pairs = zip(exact_values(texts), exact_values(case["digits"][field]), strict=True)
                digits_off += [float(abs(x - y) / (abs(x) or 1)) for x, y in pairs]
    for label, ratio in sorted(ratios.items()):
        yield at_most(
            f"Doubles, in tolerances: {label} ({counts[label]} fields)", "the oracles", 1, ratio
        )
    yield at_most("50 digits against fractions, relative", "the oracles", 5e-50, max(digits_off))
    example = cases["item/axsater-example-5.5"]["fractions"]["stationary"]
    yield same("Example 5.5", "Axsäter (2006)", ["1/3", "2/9", "4/9"], example)
