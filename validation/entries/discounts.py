"""CAN+ and the Miltenburg system: van Eijs (1993), tables 4.2, 5.1 and 5.7. All are simulated."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from scipy import stats

import mdp_inv as mi

from ..pins import Pins, Published
from ..report import Check, Estimate, simulated

_TABLE_4_1 = [  # h, w, a, λ, s, c, S
    (2.50, 5.00, 15, 15, 38, 84, 118),
    (1.50, 4.00, 15, 10, 19, 63, 99),
    (0.75, 3.75, 15, 12, 15, 76, 131),
    (1.25, 2.50, 15, 10, 19, 65, 104),
    (1.75, 7.50, 15, 5, 11, 40, 63),
    (1.50, 3.50, 30, 12, 23, 66, 122),
    (0.25, 1.00, 30, 7, 0, 55, 158),
    (0.75, 3.00, 30, 9, 17, 61, 129),
    (0.50, 2.50, 30, 15, 23, 91, 197),
    (4.25, 20.0, 30, 2, 8, 21, 35),
    (5.50, 30.0, 45, 2, 11, 22, 37),
    (0.25, 1.00, 25, 10, 0, 67, 180),
    (0.75, 4.00, 25, 10, 20, 68, 133),
    (0.50, 2.50, 25, 8, 1, 55, 126),
    (0.25, 1.25, 45, 5, 0, 28, 135),
]
_TABLE_4_2 = {  # CAN and CAN+, at discounts of 3, 5, 10 and 20 %
    1500: [(1357.12, 1352.01), (1303.68, 1293.05), (1171.21, 1134.53), (906.14, 817.59)],
    2000: [(1384.81, 1368.35), (1345.90, 1315.48), (1254.90, 1171.88), (1071.98, 864.64)],
    2500: [(1408.86, 1390.13), (1392.07, 1347.88), (1344.61, 1215.95), (1252.76, 929.05)],
}
_TABLE_5_1 = {  # CAN+ and Miltenburg for family 1, then for family 2
    (0, 40): (15.5, 17.1, 19.2, 23.1),
    (0, 60): (16.5, 17.1, 19.2, 23.1),
    (0, 100): (17.2, 19.4, 19.4, 26.0),
    (2, 40): (19.8, 19.2, 20.0, 22.5),
    (2, 60): (20.5, 19.2, 22.2, 22.5),
    (2, 100): (21.1, 20.8, 24.7, 24.6),
    (20, 40): (38.0, 35.4, 35.7, 33.2),
    (20, 60): (38.0, 35.4, 35.7, 33.2),
    (20, 100): (38.0, 35.4, 35.7, 33.2),
}
_TABLE_5_6 = [  # h, w, λ, s, c, S
    (0.09, 0.45, 40.63, 0, 58, 328),
    (7.28, 36.41, 4.09, 0, 3, 13),
    (8.43, 42.17, 34.68, 7, 20, 46),
    (0.89, 4.46, 4.24, 0, 6, 35),
    (0.89, 4.46, 4.24, 0, 6, 35),
    (7.28, 36.41, 4.09, 0, 3, 13),
    (0.89, 4.46, 4.24, 0, 6, 35),
    (0.78, 3.92, 28.78, 0, 26, 103),
    (7.28, 36.41, 4.09, 0, 3, 13),
    (7.28, 36.41, 4.09, 0, 3, 13),
]
_TABLE_5_7 = {  # CAN+ and Miltenburg, at discounts of 5, 10 and 20 %
    1500: [(764, 1010), (649, 878), (430, 704)],
    2000: [(764, 1012), (661, 882), (440, 706)],
    2500: [(790, 1020), (694, 886), (474, 699)],
    3000: [(830, 1006), (769, 885), (615, 710)],
    3500: [(853, 1010), (800, 900), (682, 703)],
}
_SIZES = (
    "Table 4.2: a customer takes 1 plus a negative binomial number of units with the printed r=30 "
    "and p=0.85, which is 6.29 on average. The printed mean of 3.83 fits neither those parameters "
    "nor the table: the family would spend 1,962 per unit of time, yet the table's cost falls by "
    "up to 3,169 times the discount."
)
_BANDWIDTH = 4  # of the 95 % intervals of table 4.2
_LEVELS = (
    "Table 5.1 does not print its can-order levels. Ours are the cheapest in Federgruen's model, "
    "where the thesis used a Lagrange multiplier."
)
_UPPER = (
    "Table 5.7 differs where the threshold is high. The likely causes are how far an item may be "
    "raised, and the usual terms, which we fix and the thesis updates after each order."
)
_MILTENBURG = (
    "Miltenburg: the formulas for the order value and its allocation are our own derivation from "
    "the thesis's text. We allocate exactly, where the thesis interpolates."
)


def _run(family: mi.Family, threshold: float, share: float, policy: Any) -> mi.Simulation:
    contract = mi.Contract(family, mi.Discount({threshold: share}))
    return mi.simulate(contract, policy, seed=0, precision=2e-3)


def _beside(label: str, ours: Estimate, table: str, figure: float, reason: str) -> Check:
    """The thesis's own runs are short, so agreement is within 1 %."""
    published = Published(f"van Eijs, table {table}", figure, reason)
    return Pins("discounts").beside(label, ours, published, within=0.01 * figure)


def fifteen_items() -> tuple[mi.Family, list[Any]]:
    sizes = stats.nbinom(30, 0.85, loc=1)
    items = [
        mi.Item(
            mi.CompoundPoisson(rate, sizes),
            holding_cost=h,
            unit_cost=w,
            order_cost=a,
            lead_time=0.25,
        )
        for h, w, a, rate, *_ in _TABLE_4_1
    ]
    return mi.Family(items, major_cost=75), [row[4:] for row in _TABLE_4_1]


def checks(quick: bool) -> Iterator[Check]:
    yield from islice(_table_4_2(), 2 if quick else None)
    if not quick:
        yield from _tables_5_1_and_5_7()


def _table_4_2() -> Iterator[Check]:
    family, levels = fifteen_items()
    for threshold, rows in _TABLE_4_2.items():
        for share, (plain, plus) in zip((0.03, 0.05, 0.1, 0.2), rows, strict=True):
            run = _run(family, threshold, share, mi.Enlarged(levels))
            for name, detail, figure in [
                ("CAN", "plain_relevant_cost", plain),
                ("CAN+", "relevant_cost", plus),
            ]:
                label = f"{name} at {threshold}, {share:.0%}"
                ours = Estimate.of(run, detail)
                found = simulated(label, "van Eijs, table 4.2", figure, ours, slack=_BANDWIDTH)
                yield replace(found, remark=_SIZES)


def _tables_5_1_and_5_7() -> Iterator[Check]:
    for column, (count, rate, minor) in enumerate([(5, 10, 2), (10, 5, 1)]):
        item = mi.Item(
            mi.Poisson(rate),
            holding_cost=0.25,
            unit_cost=1,
            order_cost=minor,
            lead_time=0.25,
            fill_rate=0.97,
        )
        for (ratio, threshold), figures in _TABLE_5_1.items():
            family = mi.Family([item] * count, major_cost=ratio * minor)
            policy = mi.Enlarged(mi.optimize(family, "federgruen").policy)
            label = f"family {column + 1}, A/a={ratio}, {threshold}"
            yield from _both(
                label, "5.1", figures[2 * column :][:2], family, threshold, 0.1, policy
            )
    items = [
        mi.Item(
            mi.Poisson(rate),
            holding_cost=h,
            unit_cost=w,
            order_cost=80,
            lead_time=0.25,
            fill_rate=0.95,
        )
        for h, w, rate, *_ in _TABLE_5_6
    ]
    family, policy = mi.Family(items, major_cost=125), mi.Enlarged(np.array(_TABLE_5_6)[:, 3:])
    for threshold, pairs in _TABLE_5_7.items():
        for share, pair in zip((0.05, 0.1, 0.2), pairs, strict=True):
            yield from _both(
                f"{threshold}, {share:.0%}", "5.7", pair, family, threshold, share, policy
            )


def _both(
    label: str,
    table: str,
    figures: Any,
    family: mi.Family,
    threshold: float,
    share: float,
    policy: Any,
) -> Iterator[Check]:
    rivals = [
        ("CAN+", policy, _LEVELS if table == "5.1" else _UPPER),
        ("Miltenburg", mi.Miltenburg(), _MILTENBURG),
    ]
    for (name, own, reason), figure in zip(rivals, figures, strict=True):
        ours = Estimate.of(_run(family, threshold, share, own), "relevant_cost")
        yield _beside(f"Table {table}, {name} at {label}", ours, table, figure, reason)
