"""The oracles of an item with lost sales."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mdp_inv._model.demand import PerPeriod, Poisson
from mdp_inv._model.results import Evaluation
from mdp_inv._model.states import State
from mdp_inv._precise.arithmetic import Arithmetic
from mdp_inv._precise.chain import MOST_STATES
from mdp_inv._precise.elimination import Row, long_run
from mdp_inv._precise.stock import PreciseItem
from mdp_inv._precise.trace import Luck, Mark, boundaries
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.records import Record
from mdp_inv._systems.item.oracle import STOCK_CONVENTIONS, Draws
from mdp_inv._systems.item.policies import RQ, SS
from mdp_inv._systems.item.rule import Rule
from mdp_inv._systems.item.system import Item
from mdp_inv._systems.item.trace import STOCK_TRACE, Books, StockTracer
from mdp_inv._systems.kind import Entry, OracleForm

from .analysis.myopic import optimize_myopic
from .analysis.optimum import optimize_optimal
from .policies import CappedBaseStock, ConstantOrder, whole_periods


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)

    def item(lead_time: int, **changes: Any) -> Item:
        own = Item(
            PerPeriod(draw.law(0, 1, 2, 3)),
            holding_cost=1,
            shortage_cost=draw.whole(4, 9),
            lead_time=lead_time,
            charge="period-end",
            lost_sales=True,
        )
        return replace(own, **changes)

    yield "base-stock", item(2), SS(4, 5, 1)
    yield "zero-lead-time", item(0, order_cost=2), SS(1, 5, 1)
    yield "one-period-of-lead-time", item(1, unit_cost=1.5), SS(2, 4, 1)
    yield "capped", item(3), CappedBaseStock(6, 2, 1)
    yield "batches", item(2, order_cost=3), RQ(3, 2, 1)
    yield "poisson", item(2, demand=Poisson(1.5), charge="continuous"), SS(4, 5, 1)
    yield "optimal", (own := item(2)), optimize_optimal(own, review_period=1).policy
    yield "myopic", own, optimize_myopic(own, review_period=1).policy


def _solve(numbers: Arithmetic, item: Item, result: Evaluation) -> Record:
    space, policy = result._space, result.policy
    if space.count > MOST_STATES or space.axes[0].stop > 200 or isinstance(policy, ConstantOrder):
        raise TooLargeError(f"it has too many states; the limit is {MOST_STATES:,}")
    states = list(map(tuple, space.states().tolist()))
    index, period = {state: x for x, state in enumerate(states)}, numbers.of(policy.review_period)
    own, lead = (
        PreciseItem(numbers, replace(item, lead_time=0, lost_sales=False), policy.review_period, 0),
        whole_periods(item, policy.review_period),
    )
    units = [(space.order(state) or (0,))[0] for state in states]
    lines = [(*x, n) if lead else (x[0] + n, 0) for x, n in zip(states, units, strict=True)]
    rates, law = own.rates(range(max(line[0] for line in lines) + 1)), own.steps()
    rows, costs = [], []
    for (stock, coming, *later), count in zip(lines, units, strict=True):
        row: Row = defaultdict(int)
        for demand, chance in law.items():
            if (after := (max(stock - demand, 0) + coming, *later)) not in index:
                raise TooLargeError("its least likely states are not listed")
            row[index[after]] += chance
        orders = count // policy.Q if isinstance(policy, RQ) else int(count > 0)
        rows.append(row)
        costs.append(
            period * rates[stock][0]
            + numbers.of(item.order_cost) * orders
            + numbers.of(item.unit_cost) * count
        )
    home = index[getattr(space, "home", states[0])]
    pin = int(space.stationary().argmax())  # home may be transient
    gains, values, (shares,) = long_run(numbers, rows, costs, [period] * len(rows), [pin])
    return {
        "cost": gains[0],
        "fill_rate": sum(p * rates[line[0]][1] for p, line in zip(shares, lines, strict=True)),
        "order_rate": sum(p * (n > 0) for p, n in zip(shares, units, strict=True)) / period,
        "stationary": list(shares),
        "relative_values": [value - values[home] for value in values],
    }


class _Pipeline(StockTracer):
    """For a policy that sees the orders under way. It starts where its listed states do."""

    def __init__(self, item: Item, policy: Any) -> None:
        super().__init__([item], policy)
        self._fields = max(whole_periods(item, self.period) or 0, 1)

    def order_in(self, state: State) -> State:
        rule = self.policy
        return rule._order(state, 1) if isinstance(rule, Rule) else rule._order(state)

    def begin(self, luck: Luck) -> tuple[Books, Record]:
        stock, *coming = self.policy._start() if isinstance(self.policy, Rule) else (0,)
        books = Books([stock], [stock + sum(coming)])
        for periods, units in enumerate(coming, 1):
            self.send(books, periods, 0, units)
        return books, {"stock": stock} | ({"on_order": coming} if any(coming) else {})

    def decision(self, books: Books, given: Record) -> tuple[Sequence[int], list[Mark]]:
        due = {time - books.time: units for time, *_, units in books.due}
        state = (*books.stock, *(due.get(periods, 0) for periods in range(1, self._fields)))
        return self.decide(state), boundaries(self.decide, state, ["the stock"])


def _tracer(item: Item, policy: Any) -> StockTracer:
    return StockTracer([item], policy) if isinstance(policy, SS | RQ) else _Pipeline(item, policy)


_CONVENTIONS = [
    "Demand that finds no stock is lost, and `shortage_cost` is paid for each unit of it.",
    *STOCK_CONVENTIONS[1:5],
    STOCK_CONVENTIONS[6],
    "At a review, the order that is due arrives, then a new one is placed, and then the period's "
    "demand comes. An order with no lead time arrives at once.",
    "A state is the stock on hand after that arrival, and then the orders that arrive in 1, 2, ... "
    "periods. The position is their sum. `stationary` is the law at a review.",
    "SS orders up to S at or below s. RQ orders batches of Q to get above R. CappedBaseStock "
    "orders up to S, but at most `cap`. A PipelineTable lists in `orders` the units for each of "
    "`states`.",
    "`relative_values` are taken before the order, and are 0 with no stock and nothing under way, "
    "or at a Rule's `start`. A period's costs count in that period.",
]
LOST_SALES_ORACLES = OracleForm(
    conventions=_CONVENTIONS,
    suite=_suite,
    solve=_solve,
    tracer=_tracer,
    trace_conventions=[
        *STOCK_TRACE,
        "A Rule's trace may start with units `on_order`, which arrive in 1, 2, ... periods.",
    ],
)
