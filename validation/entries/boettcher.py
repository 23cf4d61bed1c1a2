"""Dual sourcing: the 48 optima of Böttcher, Asikis and Fragkos (2023), and the four rules.

Their program prints the mean over its states of the cost of n periods, divided by n. That is
g + K/n, where g is the optimum of its model, and it stops when a step gains less than 1e-8. The
logs with b = 95 and 495 and demand up to 8 are those of a model with no order above 5, whose g is
higher. K depends on the box, which is here that of their recursion_numba.py.
"""

import math
from collections.abc import Iterator

import numpy as np

import mdp_inv as mi

from ..reference.dual_sourcing import Case, finite_horizons
from ..report import COMPUTED, Check, between, near, printed

SOURCE = "Böttcher et al. (2023), in their logs"
_OPTIMA = {  # by b, and then by the largest demand
    "L=2,premium=5": "39.444444 71.010256 16.769802 32.271577 16.769802 32.271577",
    "L=2,premium=10": "43.975000 80.547992 19.733333 37.234829 19.733333 37.832435",
    "L=2,premium=20": "49.325714 90.955519 22.824000 41.634780 23.071429 43.763059",
    "L=3,premium=5": "39.478673 71.194411 16.876720 32.603866 16.876720 32.603866",
    "L=3,premium=10": "44.572891 81.387148 20.341051 38.607152 20.341051 38.890000",
    "L=3,premium=20": "50.883977 93.685311 24.295268 44.442043 24.335610 46.198790",
    "L=4,premium=5": "16.893051 32.709996 16.893051 32.709996",
    "L=4,premium=10": "20.612232 39.247569 20.612232 39.344827",
    "L=4,premium=20": "25.021978 46.015840 25.039782 47.524004",
}
_METHODS = ("capped-dual-index", "dual-index", "single-index", "base-surge")
_RULES = {
    "L=2,premium=5,b=495,largest=4": "16.78241 17.02206 18.00000 16.90305",
    "L=3,premium=10,b=495,largest=4": "20.46566 21.13530 25.00000 21.90305",
}
_LOGS = {  # by the number of periods
    "L=2,premium=5,b=495,largest=8": {101: "54.298", 1001: "35.028", 10001: "33.082"},
    "L=4,premium=5,b=495,largest=8": {101: "123.269", 1001: "42.917", 10001: "34.802"},
}
_SHORTEST_LOG = 60_000  # periods; the logs of the largest cases end before the program would


def checks(quick: bool) -> Iterator[Check]:
    bed = mi.beds.load("boettcher")
    figures = " ".join(_OPTIMA.values()).split()
    for (name, system), figure in zip(bed.items(), figures, strict=True):
        if quick and name not in (*_RULES, next(iter(_LOGS))):
            continue
        cost = mi.optimize(system, "optimal").cost
        yield printed(name, COMPUTED, figure, cost)
        chances = system.demand.pmf.probabilities.tolist()
        case = Case(
            chances, system.holding_cost, system.backorder_cost, system.lead_time, system.premium
        )
        if not quick:
            largest = len(chances) - 1
            wide = range(-3 * largest, (case.lead_time + 4) * largest)
            gain, _ = _gain_and_offset(case, wide, 3 * largest, largest + 2)
            yield near("  on a wide box", COMPUTED, gain, cost, 1e-8)
        for method, own in zip(_METHODS, _RULES.get(name, "").split(), strict=False):
            yield printed(f"  {method}", COMPUTED, own, mi.optimize(system, method).cost)
        if bed.published[name]:
            yield from _as_logged(name, case, bed.published[name]["optimal"])


def _as_logged(name: str, case: Case, logged: float) -> Iterator[Check]:
    largest, lead, high_service = len(case.chances) - 1, case.lead_time, case.backorder_cost > 85
    stocks = range(-largest * lead, (lead + 1) * (largest + 1) + largest + 1)
    most = min(largest, 5) if high_service else largest
    gain, offset = _gain_and_offset(case, stocks, most, most)
    offset += 1  # their values start at 1
    for periods, figure in _LOGS.get(name, {}).items():
        yield printed(f"  their estimate at n={periods}", SOURCE, figure, gain + offset / periods)
    last = gain + math.sqrt(1e-8 * offset)
    if not high_service or (lead, largest) == (2, 8):
        yield printed("  their last estimate", SOURCE, f"{logged:.3f}", last)
    elif largest == 4:
        yield between("  their last figure, on some smaller box", SOURCE, gain, last + 5e-4, logged)
    else:
        longest = gain + offset / _SHORTEST_LOG
        yield between("  their last figure, at an earlier n", SOURCE, last - 5e-4, longest, logged)


def _gain_and_offset(case: Case, stocks: range, most_rush: int, most: int) -> tuple[float, float]:
    """g and K, where the mean cost of n periods tends to gn + K."""
    means: list[float] = []
    for values in finite_horizons(case, stocks, most_rush, most):
        means.append(float(values[np.isfinite(values)].mean()))
        if len(means) > 10 and np.ptp(gains := np.diff(means[-6:])) < 1e-10:
            break
    return float(gains[-1]), means[-1] - len(means) * float(gains[-1])
