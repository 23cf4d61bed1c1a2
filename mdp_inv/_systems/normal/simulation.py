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
from mdp_inv._simulation.path import CYCLES, POINTS, Path, periods_in
from mdp_inv._simulation.rare_events import Stake, item_stake
from mdp_inv._simulation.totals import Totals
from mdp_inv._support.errors import InputError
from mdp_inv._systems.item.policies import RQ, SS, BaseStock

_LONGEST_LAG = 20  # lengths of a path; a longer lead time makes its grid coarser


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

    def _ordered(self, before: Any) -> tuple[Any, Any]:
        """The positions after ordering, and how often the order cost is paid."""
        span, top = self._span, self._top
        if self._in_batches:
            batches = np.floor((top - before) / span)
            return before + span * batches, batches
        return np.where((orders := before < top - span) | (before > top), top, before), orders

    def path(self, duration: float | None) -> Path:
        """On a fine grid of times, with one draw of the lead time."""
        demand, lead = self._item.demand, quantiles(self._item.lead_time, self.random.random(1))[0]
        span = duration or 4 * CYCLES * self.period
        covered = max(span, lead / _LONGEST_LAG)
        step, every = covered / POINTS, 1
        if self._review:
            every = math.ceil(POINTS / periods_in(covered, self._review))
            step = self._review / every
        lag, count = round(lead / step), round(span / step) + 1
        early = periods_in(lead, step) // every * every + every  # so that time 0 is a review
        demands = self.random.normal(
            demand.mean * step, math.sqrt(demand.variance * step), early + count
        )
        positions, position = np.empty(len(demands)), self._positions[0]
        for moment, units in enumerate(demands):
            position -= units
            positions[moment] = position = (
                position if moment % every else self._ordered(position)[0]
            )
        now, so_far = early + np.arange(count), demands.cumsum()
        levels = positions[now - lag] - (so_far[now] - so_far[now - lag])
        return Path(
            np.linspace(0, step * (count - 1), count),
            np.column_stack([positions[now], levels])[:, :, None],
        )

    def step(self) -> dict[str, Any]:
        item, review, span, top = self._item, self._review, self._span, self._top
        before = self._positions - (demanded := self.demand_in(item.demand, self.period))
        after, batches = self._ordered(before)
        orders = batches > 0 if review else batches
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
