"""The oracles of an item with normal demand, in many digits and with none of the analysis."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

from mdp_inv._model.demand import Normal
from mdp_inv._model.lead_time import outcomes
from mdp_inv._model.states import State
from mdp_inv._precise.arithmetic import Arithmetic, Number
from mdp_inv._precise.trace import Luck, Mark
from mdp_inv._support.errors import InputError, NoExactRouteError, TooLargeError
from mdp_inv._support.records import Record
from mdp_inv._systems.item.oracle import STOCK_CONVENTIONS, Draws
from mdp_inv._systems.item.policies import RQ, SS, BaseStock
from mdp_inv._systems.item.system import Item
from mdp_inv._systems.item.trace import STOCK_TRACE, Books, StockTracer
from mdp_inv._systems.kind import Entry, OracleForm

_MOST_DIGITS_INTEGRATED = 100  # over a period, which then takes some seconds


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)

    def item(mean: float = 50, **changes: Any) -> Item:
        return draw.item(demand=Normal(mean, draw.whole(6, 12) ** 2), **changes)

    R, end = draw.whole(40, 70), dict[str, Any](charge="period-end", lead_time=1)
    yield "batches", item(shortage_cost=2, unit_cost=0.5), RQ(R + 0.5, 37.5)
    yield "up-to-level", item(), SS(R, R + 60)
    yield "negative-reorder-point", item(lead_time=0), RQ(-5, 40)
    yield "demand-often-negative", item(4, lead_time=1), RQ(6, 10)
    yield "random-lead-time", item(lead_time=draw.law(0, 1, 2)), RQ(R, 45)
    yield "periodic-base-stock", item(**end), BaseStock(R + 50, 1)
    yield "periodic-batches", item(shortage_cost=3, **end), RQ(R + 20, 70, 1)
    yield "charged-all-the-time", item(), BaseStock(R + 25, 0.5)


def _figures(numbers: Arithmetic, item: Item, policy: RQ | SS | BaseStock) -> Record:
    mp, of = numbers.functions, numbers.of
    leads = outcomes(item.lead_time) or ()
    if isinstance(policy, SS) and policy.review_period:
        raise NoExactRouteError("under Normal demand and periodic review, SS has no formula")
    mean, variance = of(item.demand.mean), of(item.demand.variance)
    period = of(policy.review_period or 0)
    low = of(policy.R if isinstance(policy, RQ) else getattr(policy, "s", policy.S))
    width = of(policy.Q) if isinstance(policy, RQ) else of(policy.S) - low
    if item.order_cost and not (width or period):
        raise InputError(
            "under continuous review base stock orders all the time, so order_cost must be 0"
        )

    def excess(power: int, time: Number, level: Number) -> Number:
        """E((D − level)⁺)^power / power! for the demand in this time, by Hermite's recurrence."""
        gap, spread = mean * time - level, variance * time
        before = mp.npdf(gap, 0, mp.sqrt(spread)) if spread else 0
        moment = mp.ncdf(gap / mp.sqrt(spread)) if spread else of(gap > 0)
        for order in range(1, power + 1):
            before, moment = moment, (gap * moment + spread * before) / order
        return moment

    def averaged(power: int, time: Number, low: Number = low) -> Number:
        """The same at a position that is uniform on its range."""
        if not width:
            return excess(power, time, low)
        return (excess(power + 1, time, low) - excess(power + 1, time, low + width)) / width

    def owed_after(lead: Number) -> tuple[Number, Number]:
        """The mean backorders when they are charged, and the mean time of that."""
        if not period or item.charge == "period-end":
            return averaged(1, lead + period), lead + period
        if (numbers.digits or 0) > _MOST_DIGITS_INTEGRATED:
            raise TooLargeError(
                f"its integral is found to {_MOST_DIGITS_INTEGRATED} digits at most"
            )
        passing = (min(max(level / mean, lead), lead + period) for level in (low, low + width))
        edges = sorted({lead, *passing, lead + period})
        return mp.quad(lambda time: averaged(1, time), edges) / period, lead + period / 2

    owed = held = short = numbers.zero
    for lead, chance in numbers.law((of(time), p) for time, p in leads).items():
        own, time = owed_after(lead)
        owed, held = owed + chance * own, held + chance * (low + width / 2 - mean * time + own)
        if period:
            short += chance * (averaged(1, lead + period) - averaged(1, lead)) / period
        else:
            short += chance * mean * averaged(0, lead)
    orders = averaged(0, period, numbers.zero) / period if period else mean / (width or mp.inf)
    amounts = {
        "order_cost": mean / width if width else orders,
        "holding_cost": held,
        "backorder_cost": owed,
        "shortage_cost": short,
        "unit_cost": mean,
    }
    cost = sum(of(getattr(item, price)) * amount for price, amount in amounts.items())
    return {"cost": cost, "fill_rate": 1 - short / mean} | (
        {"order_rate": orders} if orders else {}
    )


class _Tracer(StockTracer):
    def __init__(self, item: Item, policy: RQ | SS | BaseStock) -> None:
        if not policy.review_period:
            raise InputError("normal demand under continuous review is a flow, and has no steps")
        super().__init__([item], policy)
        self.given, self.effort = [name for name in self.given if name != "customers"], 1
        # Whole demands can meet whole levels exactly. Other levels would be met within rounding.
        levels = (getattr(policy, name, 0) for name in ("s", "S", "R", "Q"))
        self._whole = all(x == int(x) for x in levels) and item.demand.mean * self.period > 2

    def order_in(self, state: State) -> list[Any]:
        if isinstance(self.policy, BaseStock):
            return [max(self.policy.S - state[0], 0)]
        return [*self.policy._order(state)]

    def top(self) -> list[Any]:
        return [self.policy.R + self.policy.Q if isinstance(self.policy, RQ) else self.policy.S]

    def begin(self, luck: Luck) -> tuple[Books, Record]:
        return (
            super().begin(luck)
            if self._whole
            else (Books(self.top(), self.top()), {"stock": self.top()[0]})
        )

    def sizes(self, index: int, luck: Luck) -> list[Any]:
        demand, span = self.items[0].demand, self.period
        units = demand.mean * span + math.sqrt(demand.variance * span) * NormalDist().inv_cdf(
            luck.share(0)
        )
        return [abs(round(units) if self._whole else units)]

    def step(self, books: Books, luck: Luck) -> tuple[Record, list[Mark]]:
        fields, marks = super().step(books, luck)
        unknown = ("short", "holding_cost", "backorder_cost", "shortage_cost", "cost") * self.timed
        return {name: x for name, x in fields.items() if name not in unknown}, marks * self._whole


_CONVENTIONS = [
    STOCK_CONVENTIONS[0],
    "The demand in a time t is normal, with t times the `mean` and t times the `variance`. It may "
    "be negative, and the position is taken to stay in its range all the same.",
    *STOCK_CONVENTIONS[2:4],
    "Under RQ the position is uniform from R to R + Q, and each batch pays `order_cost`. Under "
    "continuous review SS is RQ with R = s and Q = S - s. BaseStock keeps the position at S, and "
    "orders at each review that follows a demand above 0.",
    "With `charge` 'period-end', holding and backorder costs apply for a whole review period to "
    "the stock at its end. With 'continuous' they accrue all the time.",
    "`cost` and `order_rate` are long-run means per unit of time. Under continuous review "
    "`fill_rate` is the chance that no demand waits. Under periodic review the units short are the "
    "mean growth of the backorders from one delivery to just before the next.",
]
_TRACE = [
    STOCK_TRACE[0],
    *STOCK_TRACE[2:],
    "No demand of a trace is negative. Where the path within a period would matter, a step leaves "
    "out what depends on it.",
]
NORMAL_ORACLES = OracleForm[Item](
    conventions=_CONVENTIONS,
    suite=_suite,
    figures=_figures,
    route="the normal law's partial moments, and quadrature over a period",
    tracer=_Tracer,
    trace_conventions=_TRACE,
)
