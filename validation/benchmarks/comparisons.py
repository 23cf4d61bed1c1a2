"""The first things that a user runs, each beside the time that it should keep to on two cores."""

import os
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import mdp_inv as mi

from ..cases import four_items, twelve_items
from .real_jobs import fast_movers, shop
from .timing import Line, duration


def spare_parts() -> mi.Family:
    rows = ((20, 12_000, 0.007), (90, 100_000, 0.008))
    items = [
        mi.Item(mi.fit_demand(x, y), holding_cost=h, order_cost=5, lead_time=7, fill_rate=0.95)
        for x, y, h in rows
    ]
    return mi.Family(items, major_cost=50)


def three_fast_movers() -> mi.Family:
    third = mi.Item(mi.fit_demand(1000, 2e5), holding_cost=1, backorder_cost=9, lead_time=1)
    return mi.Family([*fast_movers(1).items, third], major_cost=100)


def _compared(family: mi.Family) -> tuple[str, bool]:
    table = mi.compare(family, progress=False)
    least = table.optimum or table.lower_bound or 0
    costs = [row.true_cost + 2 * row.half_width for row in table if row.meets_targets]
    answer = f"{len(table)} rows, {len(table.left_out)} left out, none below {least:.6g}"
    return answer, min(costs) >= least * (1 - 1e-9)


def _base_stock() -> tuple[str, bool]:
    item = replace(mi.beds.load("zipkin")["poisson,p=9,L=3"], demand=mi.Poisson(20))
    return f"cost {mi.optimize(item, 'base-stock', review_period=1).cost:.6g}", True


def _value_at_short_periods() -> tuple[str, bool]:
    result = mi.evaluate(four_items(150), mi.PsS(1e-4, [20, 15, 9, 4], [45, 35, 24, 14]))
    value = result.value((30, 20, 12, 8))
    return f"value {value:.6g}", bool(abs(value) < float("inf"))


def lines() -> Iterator[Line]:
    jobs: list[tuple[str, float | None, Callable[[], tuple[str, bool]]]] = [
        ("compare, two spare parts", 15, partial(_compared, spare_parts())),
        ("compare, four items", 2.5, partial(_compared, four_items(150))),
        ("compare, twelve items", 7, partial(_compared, twelve_items())),
        ("compare, three fast movers", 3, partial(_compared, three_fast_movers())),
        ("compare, 100 items", 7, partial(_compared, shop(100))),
        ("Lost sales, base-stock, Poisson 20, p = 9, L = 3", 2, _base_stock),
        ("PsS.value at a period of 1e-4", None, _value_at_short_periods),
    ]
    mi.compare(shop(2), "federgruen", optimal=False, progress=False)  # for the imports
    for label, goal, job in jobs:
        began, used = time.perf_counter(), sum(os.times()[:4])
        answer, agrees = job()
        seconds, used = time.perf_counter() - began, sum(os.times()[:4]) - used
        aim = f"{goal:g} s{', MISSED' * (seconds > goal)}" if goal else "that it converges"
        yield Line(
            label, f"{duration(seconds)} (goal {aim}), {used:.3g} s of CPU; {answer}", agrees
        )
