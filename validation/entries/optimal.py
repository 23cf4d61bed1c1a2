"""The best of all policies, the gaps of the heuristics, and van Eijs's ten items made exact."""

from collections.abc import Iterator
from statistics import mode

import mdp_inv as mi

from ..cases import X_AND_Y, four_items, table_6_1, ten_items
from ..pins import Pins, Published
from ..report import COMPUTED, Check, Estimate, at_least, near, printed

ATA = "Ata, van Eekelen and Zhong (2025)"
VAN_EIJS = "van Eijs, table 6.1"
_UNPRINTED = (
    "From A=2 on the thesis's levels are not known. These are the commonest in our own Federgruen "
    "policy. The rows A=20 and A=50 would have over 250 million lumped states."
)


def checks(quick: bool) -> Iterator[Check]:
    best = mi.optimize(X_AND_Y, "optimal").cost
    yield near("X and Y, to a relative 1e-9", COMPUTED, 31.2584138181, best, 1e-9 * best)
    for label, family, figure in [
        ("Two of the four items, A=250", first_items(2), "332.434023"),
        ("Three of the four items, A=250", first_items(3), "412.5436"),
        ("Four items, A=25", four_items(25), "301.0172"),
    ]:
        yield printed(label, COMPUTED, figure, mi.optimize(family, "optimal").cost)
    yield from _discounted()
    if not quick:
        yield from _gaps(Pins("optimal"))
        yield from _ten_items(Pins("optimal"))


def first_items(count: int) -> mi.Family:
    return mi.Family(four_items(250).items[:count], major_cost=250)


def _discounted() -> Iterator[Check]:
    bed = mi.beds.load("ata-van-eekelen-zhong")
    for label, case in [("Poisson", "2D_CaseLMM"), ("negative binomial", "2D_CaseMMM")]:
        figure = bed.published[case]["optimal"]
        best = mi.optimize(bed[case], "optimal", **bed.settings)
        yield near(
            f"Two items from (0, 0), {label}", ATA, figure, best.value((0, 0)), 3e-4 * figure
        )


def _gaps(pins: Pins) -> Iterator[Check]:
    for major_cost in (25, 250, 500):
        rows = mi.compare(four_items(major_cost), optimal=True, precision=2e-4, progress=False)
        label, optimum = f"Four items, A={major_cost}", rows["optimal"].true_cost
        yield pins.check(f"{label}: optimum", optimum)
        for row in rows.rows[:-1]:
            gap = Estimate.from_interval(100 * (row.gap or 0), 100 * row.half_width / optimum)
            yield pins.check(f"{label}: gap of {row.method}, %", gap)
        yield at_least(
            "  the least true cost", "the optimum", optimum, min(x.true_cost for x in rows)
        )


def _ten_items(pins: Pins) -> Iterator[Check]:
    lumped = mi.evaluate(ten_items(1), [(5, 9, 16)] * 10)
    yield printed(
        "Ten items, A=1, (5, 9, 16), lumped", VAN_EIJS, f"{table_6_1(1)[1]:.2f}", lumped.cost
    )
    for major_cost in (2, 5, 10):
        family = ten_items(major_cost)
        levels = mode(mi.optimize(family, "federgruen").policy)
        cost = mi.evaluate(family, [levels] * 10).cost
        published = Published(VAN_EIJS, table_6_1(major_cost)[1], _UNPRINTED)
        yield pins.check(f"Ten items, A={major_cost}, lumped", cost, published)
