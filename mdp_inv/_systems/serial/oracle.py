"""The oracles of a serial system with whole units."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.item import ItemData
from mdp_inv._model.results import Evaluation
from mdp_inv._precise.arithmetic import Arithmetic
from mdp_inv._precise.chain import MOST_STATES
from mdp_inv._precise.elimination import Row, long_run
from mdp_inv._precise.stock import PreciseItem
from mdp_inv._precise.trace import RUNS_OUT, Luck, Mark, Tracer, boundaries, priced
from mdp_inv._support.errors import TooLargeError
from mdp_inv._support.records import Record
from mdp_inv._systems.item.analysis.demand_laws import period_demand
from mdp_inv._systems.item.oracle import STOCK_CONVENTIONS, Draws
from mdp_inv._systems.kind import Entry, OracleForm

from .orders import Layout, SerialPolicy, decider, resting_state
from .policies import EchelonRQ
from .system import Serial


def _suite(seed: int) -> Iterator[Entry]:
    draw = Draws(seed)

    def line(*lead_times: int) -> Serial:
        return Serial(
            PerPeriod(draw.law(0, 1, 2)),
            holding_costs=[3, 2, 0.5][: len(lead_times)],
            lead_times=lead_times,
            backorder_cost=draw.whole(5, 19),
        )

    yield "one-stage", line(2), (4,)
    yield "two-stages", line(1, 2), (3, 6)
    yield "three-stages", line(1, 1, 1), (3, 4, 6)
    yield "zero-lead-times", line(0, 0, 1), (1, 2, 3)
    yield "levels-out-of-order", line(1, 1), (5, 4)
    yield "batches", line(1, 1), EchelonRQ((1, 3), (2, 4))


def _solve(numbers: Arithmetic, system: Serial, result: Evaluation) -> Record:
    space, layout = result._space, Layout(system)
    if space.count > MOST_STATES or space.axes[0].stop > 200:
        raise TooLargeError(f"it has too many states; the limit is {MOST_STATES:,}")
    states = list(space.met())
    index, orders = {x: k for k, x in enumerate(states)}, [space.order(x) or () for x in states]
    first_stage = ItemData(
        system.demand,
        holding_cost=system.holding_costs[0],
        backorder_cost=system.backorder_cost,
        lead_time=system.lead_times[0],
        charge="period-end",
    )
    own = PreciseItem(numbers, first_stage, 1, 0)
    positions = [state[0] + units[0] for state, units in zip(states, orders, strict=True)]
    rates, law = own.rates(range(min(positions), max(positions) + 1)), own.steps()
    rows: list[Row] = []
    costs: list[Any] = []
    for state, units, position in zip(states, orders, positions, strict=True):
        cost, upstream = rates[position][0], []
        for stage in range(1, len(units)):
            stock, due, *later = (*state[layout.firsts[stage] : layout.ends[stage]], units[stage])
            stock -= units[stage - 1]
            held = stock if system.lead_times[stage] else stock + due
            cost += numbers.of(system.holding_costs[stage]) * held
            upstream += [stock + due, *later]
        row: Row = defaultdict(int)
        for demand, chance in law.items():
            if (after := (position - demand, *upstream)) not in index:
                raise TooLargeError("its least likely states are not listed")
            row[index[after]] += chance
        rows.append(row)
        costs.append(cost)
    home, pin = index[resting_state(system, result.policy)], int(space.stationary().argmax())
    gains, values, (shares,) = long_run(numbers, rows, costs, [numbers.one] * len(rows), [pin])
    return {
        "cost": gains[0],
        "fill_rate": sum(p * rates[x][1] for p, x in zip(shares, positions, strict=True)),
        "order_rate": sum(p * (units[-1] > 0) for p, units in zip(shares, orders, strict=True)),
        "stationary": list(shares),
        "relative_values": [value - values[home] for value in values],
    }


class _Tracer(Tracer):
    """Its books have, for each stage, the stock and then what arrives in 0, 1, ... periods."""

    def __init__(self, system: Serial, policy: SerialPolicy) -> None:
        self._system, self._home, decide = (
            system,
            resting_state(system, policy),
            decider(system, policy),
        )
        self._decide = cache(lambda state: decide(np.array([state]))[0].tolist())
        self._law = period_demand(system.demand, 1)  # type: ignore[arg-type]
        self._names = [f"field {number} of the state" for number in range(len(self._home))]

    def begin(self, luck: Luck) -> tuple[list[list[int]], Record]:
        layout, books = Layout(self._system), []
        for low, end, lead in zip(layout.firsts, layout.ends, self._system.lead_times, strict=True):
            stock, *later = self._home[low:end]
            books.append([stock, *[0, *later, *[0] * lead][:lead]])
        return books, {"stock": [x[0] for x in books], "on_order": [x[1:] for x in books]}

    def step(self, books: list[list[int]], luck: Luck) -> tuple[Record, list[Mark]]:
        system = self._system
        state = (sum(books[0]), *(x for own in books[1:] for x in (sum(own[:2]), *own[2:])))
        orders, received = self._decide(state), []
        for line, units, sent in zip(books, orders, [0, *orders], strict=False):
            line.append(units)
            received.append(line.pop(1))
            line[0] += received[-1] - sent
        demand = luck.law("demand", self._law)
        short = max(demand - max(books[0][0], 0), 0)
        books[0][0] -= demand
        stock = [line[0] for line in books]
        costs = priced(
            holding=sum(h * max(x, 0) for h, x in zip(system.holding_costs, stock, strict=True)),
            backorder=system.backorder_cost * max(-stock[0], 0),
        )
        fields = {"demand": demand, "state": list(state), "order": orders, "received": received}
        marks = boundaries(self._decide, state, self._names) + [RUNS_OUT] * bool(short)
        return fields | {"short": short, "stock": stock} | costs, marks


_TRACE = [
    "A step of a `trace` is a period with a given `demand`. The `start` has each stage's `stock`, "
    "and `on_order` what it receives in step 0, 1, ... What must follow is the `state` before the "
    "orders; each stage's `order`, what it `received`, and its net `stock` at the end; the demand "
    "that is `short`; and the costs of that stock, which fall in the period itself.",
]
_CONVENTIONS = [
    STOCK_CONVENTIONS[1],
    "Lists run from stage 1, which meets the demand, up. In a period each stage orders from the "
    "next and takes in what is due, from the last to the first, and then demand comes. Unmet "
    "demand waits. The last stage has an ample supplier, and the others get at most what the next "
    "one has.",
    "`holding_costs` and `backorder_cost` apply to the stock at the period's end. Stock in transit "
    "is free. Stage 1's costs count when its position is held, one lead time before they fall.",
    "A state is stage 1's position, and then for each further stage its stock after the period's "
    "delivery, and its orders that arrive in 1, 2, ... periods. `stationary` is its law before the "
    "orders. `order_rate` counts the periods in which the last stage orders.",
    "An echelon's position is the sum of the state up to and with that stage. EchelonLevels orders "
    "it up to its level, and EchelonRQ orders batches of Q to get it above R. A Rule lists in "
    "`orders` each state in which it orders, with the units of each stage.",
    "`relative_values` are taken before the orders. They are 0 at a Rule's `start`, and otherwise "
    "with nothing under way and each echelon at the least level, or R + Q, of its own and those "
    "above it, less what does not make a whole batch of the stage below.",
]
SERIAL_ORACLES = OracleForm(
    conventions=_CONVENTIONS, suite=_suite, solve=_solve, tracer=_Tracer, trace_conventions=_TRACE
)
