"""The look-ahead rule and the bound by groups: the two sides of the bracket on the optimum."""

from collections.abc import Iterator

import numpy as np

import mdp_inv as mi

from ..cases import four_items, random_family, twelve_items
from ..pins import Pins
from ..report import COMPUTED, Check, Estimate, at_least, at_most, between, simulated

FAMILIES = 60


def checks(quick: bool) -> Iterator[Check]:
    four = mi.optimize(four_items(25), "look-ahead").cost
    yield between("Four items, A=25: the rule", "the optimum; a prototype", 301.017, 302.6, four)
    singles = mi.lower_bound(twelve_items(), 1).cost
    yield between("Twelve items: the bound by single items", COMPUTED, 2047.6, 2047.7, singles)
    if not quick:
        yield from _twelve()
        yield from _gaps(Pins("look-ahead"))


def _twelve() -> Iterator[Check]:
    found = mi.optimize(twelve_items(), "look-ahead")
    run = mi.simulate(twelve_items(), found.policy, seed=1, precision=1e-4)
    own_width = 2 * found.details["cost_half_width"]
    yield simulated(
        "  the rule's own figure", "simulate", found.cost, Estimate.of(run), slack=own_width
    )
    yield at_most("  the rule", COMPUTED, 2231.5, run.cost + run.half_width.cost)
    bound = mi.lower_bound(twelve_items(), 4).cost
    yield between("  the bound by fours", COMPUTED, 2161.9, run.cost, bound)


def _gaps(pins: Pins) -> Iterator[Check]:
    """Every cost is exact, so the gaps are too."""
    random, gaps = np.random.default_rng(15), []
    for number in range(FAMILIES):
        family = random_family(random, 2 + number % 3)
        rule = mi.optimize(family, "look-ahead").policy
        policies = (rule, mi.optimize(family, "renewal").policy)
        costs = [mi.evaluate(family, policy).cost for policy in policies]
        best = mi.optimize(family, "optimal").cost
        gaps.append(100 * (np.array([*costs, mi.lower_bound(family, 2).cost]) / best - 1))
    rule, renewal, bound = np.transpose(gaps)
    for name, own in (("look-ahead", rule), ("renewal", renewal)):
        yield pins.check(f"{FAMILIES} families: mean gap of {name}, %", own.mean())
        yield pins.check(f"{FAMILIES} families: worst gap of {name}, %", own.max())
    yield at_least("  the rule's least gap", "the optimum", -1e-9, rule.min())
    yield at_most("  its worst excess, %", "renewal", 1e-9, (rule - renewal).max())
    yield at_most("  the bound's worst excess, %", "the optimum", 0, bound.max())
