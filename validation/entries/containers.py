"""RS+ with containers: van Eijs (1993), tables 7.1 and 7.2."""

from collections.abc import Iterator
from itertools import islice, product

import mdp_inv as mi

from ..cases import rounded_law
from ..report import Check, Estimate, near, simulated

_MEANS, _DEVIATIONS = (5, 10, 15, 10, 5), (4, 8, 5, 4, 2)
_HOLDING, _VOLUMES = (1, 2, 3, 2, 1), (1, 2, 3, 4, 5)
_LEVELS = {(2, 1): (25, 49, 51, 35, 18), (1, 2): (27, 54, 54, 38, 19)}  # by period and lead time
_TABLE_7_2 = {  # plain and enlarged, by rate and then by break-even volume
    (2, 1): [
        (514, 479),
        (520, 494),
        (520, 507),
        (778, 673),
        (788, 713),
        (790, 748),
        (1042, 854),
        (1057, 921),
        (1059, 982),
    ],
    (1, 2): [
        (574, 512),
        (574, 532),
        (574, 548),
        (844, 695),
        (845, 739),
        (845, 780),
        (1112, 876),
        (1113, 942),
        (1113, 1009),
    ],
}
# The thesis's figures are simulated and rounded. It does not say how it made its mixed Erlang law
# discrete, and it takes demand as steady within a period, where ours comes at random times.
_SLACK = 0.004


def five_items(lead_time: int) -> mi.Family:
    items = [
        mi.Item(
            mi.PerPeriod(rounded_law("gamma", mean, deviation)),
            holding_cost=h,
            order_cost=10 * number,
            lead_time=lead_time,
            fill_rate=0.95,
        )
        for number, mean, deviation, h in zip(_VOLUMES, _MEANS, _DEVIATIONS, _HOLDING, strict=True)
    ]
    return mi.Family(items, major_cost=0)


def checks(quick: bool) -> Iterator[Check]:
    for (period, lead_time), levels in islice(_LEVELS.items(), 1 if quick else None):
        family, case = five_items(lead_time), f"R={period}, L={lead_time}"
        ours = mi.optimize(family, "RS", review_period=1, multiples=period).policy.S
        for number, (printed, found) in enumerate(zip(levels, ours, strict=True), 1):
            yield near(f"{case}: S of item {number}", "van Eijs, table 7.1", printed, found, 1)
        policy = mi.Enlarged(mi.RS(1, levels, [period] * 5), [7 * mean for mean in _MEANS])
        settings = product((2, 4, 6), (300, 350, 400))
        rows = zip(settings, _TABLE_7_2[period, lead_time], strict=True)
        for (rate, even), figures in islice(rows, 1 if quick else None):
            terms = mi.Container(_VOLUMES, capacity=500, price=rate * even, rate=rate)
            run = mi.simulate(mi.Contract(family, terms), policy, seed=0, precision=5e-4)
            label, source = f"{case}, rate {rate}, break-even {even}", "van Eijs, table 7.2"
            for name, figure in zip(("plain_relevant_cost", "relevant_cost"), figures, strict=True):
                ours = Estimate.of(run, name)
                yield simulated(f"{label}: {name}", source, figure, ours, slack=_SLACK * figure)
