"""The value of a supplier's information: van Eijs (1993), tables 8.1 and 8.2."""

from collections.abc import Iterator
from itertools import product

import mdp_inv as mi

from ..cases import rounded_law
from ..report import Check, agreeing, shown

CASES = list(product((1, 2, 4), (20, 40), (0.2, 0.5, 0.8)))  # deviation, Q, p₂
_TABLES = [  # s and stock without information; s₁, s₂ and stock with it; the best one s, and stock
    (13, 16.7, 7, 12, 12.6, 10, 13.7),
    (15, 17.5, 7, 12, 12.6, 11, 13.5),
    (17, 18.3, 8, 12, 12.6, 12, 13.3),
    (9, 22.7, 6, 10, 20.8, 8, 21.7),
    (12, 24.5, 6, 10, 20.7, 9, 21.5),
    (14, 25.3, 7, 10, 20.7, 10, 21.3),
    (14, 17.7, 9, 13, 14.1, 11, 14.7),
    (16, 18.5, 10, 13, 14.2, 13, 15.5),
    (19, 20.3, 0, 14, 14.5, 14, 15.3),
    (10, 23.7, 6, 11, 21.9, 9, 22.7),
    (13, 25.5, 7, 11, 21.9, 10, 22.6),
    (15, 26.3, 9, 11, 22.0, 11, 22.4),
    (20, 23.5, 16, 18, 20.3, 17, 20.5),
    (23, 25.2, 14, 20, 20.9, 19, 21.3),
    (25, 26.1, 0, 21, 21.4, 21, 22.1),
    (15, 28.8, 12, 13, 26.1, 13, 26.8),
    (17, 29.6, 12, 15, 26.6, 15, 27.6),
    (19, 30.4, 9, 16, 26.8, 16, 27.4),
]
_LAW = (
    "The thesis does not say how it made its laws discrete, which can move a fill rate across "
    "its target. It also leaves out a second batch in one cycle."
)
_RULE = (
    "The two-moment reorder points of table 8.1 do not follow from the thesis's own (8.8) to "
    "(8.10): its text has the lead time's variance rise with p₂, and (8.9) does not. So the "
    "effects are measured against the printed points."
)


def system_of(deviation: float, batch: int, fill_up: float) -> mi.SupplierInformation:
    law = rounded_law("normal" if deviation <= 2 else "gamma", 4, deviation)
    item = mi.Item(mi.PerPeriod(law), holding_cost=1, fill_rate=0.95)
    return mi.SupplierInformation(item, Q=batch, fill_up=[fill_up])


def checks(quick: bool) -> Iterator[Check]:
    one, two = "van Eijs, table 8.1", "van Eijs, table 8.2"
    for case, (s, plain, first, second, best, single, constant) in zip(CASES, _TABLES, strict=True):
        system = system_of(*case)
        for label, source, points, figure in [
            ("Deviation {}, Q={}, p₂={}: stock".format(*case), one, s, plain),
            ("  informed", one, (first, second), best),
            ("  one point", two, single, constant),
        ]:
            yield agreeing(
                f"{label} at {points}", source, figure, mi.evaluate(system, points).cost, 0.1, _LAW
            )
        found = mi.optimize(system, "informed", uninformed=s)
        yield agreeing(f"  our best, {found.policy}", one, best, found.cost, 0.1, _LAW)
        effects = (found.details[key] for key in ("lead_time_law_effect", "reorder_point_effect"))
        ours = ", ".join(f"{100 * x / found.details['uninformed_cost']:.1f}" for x in effects)
        theirs = f"{100 * (plain - constant) / plain:.1f}, {100 * (constant - best) / plain:.1f}"
        yield shown("  the two effects, %", two, theirs, ours)
        yield shown(
            "  two-moment s", one, str(s), str(mi.optimize(system, "two-moment").policy[0]), _RULE
        )
