"""The step of items whose demand waits, alone or as a family, under either kind of review."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from mdp_inv._kernels.numbering import Numbering
from mdp_inv._model.dynamics import Orders, Visits
from mdp_inv._model.item import ItemData, item_names
from mdp_inv._model.states import State
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._systems.item.analysis.demand_laws import period_demand
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.policies import RQ, StockPolicy

from .dynamics import EventDynamics
from .events import Choose, Draw, Event


def orders_paid(policy: object, units: Ints) -> Any:
    """(R, Q) pays the order cost for each batch."""
    return -(-units // policy.Q) if isinstance(policy, RQ) else units > 0


class PositionDynamics(EventDynamics):
    """Under continuous review a step ends with the next customer, of any item."""

    def __init__(
        self, items: Sequence[ItemData], major_cost: float, policy: StockPolicy, rate: float
    ) -> None:
        period = getattr(policy, "review_period", None)
        self._stocks = stocks = [Stock(item, period) for item in items]
        self._major_cost, self._policy, self._recall = major_cost, policy, policy._recall(period)
        self.has_memory, customers = bool(self._recall), math.fsum(x.steps.rate for x in stocks)
        self._charged = period or 1 / (customers + rate)
        kept = math.exp(-rate * period) if period else customers / (customers + rate)
        self._draws = _periods(stocks, period) if period else [_customers(stocks, customers)]
        names = [f" of {name}" for name in item_names(items)] if len(items) > 1 else [""]
        fields, choices = ([word + name for name in names] for word in ("position", "order"))
        super().__init__(self._events(len(items)), fields, choices, kept, self._charged)

    def _events(self, width: int) -> list[Event]:
        """Each choice joins the state. One that is past the items' replaces a policy's memory."""
        count = len(self._stocks)

        def placed(state: Any) -> Any:
            units = state[width : width + count]
            after = list(map(np.add, state, units))
            cost = self._major_cost * (sum(units) > 0) + sum(
                map(self._cost, self._stocks, units, after)
            )
            return (*after, *state[width + count :]), cost

        chosen = Choose([0], lambda state, value: ((*state, value), 0))
        return [*[chosen] * (width - 1), Choose([0], lambda x, y: placed((*x, y))), *self._draws]

    def _cost(self, stock: Stock, units: Ints, position: Ints) -> Floats:
        cost = stock.item.order_cost * orders_paid(self._policy, units)
        return cost + stock.item.unit_cost * units + self._charged * stock.cost_rates(position)

    def visits(self, orders_at: Orders, start: State) -> Visits:
        """Any memory is one more field of the chain, and is then summed out."""
        if not (recall := self._recall):
            return super().visits(orders_at, start)
        count = len(start)
        wider = EventDynamics(self._events(count + 1), (), (), self._kept, self._charged, [count])
        found = wider.visits(
            lambda x: np.column_stack(recall.decide(x[:, :count], x[:, count])),
            (*start, recall.first(start)),
        )
        pairs = np.hstack([found.states[:, :count], found.orders[:, :count]])
        weights = np.bincount((distinct := Numbering(pairs)).find(pairs), found.weights)
        return Visits(distinct.rows[:, :count], distinct.rows[:, count:], weights.astype(float))


def _periods(stocks: Sequence[Stock], period: float) -> list[Draw]:
    def fall(item: int, state: Any, demand: Ints) -> Any:
        return (*state[:item], state[item] - demand, *state[item + 1 :]), 0

    laws = (period_demand(stock.item.demand, period) for stock in stocks)
    return [Draw(law, partial(fall, item)) for item, law in enumerate(laws)]


def _customers(stocks: Sequence[Stock], rate: float) -> Draw:
    """A value is an item and a size."""
    steps = [stock.steps for stock in stocks]
    owners = np.repeat(np.arange(len(steps)), [len(x.sizes) for x in steps])
    sizes = np.concatenate([x.sizes for x in steps])

    def fall(state: Any, value: Ints) -> Any:
        return [x - sizes[value] * (owners[value] == item) for item, x in enumerate(state)], 0

    return Draw(np.concatenate([x.rate / rate * x.chances for x in steps]), fall)
