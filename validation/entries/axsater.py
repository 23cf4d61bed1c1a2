"""Examples and problems from Axsäter, Inventory Control (2nd edition, 2006)."""

from collections.abc import Iterator
from typing import Any

from scipy import stats

import mdp_inv as mi

from ..report import Check, near, printed

SOURCE = "Axsäter"


def _item(demand: Any, lead_time: Any) -> mi.Item:
    return mi.Item(demand, holding_cost=1, lead_time=lead_time)


def checks(quick: bool) -> Iterator[Check]:
    yield from _lot_sizes()
    yield from _fitting()
    yield from _reorder_points()
    yield from _random_lead_times()
    yield from _joint_optimisation()


def _lot_sizes() -> Iterator[Check]:
    lots = mi.LotSizing([50, 60, 90, 70, 30, 100, 60, 40, 80, 20], order_cost=300, holding_cost=1)
    best, quick = (mi.optimize(lots, method) for method in ("optimal", "silver-meal"))
    other = mi.evaluate(lots, [110, 0, 190, 0, 0, 300, 0, 0, 0, 0])
    yield printed("Example 4.5: Wagner–Whitin", SOURCE, "1550", best.total_cost)
    yield printed("  the other optimal plan", SOURCE, "1550", other.total_cost)
    for horizons, batch in [((3, 6, 9, 12), "14"), ((4, 7, 10, 13), "18"), ((5, 8, 11, 14), "9")]:
        for periods in horizons:
            demands = ([5, 4, 5, 4] + [5] * periods)[:periods]
            plan = mi.optimize(mi.LotSizing(demands, order_cost=1, holding_cost=0.05), "optimal")
            yield printed(f"Example 4.6: first batch, T={periods}", SOURCE, batch, plan.policy[0])
    yield printed("Example 4.7: Silver–Meal", SOURCE, "1630", quick.total_cost)
    yield printed("  first batch", SOURCE, "200", quick.policy[0])


def _fitting() -> Iterator[Check]:
    logarithmic: Any = mi.fit_demand(5 / 20, 15 / 20)
    geometric: Any = mi.fit_demand(5 / 20, 15 / 20, sizes="geometric")
    yield printed("Example 5.1: logarithmic, rate", SOURCE, "0.137", logarithmic.rate)
    yield printed("  mean size", SOURCE, "1.82", logarithmic.sizes.mean)
    yield printed("  geometric, rate", SOURCE, "0.125", geometric.rate)
    yield printed("  mean size", SOURCE, "2.000", geometric.sizes.mean)


def _reorder_points() -> Iterator[Check]:
    item, policy = _item(mi.Poisson(2), 5), mi.RQ(9, 5)
    exact: Any = mi.evaluate(item, policy)
    normal: Any = mi.evaluate(item, policy, "normal")
    yield printed(
        "Example 5.3: P(stock level 1)", SOURCE, "0.106", exact.stock_level.probability(1)
    )
    yield printed("  normal", SOURCE, "0.113", normal.stock_level.probability(1))
    yield printed("Example 5.4: fill rate", SOURCE, "0.679", exact.fill_rate)
    yield printed("  normal", SOURCE, "0.666", normal.fill_rate)
    yield printed("  normal, cycle service", SOURCE, "0.376", normal.cycle_service)
    lumpy = mi.evaluate(_item(mi.CompoundPoisson(1, {1: 0.5, 2: 0.5}), 0), mi.SS(5, 8))
    for position, ninths in [(6, 3), (7, 2), (8, 4)]:
        label = f"Example 5.5: P(position {position})"
        yield near(label, SOURCE, ninths / 9, lumpy.probability(position), 1e-15)
    item, policy = _item(mi.Poisson(0.1), 5), mi.RQ(1, 2, review_period=1.5)
    yield printed("Example 5.6: fill rate", SOURCE, "0.933", mi.evaluate(item, policy).fill_rate)
    yield printed(
        "Example 5.7: normal", SOURCE, "0.86", mi.evaluate(item, policy, "normal").fill_rate
    )
    exact = mi.evaluate(_item(mi.Poisson(2), 1), mi.RQ(1, 3))
    yield printed("Problem 5.11: stock on hand", SOURCE, "1.278", exact.on_hand)
    yield printed("  backorders", SOURCE, "0.278", exact.backorders)
    exact = mi.evaluate(_item(mi.Poisson(0.7), 1), mi.RQ(1, 3))
    yield printed("Problem 5.13: fill rate", SOURCE, "0.935", exact.fill_rate)


def _random_lead_times() -> Iterator[Check]:
    for overtaking, law in [(False, stats.geom(0.2, loc=-1)), (True, stats.poisson(4))]:
        lead_time = mi.RandomLeadTime(stats.expon(scale=2), overtaking=overtaking)
        result: Any = mi.evaluate(_item(mi.Poisson(2), lead_time), mi.SS(2, 3))
        for level in (3, 0, -5):
            label = f"Example 5.9, overtaking={overtaking}: P(stock level {level})"
            yield near(
                label, SOURCE, law.pmf(3 - level), result.stock_level.probability(level), 1e-12
            )


def _joint_optimisation() -> Iterator[Check]:
    item = mi.Item(
        mi.fit_demand(50, 20**2), order_cost=100, holding_cost=2, backorder_cost=20, lead_time=4
    )
    table = [
        ("70.71", "224.76", "232.01"),
        ("87.91", "219.60", "226.63"),
        ("93.08", "218.16", "226.24"),
        ("94.59", "217.75", "226.21"),
        ("95.03", "217.63", "226.20"),
        ("95.15", "217.60", "226.20"),
    ]
    history = (found := mi.optimize(item, "RQ-normal")).history
    yield near("Example 6.1 in whole units: cost", SOURCE, 226.20, found.cost, 0.02)
    for index, (expected, ((R, Q), cost)) in enumerate(zip(table, history, strict=False)):
        for name, figure, obtained in zip(("Q", "R", "cost"), expected, (Q, R, cost), strict=True):
            yield printed(f"Example 6.1, iteration {index}: {name}", SOURCE, figure, obtained)
