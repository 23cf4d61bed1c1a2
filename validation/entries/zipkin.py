"""Zipkin (2008), tables 3 and 4: six of his nine policies, on all 32 cases."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

import mdp_inv as mi

from ..reference.lost_sales import base_stock_cost, constant_order_cost, rule_cost
from ..report import COMPUTED, Check, near, printed, same
from .lost_sales import law_of

SOURCE = "Zipkin (2008)"
_QUICK = ("poisson,p=9,L=2", "geometric,p=4,L=1", "geometric,p=39,L=1")
_ROUNDED_TWICE = {("poisson,p=4,L=3", "base-stock"), ("geometric,p=19,L=2", "myopic")}
_BASE_STOCKS_OFF = {
    ("geometric,p=39,L=1", "base-stock"),
    ("geometric,p=39,L=4", "base-stock"),
    ("geometric,p=39,L=2", "standard-base-stock"),
    ("geometric,p=39,L=4", "standard-base-stock"),
}
_CONSTANTS_OFF = (
    "poisson,p=19",
    "poisson,p=39",
    "geometric,p=9",
    "geometric,p=19",
    "geometric,p=39",
)
_NO_LEVEL = (
    "Four costs of base stock are off by up to 0.09 %. A plain iteration confirms ours, and the "
    "levels on either side do not give the printed figure either."
)
_NO_WHOLE_ORDER = (
    "Five costs of a constant order are those of no whole quantity, by Spitzer's identity. "
    "docs/methods/single-items.md sets them beside the best real quantities."
)


def checks(quick: bool) -> Iterator[Check]:
    bed = mi.beds.load("zipkin")
    for case, item in (bed.select(*_QUICK) if quick else bed).items():
        for method, result in _results(case, item):
            label, figure = f"{case}: {method}", bed.published[case][method]
            if (case, method) in _ROUNDED_TWICE:
                yield _rounded_twice(label, figure, result.cost)
                yield near("  plainly", COMPUTED, _plainly(case, item, result), result.cost, 1e-7)
            elif (case, method) in _BASE_STOCKS_OFF:
                yield from _base_stock_off(label, case, item, figure, result)
            elif method == "constant-order" and case.rpartition(",")[0] in _CONSTANTS_OFF:
                costs = [constant_order_cost(law_of(case), item.shortage_cost, q) for q in range(5)]
                yield near(label, COMPUTED, min(costs), result.cost, 1e-7, _NO_WHOLE_ORDER)
                yield _unattained(figure, costs)
            else:
                yield printed(label, SOURCE, f"{figure:.2f}", result.cost)


def _results(case: str, item: mi.Item) -> Iterator[tuple[str, mi.Evaluation]]:
    for method in ("optimal", "myopic", "base-stock", "constant-order"):
        yield method, mi.optimize(item, method, review_period=1)
    # Morton's levels. Level l limits the new order plus those that arrive in l or more periods,
    # and is the newsvendor's for the demand from then until the new order's period ends.
    lead, fractile = int(case[-1]), item.shortage_cost / (item.shortage_cost + 1)
    levels = [
        int(reduce(np.convolve, [law_of(case)] * periods).cumsum().searchsorted(fractile))
        for periods in range(lead + 1, 0, -1)
    ]

    def vector(state: tuple[int, ...]) -> int:
        return max(min(level - sum(state[x:]) for x, level in enumerate(levels)), 0)

    yield "standard-base-stock", mi.evaluate(item, mi.SS(levels[0] - 1, levels[0], 1))
    yield "standard-vector", mi.evaluate(item, mi.Rule(vector, (0,) * lead, review_period=1))


def _rounded_twice(label: str, figure: float, cost: float) -> Check:
    hundredths = (round(1000 * cost) + 5) // 10
    return same(
        f"{label}, {cost:.6f}, to three places and then two", SOURCE, figure, hundredths / 100
    )


def _plainly(case: str, item: mi.Item, result: mi.Evaluation) -> float:
    given = law_of(case), item.shortage_cost, int(case[-1])
    if isinstance(result.policy, mi.SS):
        return base_stock_cost(*given, result.policy.S)
    return rule_cost(*given, result.policy.order)


def _base_stock_off(
    label: str, case: str, item: mi.Item, figure: float, result: mi.Evaluation
) -> Iterator[Check]:
    S = result.policy.S
    yield near(
        f"{label}, S={S}", COMPUTED, _plainly(case, item, result), result.cost, 1e-6, _NO_LEVEL
    )
    beside = [mi.evaluate(item, mi.SS(level - 1, level, 1)).cost for level in (S - 1, S + 1)]
    yield _unattained(figure, [result.cost, *beside])


def _unattained(figure: float, costs: list[float]) -> Check:
    nearest = min(costs, key=lambda cost: abs(cost - figure))
    off = abs(nearest - figure) > 0.005
    return Check("  the nearest cost", SOURCE, f"not {figure:.2f}", f"{nearest:.4f}", off)
