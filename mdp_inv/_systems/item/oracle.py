"""The oracles of one item, and what those of other systems share with them."""

import random
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mdp_inv._model.demand import CompoundPoisson, PerPeriod, Poisson
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._precise.arithmetic import Arithmetic
from mdp_inv._precise.chain import InventoryChain
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.records import Record
from mdp_inv._systems.kind import Entry, OracleForm

from .policies import RQ, SS
from .rule import Rule
from .system import Item
from .trace import STOCK_TRACE, StockTracer

STOCK_CONVENTIONS = [
    "The position is stock on hand plus stock on order less backorders. Unmet demand waits, and a "
    "customer takes what is on hand.",
    "Customers arrive as a Poisson process at `rate`, and each asks for a size from `sizes`, or "
    "for one unit. `pmf` is instead the law of the demand in one review period.",
    "An order arrives `lead_time` later. A mapping is the law of the lead time; orders do not "
    "cross.",
    "`holding_cost` and `backorder_cost` are per unit per unit of time, `shortage_cost` is paid "
    "once for each unit not served at once, `order_cost` for each order that includes the item, "
    "and `unit_cost` for each unit when it is ordered.",
    "With `charge` 'period-end', holding and backorder costs apply for a whole review period to "
    "the stock at its end. With 'continuous' they accrue all the time, and each unit of a `pmf` "
    "comes at a uniformly random time in its period.",
    "An order is placed when the position is at or below the reorder point. With a "
    "`review_period` that is checked once a period, and otherwise after each demand.",
    "`cost` and `order_rate` are long-run means per unit of time. `fill_rate` is the share of "
    "units served at once; an item's own `fill_rate` is a target, and plays no part.",
    "`stationary` is the share of time in each of `states`; under periodic review, the law just "
    "after a review.",
    "`relative_values` are in cost units and are taken before the ordering decision. The costs of "
    "the stock are counted when the position is held, one lead time before they fall.",
]


RULE_CONVENTION = (
    "A Rule lists in `orders` each state in which it orders, with the units. Its `states` and "
    "their relative values are those just after a decision, and the value of `start`, before its "
    "decision, is 0."
)


class Draws:
    """Plain numbers, from `random.random` alone, whose stream no Python release changes."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)

    def whole(self, low: int, high: int) -> int:
        return low + int(self._random.random() * (high - low + 1))

    def law(self, *values: int) -> dict[int, float]:
        tenths = [1] * len(values)
        for _ in range(10 - len(values)):
            tenths[self.whole(0, len(values) - 1)] += 1
        return {value: count / 10 for value, count in zip(values, tenths, strict=True)}

    def lumpy(self, *sizes: int) -> CompoundPoisson:
        return CompoundPoisson(self.whole(1, 6) / 2, self.law(*sizes))

    def item(self, **changes: Any) -> Item:
        item = Item(
            Poisson(self.whole(1, 8) / 2),
            holding_cost=self.whole(1, 3),
            order_cost=self.whole(1, 9),
            backorder_cost=self.whole(4, 12),
            lead_time=self.whole(1, 6) / 4,
        )
        return replace(item, **changes)

    def levels(self) -> tuple[int, int, int]:
        s = self.whole(0, 3)
        c = s + self.whole(1, 2)
        return s, c, c + self.whole(2, 3)


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)
    item, (s, _, S) = draw.item, draw.levels()
    table = PerPeriod(draw.law(0, 1, 2, 3))
    example = item(demand=CompoundPoisson(1, {1: 0.5, 2: 0.5}), lead_time=0)
    yield "axsater-example-5.5", example, SS(5, 8)
    yield "poisson", item(), SS(s, S)
    yield "zero-lead-time", item(lead_time=0), SS(s, S)
    yield "zero-order-cost-base-stock", item(order_cost=0), SS(S - 1, S)
    yield "negative-levels", item(), SS(-S, -s)
    yield "sizes-past-the-span", item(demand=draw.lumpy(1, 9)), SS(s, S)
    yield "states-never-reached", item(demand=draw.lumpy(2, 4), lead_time=0), SS(s, S)
    yield (
        "shortage-cost-alone",
        item(demand=draw.lumpy(1, 3), backorder_cost=0, shortage_cost=7),
        SS(s, S),
    )
    yield "unit-cost", item(demand=draw.lumpy(1, 2), unit_cost=2.5), SS(s, S)
    yield "random-lead-time", item(lead_time=draw.law(0, 1, 3)), SS(s, S)
    yield "large-mean", item(demand=Poisson(800), lead_time=1), RQ(800 + s, 20)
    yield "batches", item(), RQ(s, S)
    yield "several-batches-at-once", item(demand=draw.lumpy(1, 7), lead_time=0), RQ(s, 3)
    yield "periodic", item(demand=draw.lumpy(1, 2), shortage_cost=2), SS(s, S, 0.5)
    yield "periodic-batches-at-period-end", item(charge="period-end"), RQ(s, S, 1.5)
    yield "top-of-the-law", item(demand=table, lead_time=0, charge="period-end"), SS(0, 2, 1)
    yield "span-past-the-law", item(demand=table, lead_time=2), SS(s, S + 4, 1)
    yield "periodic-chain", item(demand=PerPeriod({1: 1}), lead_time=1), SS(s, S, 1)


class _Batches(InventoryChain):
    floor_depth = None

    def charged_orders(self, units: State) -> list[int]:
        return [count // self.policy.Q for count in units]


def in_doubles_only(result: Evaluation) -> None:
    if isinstance(result.policy, Rule) or max(getattr(result.policy, "multiples", [1])) > 1:
        raise TooLargeError("a Rule, and review multiples, are solved in doubles only")


def _solve(numbers: Arithmetic, item: Item, result: Evaluation) -> Record:
    in_doubles_only(result)
    chain = _Batches if isinstance(result.policy, RQ) else InventoryChain
    return chain(numbers, [item], 0, result).solved()


_CONVENTIONS = [
    *STOCK_CONVENTIONS,
    "The policy SS orders up to S. The policy RQ orders as many batches of Q as bring the "
    "position above R, and pays `order_cost` for each batch.",
    "A state is a position. The relative value of S, or of R + Q, is 0.",
    RULE_CONVENTION,
]

ITEM_ORACLES = OracleForm(
    conventions=_CONVENTIONS,
    suite=_suite,
    solve=_solve,
    tracer=lambda item, policy: StockTracer([item], policy),
    trace_conventions=STOCK_TRACE,
)
