"""Two echelons written out state by state: a warehouse that is supplied at once, or a cross-dock.

A state has the retailers' positions and then the warehouse's, which at a cross-dock is always 0.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._precise.arithmetic import Arithmetic, Number
from mdp_inv._precise.chain import InventoryChain
from mdp_inv._support.errors import InputError
from mdp_inv._support.records import Record
from mdp_inv._systems.family.system import Family
from mdp_inv._systems.item.oracle import STOCK_CONVENTIONS, Draws
from mdp_inv._systems.item.system import Item
from mdp_inv._systems.item.trace import STOCK_TRACE, Books, StockTracer
from mdp_inv._systems.kind import Entry, OracleForm

from .policies import Echelons
from .system import TwoEchelon, Warehouse, entry_of


class EchelonChain(InventoryChain):
    def __init__(self, numbers: Arithmetic, system: TwoEchelon, result: Evaluation) -> None:
        def amount(field: str) -> Number:
            return numbers.of(entry_of(getattr(system.warehouse, field), 0))

        retailers = replace(result, policy=result.policy.retailers)
        super().__init__(
            numbers,
            system.retailers.items,
            system.retailers.major_cost,
            retailers,
            wait=amount("lead_time"),
        )
        count = len(self.items)
        self.axes = result._space.axes[-count:]
        self.listed = [(*x[-count:], x[0] if len(x) > count else 0) for x in self.listed]
        self.floors = [-math.inf] * count  # every unit bought comes out of the warehouse
        self.major += sum(numbers.of(entry_of(system.visit_cost, x)) for x in set(system.sites))
        self._s, _, self._S = result.policy.warehouse[0]
        self._order_cost = amount("major_cost") + amount("order_cost")
        self._holding_cost = amount("holding_cost")

    def decided(self, state: State) -> tuple[State, Number, bool]:
        after, cost, ordered = super().decided(state[:-1])
        left = sum(state) - sum(after)
        if left <= self._s:
            left, cost = self._S, cost + self._order_cost
        return (*after, left), cost, ordered

    def other_cost_rate(self, state: State) -> Number:
        return self._holding_cost * state[-1]

    def home(self) -> State:
        return (*(axis[-1] for axis in self.axes), self._S)


class _Tracer(StockTracer):
    """The warehouse is a last item, whose customers are the dispatches."""

    def __init__(self, system: TwoEchelon, policy: Echelons) -> None:
        own, shops = system.warehouse, system.retailers.items
        self._s, _, self._S = policy.warehouse[0]
        fields = ("holding_cost", "order_cost", "lead_time")
        holding, order, lead = (entry_of(getattr(own, name), 0) for name in fields)
        jumps = lead and (system.passing or system.high_priority)
        if max(system.products) or policy.coordination == "each-retailer" or self._s < -1 or jumps:
            raise InputError(
                "two echelons are traced with one stock at the warehouse, whose s is at least -1, "
                "and which serves the first to come first"
            )
        order += own.major_cost
        store = Item(shops[0].demand, holding_cost=holding, order_cost=order, lead_time=lead)
        visits = sum(entry_of(system.visit_cost, site) for site in set(system.sites))
        super().__init__(
            [*shops, store], policy.retailers, system.retailers.major_cost + visits, True
        )
        self.sold, self.names[-1] = shops, "the warehouse's position"

    def top(self) -> list[int]:
        return [*super().top(), self._S]

    def order_in(self, state: State) -> State:
        units = self.policy._order(state[:-1])
        left = state[-1] - sum(units)
        return (*units, self._S - left if left <= self._s else 0)

    def place(self, books: Books, units: Sequence[int], leads: list[float], given: Record) -> None:
        store, wanted, leaves = len(self.sold), sum(units[:-1]), books.time
        moves = [(time, count) for time, _, index, count in books.due if index == store]
        free = books.stock[store] + sum(count for _, count in moves if count < 0)
        for time, count in [*moves, (books.time + leads[store], units[store])]:
            if free < wanted and count > 0:
                free, leaves = free + count, time
        super().place(
            books, units, [x + (leaves - books.time) for x in leads[:-1]] + leads[-1:], given
        )
        if wanted:
            self.send(books, leaves, store, -wanted)
            books.positions[store] -= wanted


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)

    def system(*items: Item, lead_time: float = 0, visit_cost: float = 0) -> TwoEchelon:
        costs = {"major_cost": draw.whole(10, 40), "order_cost": draw.whole(1, 5)}
        warehouse = Warehouse(holding_cost=0.5, lead_time=lead_time, **costs)
        return TwoEchelon(Family(items, major_cost=10), warehouse, visit_cost=visit_cost)

    pair, now = [draw.levels(), draw.levels()], draw.item(lead_time=0)
    lumpy = draw.item(demand=draw.lumpy(1, 2, 7), lead_time=0, shortage_cost=2, unit_cost=0.5)
    yield "one-retailer", system(lumpy), Echelons((-1, 9), pair[:1])
    yield "identical-retailers", system(now, now), Echelons((-1, 8), pair[:1] * 2)
    yield "dispatch-past-the-stock", system(lumpy, now, visit_cost=2), Echelons((1, 4), pair)
    yield "retailers-lead-times", system(draw.item(), lumpy), Echelons((-1, 6), pair)
    yield "cross-dock", system(draw.item(), lumpy, lead_time=0.75), Echelons((-1, 0), pair)


_CONVENTIONS = [
    *STOCK_CONVENTIONS,
    "The items are retailers, with independent demands and [s, c, S] each. One at or below "
    "its s triggers a dispatch, every one at or below its c joins, and each goes up to its S. "
    "A dispatch costs `major_cost`, and the `visit_cost` of each of the `sites`. `order_rate` "
    "counts dispatches.",
    "A dispatch that takes the warehouse's position to its s or below makes it order up to "
    "its S, for its `major_cost` and `order_cost`. It pays `holding_cost` on its stock.",
    "Either the warehouse has no lead time, and a state is its position and then each "
    "retailer's; or it is a cross-dock with s = -1 and S = 0, whose lead time adds to each "
    "retailer's, and a state has the retailers alone.",
    "The relative value is 0 where every position is at its S.",
]

ECHELON_ORACLES = OracleForm[TwoEchelon](
    conventions=_CONVENTIONS,
    suite=_suite,
    solve=lambda *given: EchelonChain(*given).solved(),
    tracer=_Tracer,
    trace_conventions=[
        *STOCK_TRACE[:2],
        STOCK_TRACE[3],
        "In a trace the warehouse comes after the retailers, and its `position` is that before "
        "the dispatch. That is paid for when it is asked for. It leaves whole, when the warehouse "
        "has all of it and the earlier ones have left.",
    ],
)
