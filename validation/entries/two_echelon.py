"""One warehouse: Pukcarnon's tables III-6 and IV-6, Axsäter 10.2, and Nilsson's paper III."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import mdp_inv as mi

from ..pins import Pins, Published
from ..reference.echelons import plain_simulation
from ..report import COMPUTED, Check, Estimate, at_most, near, printed, same

TABLE_III_6: list[Any] = [  # the best S₀, c, S; those of EOQ-Z
    ((13, 3, 4), (20, 3, 4)),
    ((0, 5, 6), (0, 5, 6)),
    ((45, 9, 12), (63, 10, 11)),
    ((25, 12, 13), (0, 18, 19)),
    ((58, 4, 5), (63, 4, 5)),
    ((31, 15, 16), (63, 14, 15)),
    ((49, 12, 13), (71, 10, 11)),
    ((86, 11, 12), (100, 10, 11)),
    ((42, 6, 7), (63, 5, 6)),
    ((78, 4, 5), (89, 4, 5)),
    ((93, 4, 5), (110, 4, 5)),
    ((79, 8, 9), (89, 8, 9)),
    ((100, 6, 7), (126, 6, 7)),
    ((142, 5, 6), (155, 5, 6)),
]
_EXACT_ROWS = {1: "1279.194377", 3: "359.587840", 10: "697.157389"}
_TABLE_IV_6 = [  # the retailers' levels; the warehouse's
    ((0, 13, 21), (-1, 0)),
    ((2, 12, 19), (-1, 0)),
    ((4, 13, 18), (0, 28)),
    ((8, 19, 27), (-1, 0)),
    ((10, 21, 29), (-1, 0)),
    ((4, 12, 15), (20, 42)),
    ((13, 26, 34), (-1, 0)),
    ((16, 30, 34), (-1, 0)),
    ((20, 30, 37), (-1, 0)),
    ((11, 20, 26), (78, 114)),
    ((12, 22, 28), (88, 120)),
    ((16, 24, 29), (87, 118)),
]
_NILSSON = {  # by the warehouse's service: stock and backorders of the high class, then the low
    (0.20, 0.25): (1.33, 2.49, 5.21, 15.48),
    (0.50, 0.55): (0.52, 0.64, 2.69, 8.16),
    (0.90, 0.95): (0.38, 0.40, 0.48, 0.73),
}
_SAMPLE = 30  # systems in each band
_DERIVED = (
    "Our formulas in place of Nilsson's (5) to (7) are derived from the text of his paper. "
    "His errors also hold the noise of shorter simulations."
)
_QUEUE = (
    "Rows 10 to 12 lie below ours by about the holding cost of stock that waits for the rest of an "
    "unsplit order. So the dissertation's program probably did not charge it, though its text "
    "does. Its runs have a standard error of about 0.3 %."
)


def zero_lead(row: int) -> mi.TwoEchelon:
    return mi.beds.load("pukcarnon-zero-lead")[f"row-{row}"]


def with_lead_times(row: int) -> mi.TwoEchelon:
    return mi.beds.load("pukcarnon-lead-times")[f"row-{row}"]


def one_for_one(own: int, *tops: int) -> mi.Echelons:
    return mi.Echelons((own - 1, own), [(S - 1, S - 1, S) for S in tops])


def checks(quick: bool) -> Iterator[Check]:
    yield from _example_10_2()
    pins = Pins("two-echelon")
    yield from _table_iii_6(pins, TABLE_III_6[: 1 if quick else None])
    if not quick:
        yield from _table_iv_6(pins)
        yield from _priorities(pins)


def _example_10_2() -> Iterator[Check]:
    system, source = _base_stock_system(2, [0.1, 0.9], [2, 2]), "Axsäter, example 10.2"
    for method, figures in [
        ("metric", ("0.776", "1.837", "0.030", "0.124")),
        ("exact", ("0.777", "1.866", "0.031", "0.153")),
    ]:
        result = mi.evaluate(system, one_for_one(2, 1, 4), method)
        yield printed(
            f"{method}: at the warehouse", source, "0.541", result.details["warehouse_on_hand"]
        )
        labels = (f"  {name} of retailer {i}" for name in ("stock", "backorders") for i in (1, 2))
        for label, figure, ours in zip(
            labels, figures, (*result.on_hand, *result.backorders), strict=True
        ):
            yield printed(label, source, figure, ours)


def _table_iii_6(pins: Pins, rows: list[Any]) -> Iterator[Check]:
    source = "Pukcarnon, table III-6"
    published = mi.beds.load("pukcarnon-zero-lead").published
    for number, ((top, c, S), heuristic) in enumerate(rows, 1):
        system, simulated = zero_lead(number), published[f"row-{number}"]["best"]
        cost = mi.evaluate(system, mi.Echelons((-1, top), [(0, c, S)] * len(system.sites))).cost
        yield near(f"Row {number}", source, simulated, cost, 0.003 * simulated)
        if number in _EXACT_ROWS:
            yield printed("  exactly", COMPUTED, _EXACT_ROWS[number], cost)
        dj, eoq, best = mi.compare(system, progress=False)
        yield at_most(f"  our best, {_levels(best.policy)}", source, cost + 1e-9, best.true_cost)
        yield same("  the policy of EOQ-Z", source, heuristic, _levels(eoq.policy))
        for own in (dj, eoq):
            gap = 100 * (own.true_cost / best.true_cost - 1)
            yield pins.check(f"III-6, row {number}: gap of {own.method}, %", gap, within=1e-4)


def _levels(policy: mi.Echelons) -> tuple[int, ...]:
    return (policy.warehouse[0].S, *policy.retailers[0][1:])


def _table_iv_6(pins: Pins) -> Iterator[Check]:
    source = "Pukcarnon, table IV-6"
    for number, (levels, own) in enumerate(_TABLE_IV_6, 1):
        figure = mi.beds.load("pukcarnon-lead-times").published[f"row-{number}"]["best-known"]
        system, policy = with_lead_times(number), mi.Echelons(own, [levels] * 2)
        result: Any
        if own == (-1, 0):
            result = mi.evaluate(system, policy)
            yield near(f"Row {number}, a cross-dock", source, figure, result.cost, 0.003 * figure)
        else:
            result = mi.simulate(system, policy, seed=0, precision=2e-4)
            published, ours = Published(source, figure, _QUEUE), Estimate.of(result)
            yield pins.beside(f"IV-6, row {number}", ours, published, within=0.003 * figure)
            waiting = plain_simulation(system, policy, 10_000, 0)[-1]
            ours = ours._replace(mean=ours.mean - system.warehouse.holding_cost * waiting)
            label = f"IV-6, row {number}, less the stock that waits"
            yield pins.beside(label, ours, published, within=0.003 * figure)
        for found in mi.compare(system, progress=False):
            label = f"IV-6, row {number}, {found.method}"
            cost = Estimate.from_interval(found.true_cost, found.half_width)
            fill = Estimate.from_interval(found.fill_rate.min(), found.fill_rate_half_width.max())
            yield pins.check(f"{label}: cost", cost)
            yield pins.check(f"{label}: fill rate", fill)


def _base_stock_system(lead_time: float, rates: Any, lead_times: Any) -> mi.TwoEchelon:
    items = [
        mi.Item(mi.Poisson(rate), holding_cost=1, backorder_cost=1, lead_time=own)
        for rate, own in zip(rates, lead_times, strict=True)
    ]
    return mi.TwoEchelon(
        mi.Family(items, major_cost=0), mi.Warehouse(holding_cost=0, lead_time=lead_time)
    )


def _errors(service: tuple[float, float], random: np.random.Generator) -> Iterator[Any]:
    """Per cent, by method, class and measure. As in the paper, a mean below 0.1 is left out."""
    from scipy.stats import poisson

    while True:
        lead_time, (rates, lead_times) = random.uniform(0, 5), random.uniform(0, 5, (2, 4))
        own, tops = int(random.integers(5, 21)), random.integers(1, 11, 4)
        if service[0] <= poisson.cdf(own - 1, rates.sum() * lead_time) <= service[1]:
            plain, policy = (
                _base_stock_system(lead_time, rates, lead_times),
                one_for_one(own, *tops),
            )
            system = replace(plain, high_priority=[0, 1])
            results = (
                mi.simulate(system, policy, seed=0, precision=3e-3),
                mi.evaluate(system, policy, "priority"),
                mi.evaluate(plain, policy),
            )
            true, *others = (
                np.array([x.on_hand, x.backorders]).T.reshape(2, 2, 2) for x in results
            )
            yield 100 * np.abs(others / np.where(true >= 0.1, true, np.nan) - 1)


def _priorities(pins: Pins) -> Iterator[Check]:
    source, random = "Nilsson, paper III", np.random.default_rng(0)
    names = [f"{own} class, {name}" for own in ("high", "low") for name in ("stock", "backorders")]
    means = []
    for service, figures in _NILSSON.items():
        sample = [
            errors for errors, _ in zip(_errors(service, random), range(_SAMPLE), strict=False)
        ]
        ours, without = np.nanmean(sample, axis=(0, 3)).reshape(2, 4)
        for name, figure, error in zip(names, figures, ours, strict=True):
            label, published = (
                f"Service {service[0]:.0%}, {name}",
                Published(source, figure, _DERIVED),
            )
            yield pins.check(f"{label}: % error", error, published, within=0.3)  # the runs' noise
        yield at_most("  it beats ignoring the priorities", source, without.sum(), ours.sum())
        if service[1] < 0.9:  # above that, the errors are no larger than the simulation's
            yield at_most(
                "  it is better for the high class", source, ours[2:].sum(), ours[:2].sum()
            )
        means.append(ours.sum())
    yield same("The error falls as the service rises", source, True, means == sorted(means)[::-1])
