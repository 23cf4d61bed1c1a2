"""The oracles of a family."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from mdp_inv._model.demand import PerPeriod, Poisson
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._precise.arithmetic import Arithmetic, Number
from mdp_inv._precise.chain import InventoryChain
from mdp_inv._precise.trace import Luck, Mark
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.records import Record
from mdp_inv._systems.item.oracle import RULE_CONVENTION, STOCK_CONVENTIONS, Draws, in_doubles_only
from mdp_inv._systems.item.system import Item
from mdp_inv._systems.item.trace import STOCK_TRACE, Books, StockTracer
from mdp_inv._systems.kind import Entry, OracleForm

from .common.at_reviews import Periodic
from .optimum.method import optimize_optimal
from .optimum.policy import OrderTable
from .periodic.policies import RS, PsS
from .system import Family
from .total_demand.policies import QS, QsS


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)

    def family(*items: Item, major_cost: float = 20) -> Family:
        return Family(items, major_cost=major_cost)

    item, levels, pair = draw.item, draw.levels, [draw.levels(), draw.levels()]
    lumpy, now = item(demand=draw.lumpy(1, 2, 5), shortage_cost=2, unit_cost=0.5), item(lead_time=0)
    table = item(demand=PerPeriod(draw.law(0, 1, 3)), lead_time=1, charge="period-end")
    lows, _, tops = zip(*pair, strict=True)
    yield "one-item", family(lumpy), [levels()]
    yield "two-items", family(lumpy, item()), pair
    yield "zero-lead-times", family(replace(lumpy, lead_time=0), now), pair
    yield "identical-items", family(now, now, now), [levels()] * 3
    yield "zero-major-cost", family(item(), item(), major_cost=0), pair
    yield "all-join", family(lumpy, item()), [(s, S - 1, S) for s, _, S in pair]
    yield "none-joins", family(lumpy, item()), [(s, s, S) for s, _, S in pair]
    yield "rates-far-apart", family(item(demand=Poisson(20)), item(demand=Poisson(0.02))), pair
    yield "negative-levels", family(item(), now), [(-4, -2, 1), (-3, -3, -1)]
    yield "total-demand", family(replace(lumpy, lead_time=0), now), QS(5, tops)
    yield "periodic", family(lumpy, item()), PsS(0.5, lows, tops)
    yield "periodic-laws", family(table, table), PsS(1, lows, tops)
    yield "reviews-with-no-order", family(item(), item()), RS(0.25, tops)
    small = family(
        replace(now, demand=Poisson(1)), item(demand=draw.lumpy(1, 2), lead_time=0), major_cost=5
    )
    yield "optimal", small, optimize_optimal(small).policy
    yield "periodic-can-order", family(table, table), Periodic(pair, 1)


class _Table(InventoryChain):
    floor_depth = 0

    def home(self) -> State:
        return self.decided(tuple(axis[0] for axis in self.axes))[0]


class _TotalDemand(InventoryChain):
    floor_depth = None


def solve_family(
    numbers: Arithmetic,
    family: Family,
    result: Evaluation,
    terms: Callable[[State], Number] | None = None,
) -> Record:
    in_doubles_only(result)
    if not getattr(result.policy, "_goes_by_positions", True):
        raise TooLargeError("its chain has more than the positions at a review")
    chain = {OrderTable: _Table, QS: _TotalDemand}.get(type(result.policy), InventoryChain)
    return chain(numbers, family.items, family.major_cost, result, terms=terms).solved()


class FamilyTracer(StockTracer):
    """With the calendar of `RS` and `PsS`, and the count of `QsS`."""

    def __init__(self, family: Family, policy: Any) -> None:
        super().__init__(family.items, policy, family.major_cost, by_item=True)
        inner: Any = policy.policy if isinstance(policy, Periodic) else policy
        self._inner = inner
        reviewed = isinstance(inner, RS | PsS)
        self._every = inner._periods_between(self.period) if reviewed else [1] * len(self.items)
        if inner is policy:
            self.spans = list(self._every)

    def begin(self, luck: Luck) -> tuple[Books, Record]:
        books, start = super().begin(luck)
        if isinstance(inner := self._inner, QS):
            start["counted"] = sum(inner.S) - sum(books.stock)
        elif isinstance(inner, QsS):
            start["counted"] = books.counted = max(inner.Q - len(self.items) - 2, 0)
        return books, start

    def decision(self, books: Books, given: Record) -> tuple[Sequence[int], list[Mark]]:
        units, marks = super().decision(books, given)
        due = [not self.period or books.time % every == 0 for every in self._every]
        if isinstance(self._inner, QsS):
            if books.counted < self._inner.Q:
                return [0] * len(units), []
            marks += [Mark(0, "the demand since a review is Q")] * (books.counted == self._inner.Q)
            books.counted = 0
        return [x * now for x, now in zip(units, due, strict=True)], marks * all(due)


_CONVENTIONS = [
    *STOCK_CONVENTIONS,
    "The items' demands are independent. `major_cost` is paid once for each order.",
    "A can-order policy has [s, c, S] for each item. An item at or below its s triggers an "
    "order, every item at or below its c joins, and each goes up to its S.",
    "Under PsS each item at or below its s goes up to its S at a review. RS is that with s = "
    "S - 1, and an item is reviewed at every `multiples`-th period; a state is then a review "
    "at which all are due. Under QS every item goes up to its S when the family's demand "
    "since the last order reaches Q.",
    "Periodic applies its `policy` at each review only. Under QsS a review comes when the "
    "family's demand since the last one reaches Q, and each item at or below its s then goes up to "
    "its S; its states are those just after a review. An empty order is free.",
    "An OrderTable lists in `orders` the units to order in each of `states`. A position below "
    "`lowest` counts as `lowest`, and an order then also makes up the difference.",
    "A state has a position for each item. The relative value is 0 where every item is at its "
    "S; for an OrderTable, where the order from `lowest` leads.",
    RULE_CONVENTION,
]

_TRACE = [
    *STOCK_TRACE,
    "Under QS and QsS the start of a trace has the demand that is already `counted` towards Q. "
    "Under RS every item is reviewed in the first step, and a 'period-end' charge covers the "
    "item's own time between reviews.",
]

FAMILY_ORACLES = OracleForm(
    conventions=_CONVENTIONS,
    suite=_suite,
    solve=solve_family,
    tracer=FamilyTracer,
    trace_conventions=_TRACE,
)
