"""The trace of some items' physical stock. Other systems change how it decides and delivers."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np

from mdp_inv._model.demand import PerPeriod, Poisson
from mdp_inv._model.item import ItemData
from mdp_inv._model.lead_time import RandomLeadTime, outcomes, quantiles
from mdp_inv._model.states import State
from mdp_inv._precise.trace import RUNS_OUT, Luck, Mark, Tracer, boundaries, priced
from mdp_inv._support.records import Record

from .analysis.demand_laws import period_demand
from .policies import RQ, SS
from .rule import Rule

_COUNT, _DELIVERY, _CUSTOMER = range(3)  # their order at one instant
_DEEPEST = 2**40  # below the top, at which an order is looked for
_PARTS = ("ordering", "purchase", "holding", "backorder", "shortage")
Event = tuple[float, int, int, Any]  # when, what, the item, and the units

STOCK_TRACE = [
    "A `trace` starts at time 0 with the net `stock` of its `start`, and nothing on order. The "
    "fields of a step that `given` names are put in, and the others must follow. A family has an "
    "entry for each item in all but times and costs. A random `lead_time` is given for the order "
    "of each step.",
    "Under continuous review a step of a trace is one customer. Costs accrue and orders arrive "
    "until its `time`; its `demand` takes what is on hand; the policy decides; and an order with "
    "no lead time arrives.",
    "Under periodic review a step of a trace is one period. What is due arrives; the policy "
    "decides; an order with no lead time arrives; and the period's `demand` comes. Where the "
    "times within a period matter, `customers` lists [time, item from 0, units]. A 'period-end' "
    "charge is made just before a delivery could come: at the period's end, if the lead time is "
    "whole periods or random.",
    "In a step, `position` is what the policy sees, `order` what it orders, `received` what "
    "arrives, `short` the demand not served at once, and `stock` the stock on hand less backorders "
    "at the end. The costs are those that fall in the step, and `cost` is their sum.",
]


@dataclass
class Books:
    """Under periodic review, time is counted in periods."""

    stock: list[Any]
    positions: list[Any]
    time: float = 0
    due: list[Event] = field(default_factory=list)
    counted: int = 0  # demand towards a family's Q
    tally: defaultdict[Any, Any] = field(default_factory=lambda: defaultdict(int))  # of this step


class StockTracer(Tracer):
    def __init__(
        self, items: Sequence[ItemData], policy: Any, major_cost: float = 0, by_item: bool = False
    ) -> None:
        self.items, self.policy, self.major_cost, self._by_item = items, policy, major_cost, by_item
        self.sold = items  # those that have customers, which come first
        self.period: Any = getattr(policy, "review_period", None)
        self.names = [f"the position of item {i + 1}" for i in range(len(items))]
        self.names = self.names if by_item else ["the position"]
        self.spans = [1] * len(items)  # the periods that one period-end charge covers
        self.decide, self._edge = cache(self.order_in), cache(self._levels)
        self._law = cache(period_demand)
        self._varies = any(isinstance(x.lead_time, RandomLeadTime) for x in items)
        self.timed = bool(self.period) and not all(map(self._goes_by_periods, items))
        inputs = {"time": not self.period, "customers": self.timed, "lead_time": self._varies}
        self.given = ["demand", *(name for name, used in inputs.items() if used)]
        if self.timed:
            period: Any = self.period
            rates = (getattr(x.demand, "rate", x.demand.mean / period) for x in items)
            self.effort = 1 + sum(rates) * period / 8

    def _goes_by_periods(self, item: ItemData) -> bool:
        leads = outcomes(item.lead_time) or [(math.nan, 1)]
        return item.charge == "period-end" and all(self._clock(x) % 1 == 0 for x, _ in leads)

    def _clock(self, span: float) -> float:
        return round(span / self.period, 9) if self.period else span

    def order_in(self, state: State) -> Sequence[Any]:
        return self.policy._order(state)

    def top(self) -> Sequence[Any]:
        policy = self.policy
        if isinstance(policy, SS | RQ):
            return [policy.S if isinstance(policy, SS) else policy.R + policy.Q]
        if isinstance(policy, tuple):
            return [policy.S] if hasattr(policy, "S") else [levels.S for levels in policy]
        return policy._start()

    def begin(self, luck: Luck) -> tuple[Books, Record]:
        stock = list(self.top()) if isinstance(self.policy, Rule) else self._near_an_order(luck)
        if self.items[0].lost_sales:
            stock = [max(stock[0], 0)]
        return Books(stock, stock.copy()), {"stock": self._shown(stock)}

    def _levels(self, first: int) -> list[Any]:
        """The highest position at which this item sets off an order, and each other then joins."""
        top = list(self.top())
        low = top.copy()
        for item in (first, *(i for i in range(len(top)) if i != first)):

            def orders(depth: int, i: int = item) -> bool:
                return bool(self.decide((*low[:i], top[i] - depth, *low[i + 1 :]))[i])

            low[item] -= bisect_left(range(_DEEPEST), True, key=orders) % _DEEPEST
        return low

    def _near_an_order(self, luck: Luck) -> list[Any]:
        top, first = list(self.top()), int(luck.uniform() * len(self.sold))
        low = self._edge(first)
        rises = [int(3 * luck.uniform() ** 2) + (i == first) for i in range(len(top))]
        for more in (0, 1):
            stock = [min(x + rise + more, S) for x, rise, S in zip(low, rises, top, strict=True)]
            if not any(self.decide(tuple(stock))):
                return stock
        return top

    def step(self, books: Books, luck: Luck) -> tuple[Record, list[Mark]]:
        (tally := books.tally).clear()
        leads = [self._lead_time(books, luck, i) for i in range(len(self.items))]
        if self.period:
            self._run(books, books.time, [])
            positions, (units, marks) = books.positions.copy(), self.decision(books, {})
            self.place(books, units, leads, {})
            given, events = self._period(books.time, luck)
            self._run(books, books.time + 1, events + self._counts(books.time))
        else:
            given, events = self.customer(books, luck)
            self._run(books, given["time"], events)
            positions, (units, marks) = books.positions.copy(), self.decision(books, given)
            self.place(books, units, leads, given)
            self._run(books, books.time, [])
        demand, received, short = (
            [tally[name, i] for i in range(len(units))] for name in ("demand", "received", "short")
        )
        by_item: Record = {"lead_time": leads} if self._varies else {}
        by_item |= {"demand": demand, "position": positions, "order": units, "received": received}
        by_item |= {"short": short, "stock": books.stock}
        fields = given | {name: self._shown(x) for name, x in by_item.items()}
        return fields | priced(**{x: tally[x] for x in _PARTS}), marks + [RUNS_OUT] * any(short)

    def _shown(self, entries: Sequence[Any]) -> Any:
        return list(entries) if self._by_item else entries[0]

    def decision(self, books: Books, given: Record) -> tuple[Sequence[Any], list[Mark]]:
        state = tuple(books.positions)
        return self.decide(state), boundaries(self.decide, state, self.names)

    def place(self, books: Books, units: Sequence[Any], leads: list[float], given: Record) -> None:
        books.tally["ordering"] += self.major_cost * (any(units) and not given.get("opportunity"))
        for index, (item, count) in enumerate(zip(self.items, units, strict=True)):
            if count:
                orders = round(count / self.policy.Q) if isinstance(self.policy, RQ) else 1
                books.tally["ordering"] += item.order_cost * orders
                books.tally["purchase"] += item.unit_cost * count
                books.positions[index] += count
                self.send(books, books.time + self._clock(leads[index]), index, count)

    def send(self, books: Books, time: float, index: int, units: Any) -> None:
        """Units that reach a stock at that time, or with a minus sign leave it."""
        books.due.append((time, _DELIVERY, index, units))

    def _lead_time(self, books: Books, luck: Luck, index: int) -> float:
        """A random one is lengthened where it would overtake."""
        lead = self.items[index].lead_time
        if not isinstance(lead, RandomLeadTime):
            return lead
        drawn = float(quantiles(lead, np.array([luck.share(("lead time", index))]))[0])
        ahead = [x[0] for x in books.due if x[2] == index]
        return max([drawn, *((time - books.time) * (self.period or 1) for time in ahead)])

    def customer(self, books: Books, luck: Luck) -> tuple[Record, list[Event]]:
        """A tilted try pays no heed to the rates, since a slow item has boundaries too."""
        demands: list[Any] = [item.demand for item in self.sold]
        rates = (luck.tilt(("item", i)) if luck.tilted else x.rate for i, x in enumerate(demands))
        weights = list(accumulate(rates))
        index = bisect_left(weights, luck.uniform() * weights[-1])
        if len(demands) > 1 and luck.tilt("aims") > 1 and not isinstance(self.policy, Rule):
            # One item falls to where it would just join, or just not, and then another orders.
            first, other, *_ = sorted(range(len(demands)), key=lambda i: luck.tilt(("item", i)))
            aim = self._edge(first)[other] + (luck.tilt("above") > 2)
            index = other if books.positions[other] > aim else first
        time = books.time - math.log(luck.share("gap")) / sum(x.rate for x in demands)
        return {"time": time}, [(time, _CUSTOMER, index, luck.law(index, demands[index].sizes))]

    def sizes(self, index: int, luck: Luck) -> list[Any]:
        """Of one item's customers in a period."""
        demand: Any = self.items[index].demand
        if self.timed and not isinstance(demand, PerPeriod):
            customers = luck.law(index, self._law(Poisson(demand.rate), self.period))
            return [luck.law(("size", index), demand.sizes) for _ in range(customers)]
        total = luck.law(index, self._law(demand, self.period))
        return [1] * total if self.timed else [total]

    def _period(self, now: float, luck: Luck) -> tuple[Record, list[Event]]:
        events: list[Event] = sorted(
            (now + luck.uniform(), _CUSTOMER, index, size)
            for index in range(len(self.items))
            for size in self.sizes(index, luck)
        )
        listed = [[time * self.period, index, size] for time, _, index, size in events]
        return {"customers": listed} if "customers" in self.given else {}, events

    def _counts(self, now: float) -> list[Event]:
        """The period-end charges of this period."""
        events: list[Event] = []
        for index, (item, span) in enumerate(zip(self.items, self.spans, strict=True)):
            lead = 0 if isinstance(item.lead_time, RandomLeadTime) else self._clock(item.lead_time)
            if item.charge == "period-end" and (math.ceil(lead) - now - 1) % span == 0:
                events.append((now + (lead - math.ceil(lead) + 1), _COUNT, index, span))
        return events

    def _run(self, books: Books, until: float, events: list[Event]) -> None:
        """A delivery at the end of a period belongs to the next."""
        last = math.nextafter(until, 0) if self.period and until > books.time else until
        arriving = [x for x in books.due if x[0] <= last]
        books.due = [x for x in books.due if x[0] > last]
        for time, what, index, units in sorted(arriving + events):
            self._accrue(books, time)
            if what == _COUNT:
                self._charge(books, index, units)
            elif what == _DELIVERY:
                books.stock[index] += units
                books.tally["received", index] += max(units, 0)
            else:
                self._serve(books, index, units)
        self._accrue(books, until)

    def _serve(self, books: Books, index: int, units: Any) -> None:
        item, short = self.items[index], max(units - max(books.stock[index], 0), 0)
        books.stock[index] -= (taken := units - short * item.lost_sales)
        books.positions[index] -= taken
        books.counted += units
        books.tally["demand", index] += units
        books.tally["short", index] += short
        books.tally["shortage"] += item.shortage_cost * short

    def _accrue(self, books: Books, time: float) -> None:
        for index, item in enumerate(self.items if time > books.time else ()):
            if item.charge == "continuous":
                self._charge(books, index, time - books.time)
        books.time = time

    def _charge(self, books: Books, index: int, span: float) -> None:
        item, exposed = self.items[index], books.stock[index] * span * (self.period or 1)
        books.tally["holding"] += item.holding_cost * max(exposed, 0)
        books.tally["backorder"] += item.backorder_cost * max(-exposed, 0)
