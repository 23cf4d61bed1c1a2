"""The oracles of lot sizing."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from statistics import NormalDist
from typing import Any

from mdp_inv._model.demand import CompoundPoisson, Normal, Poisson
from mdp_inv._model.item import ItemData
from mdp_inv._model.results import Evaluation
from mdp_inv._precise.arithmetic import Arithmetic, Number, fraction_of
from mdp_inv._precise.stock import PreciseItem
from mdp_inv._precise.trace import RUNS_OUT, Luck, Mark, Tracer, priced
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.records import Record
from mdp_inv._systems.item.analysis.demand_laws import period_demand
from mdp_inv._systems.item.oracle import Draws
from mdp_inv._systems.kind import Entry, OracleForm

from .data import Demand, amount
from .policies import ByPeriod, Plan
from .system import LotSizing

_MOST_TERMS = 500_000  # some seconds
_LARGEST_DEMAND = 1000  # its law is worked out from 0


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)

    def lots(demands: list[Any], waits: bool = True) -> LotSizing:
        return LotSizing(
            demands,
            order_cost=draw.whole(5, 30),
            holding_cost=draw.whole(1, 3),
            backorder_cost=draw.whole(4, 12) if waits else None,
        )

    def levels() -> list[tuple[int, int]]:
        return [draw.levels()[::2] for _ in range(4)]

    a, b, c = (draw.whole(1, 9) for _ in range(3))
    yield "known", lots([a, b, 0, c], waits=False), [a + b, 0, 0, c]
    yield "fractions", lots([0.1, 0.2, 0, a / 4], waits=False), [0.3, 0, a / 4, 0]
    yield "planned-backorders", lots([a, b, c, 1]), [0, a + b + c, 0, 0]
    yield "levels", lots([draw.law(0, 1, top) for top in (2, 5, 3, 8)]), levels()
    yield "negative-levels", lots([draw.law(1, 2, 4)] * 3), [(-3, 2), (-4, -1), (-1, 0)]
    yield "plan-under-chance", lots([draw.law(0, 2), a, draw.law(1, 3), 0]), [a + 1, 0, 2, 0]
    yield "poisson", lots([Poisson(a / 4), draw.lumpy(1, 3), b, Poisson(1)]), levels()


def _law(numbers: Arithmetic, demand: Demand) -> dict[Any, Number]:
    if isinstance(demand, int | float):
        return {numbers.of(demand): numbers.one}
    if isinstance(demand, Normal):
        raise TooLargeError("a Normal demand is solved in doubles only")
    if isinstance(demand, CompoundPoisson) and demand.mean + demand.sizes.last > _LARGEST_DEMAND:
        raise TooLargeError(f"a demand is above {_LARGEST_DEMAND:,}")
    return PreciseItem(numbers, ItemData(demand, holding_cost=0), 1, numbers.zero).steps()


def _listed(policy: object) -> ByPeriod:
    if not isinstance(policy, ByPeriod):
        raise InputError("a Rule over a horizon has no oracle; give quantities or levels (s, S)")
    return policy


def _solve(numbers: Arithmetic, system: LotSizing, result: Evaluation) -> Record:
    prices = system.order_cost, system.holding_cost, system.backorder_cost or 0
    (fixed, holding, waiting), terms = map(numbers.of, prices), 0
    total = orders = demanded = served = numbers.zero
    stocks = {numbers.of(system._start): numbers.one}
    for demand, rule in zip(system.demands, _listed(result.policy), strict=True):
        law, later = _law(numbers, demand), defaultdict[Any, Number](int)
        if (terms := terms + len(law) * len(stocks)) > _MOST_TERMS:
            raise TooLargeError(f"the sums have over {_MOST_TERMS:,} terms")
        for stock, chance in stocks.items():
            if isinstance(result.policy, Plan):
                after = stock + numbers.of(rule)
            else:
                after = numbers.of(rule[1]) if stock <= numbers.of(rule[0]) else stock
            orders += chance * (after > stock)
            for units, share in law.items():
                later[after - units] += (weight := chance * share)
                demanded += weight * units
                served += weight * min(units, max(after, 0))
        stocks = later
        total += sum(p * max(holding * x, -waiting * x) for x, p in stocks.items())
        numbers.checked(total)
    total += fixed * orders
    return {
        "cost": total / len(system.demands),
        "total_cost": total,
        "fill_rate": served / demanded if demanded else numbers.one,
        "order_rate": orders / len(system.demands),
    }


class _Tracer(Tracer):
    """Its books are the period and the stock. That is a fraction, so that 0.3 covers 0.1 + 0.2."""

    def __init__(self, system: LotSizing, policy: ByPeriod) -> None:
        self._system, self._policy, self.horizon = system, _listed(policy), len(system.demands)
        self._law = cache(period_demand)

    def begin(self, luck: Luck) -> tuple[list[Any], Record]:
        return [0, fraction_of(self._system._start)], {"stock": self._system._start}

    def _demand(self, law: Demand, luck: Luck) -> float:
        if isinstance(law, Normal):
            return max(round(NormalDist(law.mean, law.variance**0.5).inv_cdf(luck.share(0))), 0)
        return law if isinstance(law, int | float) else luck.law(0, self._law(law, 1))

    def step(self, books: list[Any], luck: Luck) -> tuple[Record, list[Mark]]:
        system, (period, position), marks = self._system, books, []
        if isinstance(rule := self._policy[period], tuple):
            s, S = map(fraction_of, rule)
            order = S - position if position <= s else 0
            marks += [Mark(0, f"the position is the s of period {period}")] * (position == s)
        else:
            order = fraction_of(rule)
        demand = fraction_of(self._demand(system.demands[period], luck))
        books[:] = period + 1, (stock := position + order - demand)
        units = {"demand": demand, "position": position, "order": order}
        units |= {"short": min(demand, max(-stock, 0)), "stock": stock}
        costs = priced(
            ordering=system.order_cost * (order > 0),
            holding=system.holding_cost * max(stock, 0),
            backorder=(system.backorder_cost or 0) * max(-stock, 0),
        )
        fields = {name: amount(float(x)) for name, x in units.items()}
        return fields | costs, marks + [RUNS_OUT] * (stock < 0)


_TRACE = [
    "A step of a `trace` is a period with a given `demand`, and the trace ends with the horizon. "
    "What must follow is the `position` before the `order`, the demand that is `short`, the net "
    "`stock` at the end, and the period's costs.",
]
_CONVENTIONS = [
    "The horizon has a period for each of `demands`, and starts with no stock. A demand is a "
    "number, a `pmf`, or the `rate` of Poisson customers with their `sizes`, by default 1. With a "
    "`mean` and a `variance` it is normal, rounded to whole units, and at least 0.",
    "In a period the order is placed and arrives, and then the demand comes. Unmet demand waits.",
    "A Plan orders its `quantities` whatever the stock. `period_levels` has [s, S] for each "
    "period: at or below s, order up to S.",
    "Each order costs `order_cost`. `holding_cost` and `backorder_cost` are paid for each unit at "
    "a period's end. What is left or owed after the last period costs nothing more.",
    "`total_cost` is the expected cost of the horizon. `cost` and `order_rate` are means for a "
    "period. `fill_rate` is the expected units served in their own period over those demanded.",
]

LOTS_ORACLES = OracleForm[LotSizing](
    conventions=_CONVENTIONS,
    suite=_suite,
    solve=_solve,
    route="a sum over each stock and demand",
    tracer=_Tracer,
    trace_conventions=_TRACE,
)
