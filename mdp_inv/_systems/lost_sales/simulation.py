"""Runs of an item with lost sales, under a policy that sees the orders under way."""

from typing import Any

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.item import ItemData, item_names
from mdp_inv._model.states import State
from mdp_inv._simulation.estimates import Estimates
from mdp_inv._simulation.lanes import LANES, Lanes
from mdp_inv._simulation.rare_events import Stake, item_stake
from mdp_inv._simulation.totals import Totals
from mdp_inv._support.errors import InputError, NeverOrderError, TooLargeError
from mdp_inv._systems.item.rule import Rule

from .policies import ConstantOrder, decider, whole_periods


class Pipeline(Lanes):
    def __init__(self, item: ItemData, policy: Any, seed: int, start: State | None) -> None:
        period, self._item, self._decide = policy.review_period, item, decider(policy)
        self._lead = lead = whole_periods(item, period) or 0
        spans = 1 if isinstance(item.demand, PerPeriod) else period
        mean, variance = item.demand.mean * spans, item.demand.variance * spans
        steps = lead + 1 + 1 / mean
        if isinstance(policy, ConstantOrder) and variance:  # the stock then wanders far
            steps += variance / (mean - policy.quantity) ** 2
        self._state = np.zeros((LANES, max(lead, 1)), np.int64)
        self._state[:] = policy._start() if isinstance(policy, Rule) else 0
        self._state[:, 0] = self._state[:, 0] if start is None else start[0]
        if self._state.min() < 0:
            raise InputError("with lost_sales, start must not be below 0")
        first = self._state[0].sum() + self._decide(self._state[:1])[0]
        self._usual, self._bought, self._sold = first + mean * steps, 0, 0
        super().__init__(seed, item_names([item]), period, period * (steps + first / mean / 2))

    def stakes(self) -> list[Stake]:
        return [item_stake(self._item, self.period, self.period)]

    def settling_time(self) -> float:
        return 24 * self.cycle

    def estimate(self, totals: Totals) -> Estimates:
        bought, sold = self._bought, self._sold
        if not bought:
            raise NeverOrderError("the rule never orders")
        if bought - sold > 0.01 * sold and self._state[:, 0].min() > 4 * self._usual:
            raise TooLargeError("the rule's states do not end: it orders more than is demanded")
        return super().estimate(totals)

    def watch(self) -> Any:
        seen = self.step()
        return [self._state[0].sum() + seen["demanded"][0] - seen["short"][0]], seen["on_hand"][:1]

    def step(self) -> dict[str, Any]:
        item, state = self._item, self._state
        units = self._decide(state)
        line = np.column_stack([state, units] if self._lead else [state[:, 0] + units, 0 * units])
        stock, (early, demanded) = line[:, 0], self._demands()
        held, left = np.maximum(stock - early, 0), np.maximum(stock - demanded, 0)
        arrives, finds = (line[:, 1], left) if self._lead else (units, state[:, 0])
        self._state = line[:, 1:].copy()
        self._state[:, 0] += left
        self._bought, self._sold = (
            self._bought + int(units.sum()),
            self._sold + int((stock - left).sum()),
        )
        return {
            "ordering_cost": item.order_cost * (units > 0),
            "holding_cost": item.holding_cost * self.period * held,
            "shortage_cost": item.shortage_cost * (lost := demanded - (stock - left)),
            "purchase_cost": item.unit_cost * units,
            "demanded": demanded,
            "short": lost,
            "ready": held > 0,
            "deliveries": arrives > 0,
            "in_time": (arrives > 0) & (finds > 0),
            "on_hand": held,
            "orders": units > 0,
        }

    def _demands(self) -> tuple[Any, Any]:
        """Until the stock is counted, which is at a random time if it accrues; and in all."""
        demand = self._item.demand
        if self._item.charge == "period-end":
            return (whole := self.demand_in(demand, self.period)), whole
        shares = self.random.random(LANES)
        if isinstance(demand, PerPeriod):
            return self.random.binomial(whole := self.demand_in(demand, 1), shares), whole
        early = self.demand_in(demand, self.period * shares)
        return early, early + self.demand_in(demand, self.period * (1 - shares))
