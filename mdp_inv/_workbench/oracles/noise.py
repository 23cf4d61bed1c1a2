"""How far a simulated estimate may be from the truth, at a stated chance of a false alarm.

The chance is divided among the cases of a suite, and a case's part among its estimates. By
Bonferroni's inequality it then holds for the whole suite, however the estimates are related.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mdp_inv._support.arrays import Floats

FALSE_ALARM = 1e-3
SUITE_CASES = 200  # the least that share the chance, so that a case can be judged by itself
FEWEST_RUNS = 10  # behind a half-width, where the result does not say
_SHARES = ("fill_rate", "stationary")
_LEAST_SPREAD = 0.1  # of one observation, over the mean. It tells a run's length from its precision
_NO_NOISE = 1e-3  # what a run that shows no noise at all is held to


class Estimate(NamedTuple):
    expected: Floats
    obtained: Floats
    width: Floats  # half that of a 95 % interval


def allowances(estimates: Mapping[str, Estimate], runs: int, chance: float) -> dict[str, Floats]:
    """For each entry of each field, the difference that noise explains."""
    from scipy.special import stdtrit

    chance /= sum(own.expected.size for own in estimates.values())
    # A half-width is an estimate too, so the far tail is Student's and not the normal one.
    widths = float(stdtrit(runs - 1, chance / 2) / stdtrit(runs - 1, 0.025))
    scales = {x: 1 if x in _SHARES else np.abs(own.expected) for x, own in estimates.items()}
    shown = (own.width / np.where(scales[x], scales[x], np.inf) for x, own in estimates.items())
    precision = max(float(own.max()) for own in shown)
    # With no spread to go by, an entry is held to the precision of the rest of its run.
    unseen = widths * precision or _NO_NOISE
    seldom = min(-math.log(chance) * (precision / 2 / _LEAST_SPREAD) ** 2, unseen)
    found = {}
    for name, (expected, obtained, width) in estimates.items():
        allowed = widths * width
        if name in _SHARES:  # a run that met a rare event too seldom also finds too little spread
            seen = np.fmax(obtained * (1 - obtained), np.maximum(width, 1e-100))
            allowed = allowed * np.sqrt(np.maximum(expected * (1 - expected) / seen, 1))
        least = np.where(width > 0, 0 if name.endswith("cost") else seldom, unseen)
        found[name] = np.maximum(allowed, least * scales[name])
    return found
