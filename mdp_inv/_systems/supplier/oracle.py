"""The oracles of a retailer who is told when the supplier's run is full."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from mdp_inv._model.demand import PerPeriod, Poisson
from mdp_inv._model.results import Evaluation
from mdp_inv._precise.arithmetic import Arithmetic, Number
from mdp_inv._precise.stock import PreciseItem
from mdp_inv._precise.trace import RUNS_OUT, Luck, Mark, Tracer, priced
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.records import Record
from mdp_inv._systems.item.analysis.demand_laws import period_demand
from mdp_inv._systems.item.oracle import STOCK_CONVENTIONS, Draws
from mdp_inv._systems.item.policies import RQ
from mdp_inv._systems.kind import Entry, OracleForm

from .policies import ReorderPoints
from .system import SupplierInformation

_MOST_TERMS = 500_000  # some seconds
_LARGEST_DEMAND = 1000  # its law is worked out from 0
_Law = defaultdict[Any, Number]


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)

    def system(Q: int, *fill_up: float, **changes: Any) -> SupplierInformation:
        own = {"demand": PerPeriod(draw.law(0, 1, 2, 4)), "lead_time": 0} | changes
        return SupplierInformation(draw.item(**own), Q=Q, fill_up=fill_up)

    yield "one-period", system(4), (2,)
    yield "informed", system(5, 0.5, 0.25, shortage_cost=3, unit_cost=1), (3, 5, 6)
    yield "several-batches-at-once", system(2, 1, 0), (2, 2, 4)
    yield "poisson", system(3, 0.4, demand=Poisson(0.5)), (0, 1)


def _solve(numbers: Arithmetic, system: SupplierInformation, result: Evaluation) -> Record:
    """A cycle's first decision leaves the position uniform, which gives the next cycle's stock."""
    item, points, batch, terms = system.item, result.policy, system.Q, 0
    if batch > _MOST_TERMS or period_demand(item.demand, 1).last > _LARGEST_DEMAND:
        raise TooLargeError("its batch or its demand is too large")
    own = PreciseItem(numbers, item, 1, 0)
    demands = {d: p for d, p in own.steps().items() if p > numbers.negligible / 1000}

    def fallen(law: _Law) -> _Law:
        nonlocal terms
        if (terms := terms + len(law) * len(demands)) > _MOST_TERMS:
            raise TooLargeError(f"the sums have over {_MOST_TERMS:,} terms")
        after = _Law(int)
        for (level, *rest), chance in law.items():
            for units, share in demands.items() if chance > numbers.negligible / 10**6 else ():
                after[level - units, *rest] += chance * share
        return after

    def cycle(stocks: dict[Any, Number]) -> tuple[_Law, Number]:
        """The law of the next cycle's stock, and the chance of a delivery."""
        law = _Law(int, {(level, True, False): p for (level,), p in stocks.items()})
        for point, full in zip(
            points[::-1], map(numbers.of, (*system.fill_up[::-1], 1)), strict=True
        ):
            decided, order = _Law(int), RQ(point, batch)._order
            for (position, is_open, ordered), chance in law.items():
                units = order((position,))[0] * is_open
                for stays, share in ((False, full), (is_open, 1 - full)):
                    decided[position + units, stays, ordered or units > 0] += chance * share
            law = fallen(decided)
        after = _Law(int)
        for (position, *_), chance in law.items():
            after[position,] += chance
        return after, sum(chance for (*_, ordered), chance in law.items() if ordered)

    stocks = cycle({(points[-1] + x + 1,): numbers.one / batch for x in range(batch)})[0]
    orders, held, owed, short = cycle(stocks)[1], numbers.zero, numbers.zero, numbers.zero
    for _ in points:
        held += sum(p * max(x, 0) for (x,), p in stocks.items()) / len(points)
        owed += (before := sum(p * max(-x, 0) for (x,), p in stocks.items())) / len(points)
        stocks = fallen(stocks)
        short += (sum(p * max(-x, 0) for (x,), p in stocks.items()) - before) / len(points)
    prices = (
        item.holding_cost,
        item.backorder_cost,
        item.shortage_cost,
        item.unit_cost,
        item.order_cost,
    )
    amounts = held, owed, short, own.mean, own.mean / batch
    return {
        "cost": sum(numbers.of(price) * x for price, x in zip(prices, amounts, strict=True)),
        "fill_rate": 1 - short / own.mean,
        "order_rate": orders / len(points),
    }


class _Tracer(Tracer):
    """Its books are the periods to go, whether the run is open, the stock and what is on order."""

    given = ("demand", "fills_up")

    def __init__(self, system: SupplierInformation, points: ReorderPoints) -> None:
        self._system, self._points = system, points
        self._law = period_demand(system.item.demand, 1)

    def begin(self, luck: Luck) -> tuple[list[Any], Record]:
        stock = self._points[-1] + int(luck.uniform() * min(self._system.Q, self._law.last) + 0.5)
        return [self._system.cycle, True, stock, 0], {"stock": stock}

    def step(self, books: list[Any], luck: Luck) -> tuple[Record, list[Mark]]:
        system, item, (left, is_open, stock, coming) = self._system, self._system.item, books
        point, position = self._points[left - 1], stock + coming
        order, demand = RQ(point, system.Q)._order((position,))[0] * is_open, luck.law(0, self._law)
        fills = is_open and luck.uniform() < (1, *system.fill_up)[left - 1]
        received, short = (coming + order) * (left == 1), max(demand - max(stock, 0), 0)
        books[:2] = left - 1 or system.cycle, left == 1 or (is_open and not fills)
        books[2:] = stock - demand + received, coming + order - received
        costs = priced(
            ordering=item.order_cost * (order // system.Q),
            purchase=item.unit_cost * order,
            holding=item.holding_cost * max(stock, 0),
            backorder=item.backorder_cost * max(-stock, 0),
            shortage=item.shortage_cost * short,
        )
        fields = {"demand": demand, "fills_up": fills, "position": position, "order": order}
        fields |= {"received": received, "short": short, "stock": books[2]}
        marks = [Mark(0, f"the position is s with {left} to go")] * (is_open and position == point)
        marks += [Mark(1, "an order is due, but the run is full")] * (
            not is_open and position <= point
        )
        return fields | costs, marks + [RUNS_OUT] * bool(short)


_CONVENTIONS = [
    *STOCK_CONVENTIONS[:2],
    "A cycle has C periods, one more than `fill_up` has entries. Its orders all arrive at its end. "
    "The policy is [s1, ..., sC]. At the start of a period with t to go, if the run is still open, "
    "it orders batches of `Q` to get above st. The run then fills up with the chance "
    "`fill_up`[t - 2].",
    "`holding_cost` and `backorder_cost` apply to the stock at the start of a period, before its "
    "demand. `order_cost` is paid for each batch, `unit_cost` for each unit ordered, and "
    "`shortage_cost` for each unit not served at once.",
    "`cost` is the mean for a period, and `order_rate` counts deliveries. A state is the stock at "
    "the start of a cycle. The relative value of sC + Q is 0.",
]
_TRACE = [
    "A step of a `trace` is a period, and the first begins a cycle with the given `stock`. "
    "It gives the `demand`, and whether the run `fills_up` after the period's order. What must "
    "follow is the `position` before the `order`, the demand that is `short`, what is `received` "
    "at the period's end, the net `stock` after that, and the period's costs.",
]
SUPPLIER_ORACLES = OracleForm[SupplierInformation](
    conventions=_CONVENTIONS,
    suite=_suite,
    solve=_solve,
    route="a sum over each position and demand of a cycle",
    tracer=_Tracer,
    trace_conventions=_TRACE,
)
