"""Runs of one item under `Normal` demand.

A step moves the position on by a review period, or under continuous review by about a cycle. The
stock a lead time after it comes from draws of its own.
"""

import math
from typing import Any

import numpy as np

from mdp_inv._model.item import ItemData, item_names
from mdp_inv._model.lead_time import overtakes, quantiles
from mdp_inv._model.states import State
from mdp_inv._simulation.estimates import Estimates
from mdp_inv._simulation.lanes import LANES, Lanes
from mdp_inv._simulation.rare_events import Stake, item_stake
from mdp_inv._simulation.totals import Totals
from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.policies import RQ, SS, BaseStock


class Drift(Lanes):
    def __init__(
        self, item: ItemData, policy: RQ | SS | BaseStock, seed: int, start: State | None
    ) -> None:
        if overtakes(item.lead_time):
            raise InputError("Normal demand takes no lead times that overtake")
        self._item, self._review = item, policy.review_period
        self._top = policy.R + policy.Q if isinstance(policy, RQ) else policy.S
        self._span = (
            policy.Q if isinstance(policy, RQ) else self._top - getattr(policy, "s", self._top)
        )
        self._in_batches = bool(self._span) and (isinstance(policy, RQ) or not self._review)
        if item.order_cost and not (self._span or self._review):
            raise InputError(
                "under continuous review base stock orders all the time, so order_cost must be 0"
            )
        cycle = self._span / item.demand.mean
        period = self._review or cycle * (math.sqrt(5) - 1) / 2 or 1
        super().__init__(seed, item_names([item]), period, period + cycle * (not self._in_batches))
        self._positions = self._top - self._span * self.random.random(LANES)

    def stakes(self) -> list[Stake]:
        own = item_stake(self._item, self.period, self._review or 0)
        # One draw of the stock stands for a whole step, all of whose demand it may leave short.
        whole_step = own.rate * self.period * bool(own.units and not self._review)
        return [own._replace(duration=self.period, units=max(own.units, whole_step))]

    def step(self) -> dict[str, Any]:
        item, review, span, top = self._item, self._review, self._span, self._top
        before = self._positions - (demanded := self.demand_in(item.demand, self.period))
        if self._in_batches:
            batches = np.floor((top - before) / span)
            after, orders = before + span * batches, batches > 0 if review else batches
        else:
            after = np.where((orders := before < top - span) | (before > top), top, before)
            batches = orders
        self._positions, lead = after, quantiles(item.lead_time, self.random.random(LANES))
        arriving = after - (meanwhile := self.demand_in(item.demand, lead))
        counted = last = arriving
        if review:
            share = 1 if item.charge == "period-end" else self.random.random(LANES)
            counted = arriving - self.demand_in(item.demand, review * share)
            last = counted - self.demand_in(item.demand, review * (1 - share))
            short, sent, sent_from = np.maximum(-last, 0) - np.maximum(-arriving, 0), orders, before
        else:
            short, sent, sent_from = (
                item.demand.mean * self.period * (arriving < 0),
                np.ones(LANES, bool),
                top - span,
            )
        return {
            "ordering_cost": item.order_cost * batches,
            "holding_cost": item.holding_cost * self.period * (held := np.maximum(counted, 0)),
            "backorder_cost": item.backorder_cost * self.period * (owed := held - counted),
            "shortage_cost": item.shortage_cost * short,
            "purchase_cost": item.unit_cost * (after - before),
            "demanded": demanded,
            "short": short,
            "ready": counted > 0,
            "deliveries": sent,
            "in_time": sent & (sent_from >= meanwhile),
            "on_hand": held,
            "backorders": owed,
            "orders": orders,
        }

    def estimate(self, totals: Totals) -> Estimates:
        found = super().estimate(totals)
        if not (self._span or self._review):
            rates = ("order_rate", "item_order_rate", "trigger_rate")
            found.means.update(dict.fromkeys(rates, math.inf))
        return found
