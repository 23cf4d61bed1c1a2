"""The (s, S) test bed of Zheng and Federgruen (1991), as quoted in stockpyl's tests."""

from collections.abc import Iterator
from dataclasses import replace

import mdp_inv as mi

from ..report import Check, near, printed

SOURCE = "Zheng and Federgruen"
TABLE = [
    (10, 6, 40, "35.022"),
    (15, 10, 49, "42.698"),
    (20, 14, 62, "49.173"),
    (23, 17, 52, "52.757"),
    (25, 19, 56, "54.262"),
    (30, 23, 66, "57.819"),
    (40, 33, 87, "64.512"),
    (50, 42, 108, "70.975"),
    (55, 47, 118, "74.149"),
    (60, 52, 129, "77.306"),
    (63, 54, 73, "78.287"),
    (75, 67, 86, "79.554"),
]


def bed_item(mean: float) -> mi.Item:
    return replace(mi.beds.load("zheng-federgruen")["mean=10"], demand=mi.Poisson(mean))


def checks(quick: bool) -> Iterator[Check]:
    for mean, s, S, cost in TABLE:
        best = mi.optimize(bed_item(mean), "sS", review_period=1)
        yield printed(
            f"Mean {mean}: cost of our ({best.policy.s}, {best.policy.S})", SOURCE, cost, best.cost
        )
        theirs = mi.evaluate(bed_item(mean), mi.SS(s, S, review_period=1))
        yield near(f"  their ({s}, {S}) ties with ours", SOURCE, theirs.cost, best.cost, 1e-9)
