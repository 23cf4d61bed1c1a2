"""The value of a supplier's information: van Eijs (1993), tables 8.1 and 8.2."""

from collections.abc import Iterator
from itertools import islice, product

import mdp_inv as mi

from ..cases import rounded_law
from ..pins import Pins, Published
from ..report import Check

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
    pins, one, two = Pins("supplier-information"), "van Eijs, table 8.1", "van Eijs, table 8.2"
    for case, row in islice(zip(CASES, _TABLES, strict=True), 3 if quick else None):
        s, plain, first, second, best, single, constant = row
        system, label = system_of(*case), "Deviation {}, Q={}, p₂={}".format(*case)
        found = mi.optimize(system, "informed", uninformed=s)
        for name, source, figure, ours in [
            ("stock without information", one, plain, mi.evaluate(system, s).cost),
            ("with it", one, best, mi.evaluate(system, (first, second)).cost),
            ("at one point", two, constant, mi.evaluate(system, single).cost),
            ("at our best points", one, best, found.cost),
        ]:
            yield pins.beside(f"{label}: {name}", ours, Published(source, figure, _LAW), within=0.1)
        for name, saved in [
            ("lead_time_law", plain - constant),
            ("reorder_point", constant - best),
        ]:
            ours = 100 * found.details[f"{name}_effect"] / found.details["uninformed_cost"]
            published = Published(two, round(100 * saved / plain, 1), _LAW)
            # Two figures, each good to 0.1, over a stock of about 20.
            yield pins.beside(f"{label}: {name} effect, %", ours, published, within=1)
        point = mi.optimize(system, "two-moment").policy[0]
        yield pins.beside(f"{label}: two-moment s", point, Published(one, s, _RULE), within=0)
