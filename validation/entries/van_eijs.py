"""Van Eijs (1993), tables 6.3 to 6.5: mean savings over the independent policy, in 24 cases."""

from collections.abc import Iterator

import numpy as np

import mdp_inv as mi

from ..pins import Pins, Published
from ..report import COMPUTED, Check, at_least, near

_MEAN_ORDER_COST = 25
_RATIOS = (1, 10, 20)
_TABLE_6_4 = {  # RS, QS, CAN, FED
    ("A/a", 1): (-1.89, 0.93, 8.88, 7.12),
    ("A/a", 10): (34.70, 35.71, 34.78, 21.83),
    ("A/a", 20): (40.83, 42.13, 41.01, 24.29),
    ("L", 0.2): (24.26, 26.44, 28.78, 18.25),
    ("L", 1): (24.39, 26.07, 27.69, 17.63),
    ("β", 0.95): (28.41, 29.92, 30.19, 19.34),
    ("β", 0.99): (20.27, 22.58, 26.28, 16.53),
}
_OTHER_POLICIES = "The thesis does not print its policies, and its searches are narrower than ours."
_CYCLES = "Federgruen's iteration can cycle, and the means depend on the member that is returned."

_Case = dict[str, float]


def checks(quick: bool) -> Iterator[Check]:
    families = list(mi.beds.load("van-eijs").values())
    pins, first = Pins("van-eijs"), _solve(families[0])
    yield pins.check("The first case: independent cost", first["independent"])
    yield pins.check("The first case: saving of (s, S − 1, S)", first["(s, S − 1, S)"])
    if quick:
        return
    cases = list(map(_solve, families))

    def mean(column: str, factor: str, level: float) -> float:
        return float(np.mean([case[column] for case in cases if case[factor] == level]))

    def beside(table: str, column: str, factor: str, level: float, figure: float) -> Check:
        published = Published(f"van Eijs, table {table}", figure, _OTHER_POLICIES)
        label, ours = f"{column}, {factor} = {level:g}", mean(column, factor, level)
        return pins.check(label, ours, published, within=0.05)  # some true costs are simulated

    for column, table, published, computed in [
        ("(s, S − 1, S)", "6.3", (0.07, 34.80, 41.02), (3.0, 36.3, 42.5)),
        ("(s, S − 1, S), the thesis's search", "6.3", (0.07, 34.80, 41.02), None),
        ("(s, c, S)", "6.3", (8.88, 30.73, 35.43), (9.2, 30.3, 35.0)),
        ("FED", "6.4", (7.12, 21.83, 24.29), (8.0, 21.7, 24.4)),
        ("error at (s, c, S)", "6.5", (1.23, 11.85, 14.91), (1.3, 12.5, 16.5)),
        ("error at (s, S − 1, S)", "6.5", (5.75, 30.18, 37.73), None),
    ]:
        for index, ratio in enumerate(_RATIOS):
            yield beside(table, column, "A/a", ratio, published[index])
            ours = mean(column, "A/a", ratio)
            if computed and column == "(s, S − 1, S)":
                yield at_least("  a wider search", COMPUTED, computed[index], round(ours, 1))
            elif computed:
                yield near("  recomputed", COMPUTED, computed[index], ours, 0.25, _CYCLES)
    for (factor, level), figures in _TABLE_6_4.items():
        for column, figure in zip(("RS", "QS", "CAN", "FED"), figures, strict=True):
            if (column, factor) != ("FED", "A/a"):
                yield beside("6.4", column, factor, level, figure)


def _solve(family: mi.Family) -> _Case:
    """Savings in per cent of the independent cost, and the Poisson model's errors."""
    items, ratio = family.items, family.major_cost / _MEAN_ORDER_COST
    rows = mi.compare(
        family, ["independent", "federgruen", "van-eijs", "RS", "QS"], optimal=False, progress=False
    )
    alone, federgruen, all_join, rs, qs = rows
    thesis = mi.optimize(family, "van-eijs", search="thesis")
    costs = {
        "(s, S − 1, S)": all_join.true_cost,
        "(s, S − 1, S), the thesis's search": thesis.cost,
        "(s, c, S)": federgruen.true_cost,
        "FED": federgruen.predicted_cost or 0,
        "RS": rs.true_cost,
        "QS": qs.true_cost,
        "CAN": (federgruen if ratio <= 2 else all_join).true_cost,  # the thesis's rule of thumb
    }
    # For this column the thesis takes the opportunity rates from the true trigger rates.
    rates = thesis.trigger_rate.sum() - thesis.trigger_rate
    predicted = sum(
        mi.evaluate(mi.OpportunityModel(item, major_cost=family.major_cost, rate=rate), own).cost
        for item, rate, own in zip(items, rates, thesis.policy, strict=True)
    )
    return {
        "independent": alone.true_cost,
        "A/a": ratio,
        "L": items[0].lead_time,
        "β": items[0].fill_rate or 0,
        **{column: 100 * (1 - cost / alone.true_cost) for column, cost in costs.items()},
        "error at (s, c, S)": 100 * (federgruen.error or 0),
        "error at (s, S − 1, S)": 100 * (predicted / thesis.cost - 1),
    }
