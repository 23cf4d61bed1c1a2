"""Constant demand: van Eijs (1993), Nilsson's papers I and II, and Axsäter 7.3.1."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import mdp_inv as mi

from ..pins import Pins, Published
from ..report import Check, near, printed, same

SEVEN_ITEMS = mi.beds.load("nilsson")["A=30"]
_TABLE_2_3 = {  # per cent saved by direct and by indirect grouping
    0.01: (0.28, -0.56),
    0.05: (1.78, 1.33),
    0.1: (3.66, 3.50),
    0.25: (8.87, 9.24),
    0.5: (15.76, 16.56),
    0.75: (21.24, 22.26),
    25: (69.34, 69.44),
    50: (72.73, 72.74),
    75: (73.94, 73.94),
    100: (74.59, 74.59),
    500: (76.25, 76.25),
    1000: (76.49, 76.49),
}
_TABLE_8 = (
    "The gap is in the problems with many items and a small major cost. There Goyal's original "
    "bound on the period, which van Eijs corrects, can miss the optimum and flatter a heuristic. "
    "That explains 0.4 of the 1.4 points. The rest may lie in how the problems were drawn."
)
_PART_A = (
    "Part a of table 2.3 lies 0.3 points below ours throughout, far past the sampling error. There "
    "both groupings make one group, whose saving is a closed form in the spread of the demands. So "
    "that part was probably drawn from a wider range than the one that the thesis states."
)


def checks(quick: bool) -> Iterator[Check]:
    yield from _van_eijs()
    yield from _nilsson()
    yield from _axsater()
    if not quick:
        yield from _table_2_3(Pins("constant-demand"))
        yield from _table_8(Pins("constant-demand"))


def _van_eijs() -> Iterator[Check]:
    pair = mi.ConstantDemand([400, 900], holding_costs=1, order_costs=50, major_cost=1)
    for method, multiples, cost in [
        ("cyclic", (3, 2), "505.96"),
        ("strict-cyclic", (2, 1), "508.33"),
    ]:
        found = mi.optimize(pair, method)
        yield same(f"Example 3.2: {method}", "van Eijs", multiples, found.policy.multiples)
        yield printed("  cost", "van Eijs", cost, found.cost)


def _table_2_3(pins: Pins) -> Iterator[Check]:
    random = np.random.default_rng(0)
    for ratio, figures in _TABLE_2_3.items():
        savings = []
        for _ in range(500):
            minors, rates = random.uniform(1, 5, 20), random.uniform(200, 1800, 20)
            system = mi.ConstantDemand(
                rates, holding_costs=1, order_costs=minors, major_cost=3 * ratio
            )
            alone, *joint = (
                mi.optimize(system, x).cost for x in ("independent", "bastian", "kaspi-rosenblatt")
            )
            savings.append(100 * (1 - np.array(joint) / alone))
        # Both are means of 500 random families: allow three deviations of their difference.
        means, noise = np.mean(savings, axis=0), 3 * np.std(savings, axis=0) * (2 / 500) ** 0.5
        for kind, figure, mean, within in zip(
            ("direct", "indirect"), figures, means, noise, strict=True
        ):
            label, source = f"A/a={ratio}: % saved by {kind} grouping", "van Eijs, table 2.3"
            if ratio < 1:
                yield near(label, source, figure, round(mean, 3), within + 0.005)
            else:
                yield pins.check(label, mean, Published(source, figure, _PART_A))


def nilssons_problems() -> Iterator[mi.ConstantDemand]:
    """The design of his table 8: 48,000 problems."""
    random = np.random.default_rng(0)
    ranges = [((0.5, 5), (0.2, 3)), ((5, 17.5), (0.2, 1.2))]
    for count, major, (minors, holding), _ in product(
        range(5, 35, 5), (5, 10, 15, 20), ranges, range(1000)
    ):
        yield mi.ConstantDemand(
            random.uniform(100, 100_000, count),
            order_costs=random.uniform(*minors, count),
            holding_costs=random.uniform(*holding, count),
            major_cost=major,
        )


def _goyal_1974(system: mi.ConstantDemand) -> float:
    """The best multiples for any period down to the shortest of the items' own cycles."""
    holding = system.rates * system.holding_costs
    own = np.sqrt(2 * system.order_costs / holding)
    k = np.arange(1, own.max() / own.min() + 1)
    changes = np.outer(own, (k * (k + 1)) ** -0.5)
    periods = np.append(changes[changes > own.min()] * (1 + 1e-9), own.min())
    multiples = np.maximum(np.ceil(np.sqrt(0.25 + (own / periods[:, None]) ** 2) - 0.5), 1)
    ordering = system.major_cost + (1 / multiples) @ system.order_costs
    return float(np.sqrt(2 * ordering * (multiples @ holding)).min())


def _nilsson() -> Iterator[Check]:
    source, found = "Nilsson, paper I", mi.optimize(SEVEN_ITEMS, "nilsson")
    yield same("Seven items", source, (1, 1, 1, 2, 2, 3, 3), found.policy.multiples)
    theirs = {key: f"{x:.2f}" for key, x in mi.beds.load("nilsson").published["A=30"].items()}
    steps = ("1757.13", "1677.19", "1672.65", theirs["nilsson"])
    for cost, step in zip(steps, found.history, strict=True):
        yield printed(f"  at {step.policy.multiples}", source, cost, step.cost)
    yield printed(
        "  the optimum", source, theirs["cyclic"], mi.optimize(SEVEN_ITEMS, "cyclic").cost
    )
    for multiples, shifted in [((1, 2, 3, 4, 6), 3), ((1, 2, 3, 5, 6), 4)]:
        system = mi.ConstantDemand([1] * 5, holding_costs=1, order_costs=1, major_cost=1)
        details = mi.optimize(system, "levelled", policy=mi.Cyclic(1, multiples)).details
        peaks = (details["peak_by_shifts"], details["peak"])
        yield same(
            f"Peak of {multiples}: shifted, and delayed", "Nilsson, paper II", (shifted, 3), peaks
        )


def _axsater() -> Iterator[Check]:
    system = mi.ConstantDemand(
        [5000, 1000, 700, 100], holding_costs=10, order_costs=50, major_cost=300
    )
    found, best = mi.optimize(system, "iterative"), mi.optimize(system, "powers-of-two")
    yield printed("Example 7.2: cost", "Axsäter", "8082.9", found.cost)
    yield printed("  lower bound", "Axsäter", "8069.0", found.details["lower_bound"])
    yield printed("Example 7.3: lower bound", "Axsäter", "8081.1", best.details["lower_bound"])
    yield printed(
        "  at base 1", "Axsäter", "8112.5", mi.optimize(system, "powers-of-two", base=1).cost
    )
    yield printed("  at the best base", "Axsäter", "8096.3", best.cost)


def _table_8(pins: Pins) -> Iterator[Check]:
    costs = np.array(
        [
            (mi.optimize(own, "nilsson").cost, mi.optimize(own, "cyclic").cost, _goyal_1974(own))
            for own in nilssons_problems()
        ]
    )
    for label, best in [("the optimum", costs[:, 1]), ("Goyal's of 1974", costs[:, 2])]:
        errors = np.maximum(100 * (costs[:, 0] / best - 1), 0)
        for name, figure, ours in [
            ("% that reach it", 92.9, 100 * np.mean(errors < 1e-10)),
            ("mean error, %", 0.009, errors.mean()),
            ("worst error, %", 1.49, errors.max()),
        ]:
            published = Published("Nilsson, table 8", figure, _TABLE_8)
            yield pins.check(f"48,000 problems against {label}: {name}", ours, published)
