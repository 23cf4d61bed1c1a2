"""The (s, S) test bed of Zheng and Federgruen (1991), as quoted in stockpyl's tests."""

from collections.abc import Iterator
from dataclasses import replace

import mdp_inv as mi

from ..report import Check, near, printed

SOURCE = "Zheng and Federgruen"
TABLE = [  # the mean, s and S
    (10, 6, 40),
    (15, 10, 49),
    (20, 14, 62),
    (23, 17, 52),
    (25, 19, 56),
    (30, 23, 66),
    (40, 33, 87),
    (50, 42, 108),
    (55, 47, 118),
    (60, 52, 129),
    (63, 54, 73),
    (75, 67, 86),
]


def bed_item(mean: float) -> mi.Item:
    return replace(mi.beds.load("zheng-federgruen")["mean=10"], demand=mi.Poisson(mean))


def checks(quick: bool) -> Iterator[Check]:
    published = mi.beds.load("zheng-federgruen").published
    for mean, s, S in TABLE:
        cost = f"{published[f'mean={mean}']['sS']:.3f}"
        best = mi.optimize(bed_item(mean), "sS", review_period=1)
        yield printed(
            f"Mean {mean}: cost of our ({best.policy.s}, {best.policy.S})", SOURCE, cost, best.cost
        )
        theirs = mi.evaluate(bed_item(mean), mi.SS(s, S, review_period=1))
        yield near(f"  their ({s}, {S}) ties with ours", SOURCE, theirs.cost, best.cost, 1e-9)
