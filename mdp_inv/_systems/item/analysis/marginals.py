"""From the laws of each item's position to every measure of a result.

An analysis only has to find how the position is distributed. Costs, service and rates follow
here, the same way for all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_inv._model.distribution import Distribution, normalised
from mdp_inv._model.item import item_names
from mdp_inv._model.policy import Policy
from mdp_inv._model.results import COST_PARTS, ITEM_MEASURES, Evaluation, Figures, details_of
from mdp_inv._model.states import StateSpace
from mdp_inv._support.arrays import EPSILON, Floats, frozen
from mdp_inv._systems.item.policies import CanOrder, FamilyLevels, Levels

from .demand_laws import difference
from .stock import Stock


@dataclass(frozen=True)
class Marginal:
    """The long-run behaviour of one item that orders up to the top of `position`."""

    stock: Stock
    position: Distribution
    joins_at: int  # no order is placed from a higher position
    order_rate: float
    trigger_rate: float

    def before_order(self) -> Distribution:
        """The law of the position from which an order is placed.

        Orders take away whatever flows into a position by demand and does not flow out by demand.
        """
        after_step = difference(self.position, self.stock.steps.law)
        flows = after_step.probabilities[: self.joins_at - after_step.first + 1].copy()
        staying = flows[self.position.first - after_step.first :]
        staying -= self.position.probabilities[: len(staying)]
        return normalised(after_step.first, np.maximum(flows, 0))

    def order_size(self) -> Distribution:
        before = self.before_order()
        return Distribution(self.position.last - before.last, before.probabilities[::-1])

    def stock_level(self) -> Distribution:
        return difference(self.position, self.stock.charged_demand)

    def charged_order_rate(self) -> float:
        """How often the item's order cost is paid."""
        return self.order_rate

    def cycle_service(self) -> float:
        before = self.before_order()
        return float(self.stock.in_time(before.values) @ before.probabilities)

    def measures(self) -> dict[str, float]:
        stock, item = self.stock, self.stock.item
        on_hand, backorders, short, ready = (
            float(rate @ self.position.probabilities) for rate in stock.rates(self.position.values)
        )
        return {
            "ordering_cost": item.order_cost * self.charged_order_rate(),
            "holding_cost": item.holding_cost * on_hand,
            "backorder_cost": item.backorder_cost * backorders,
            "shortage_cost": item.shortage_cost * short,
            "purchase_cost": item.unit_cost * stock.demand_rate,
            "fill_rate": max(1 - short / stock.demand_rate, 0.0),
            "ready_rate": min(ready, 1.0),
            "cycle_service": min(self.cycle_service(), 1.0),
            "on_hand": on_hand,
            "backorders": backorders,
            "waiting_time": backorders / stock.demand_rate,
            "item_order_rate": self.order_rate,
            "trigger_rate": self.trigger_rate,
        }

    def rounding_bound(self, cost: float) -> float:
        """How far rounding and the cut tails can move a cost."""
        stock, item = self.stock, self.stock.item
        terms = len(self.position.probabilities) + stock.last - stock.first + 16
        at_stake = (item.holding_cost + item.backorder_cost) * stock.last + (
            item.shortage_cost + item.unit_cost
        ) * stock.demand_rate
        return 4 * terms * EPSILON * cost + 4 * stock.tail_mass * at_stake


def can_order_marginal(stock: Stock, levels: CanOrder, time_by_depth: Floats) -> Marginal:
    """The marginal of an item from its time at each depth below S, on any scale.

    It is in one order for each time that it falls to c or below, and triggers when it falls to s.
    """
    shares = time_by_depth[::-1] / time_by_depth.sum()
    heights = np.arange(1, len(shares) + 1)
    above_c = shares[levels.c - levels.s :]
    steps = stock.steps
    return Marginal(
        stock,
        Distribution(levels.s + 1, shares),
        joins_at=levels.c,
        order_rate=steps.rate * float(above_c @ steps.reaching(heights[: len(above_c)])),
        trigger_rate=steps.rate * float(shares @ steps.reaching(heights)),
    )


def assemble(
    marginals: Sequence[Marginal],
    space: StateSpace,
    *,
    policy: Policy | FamilyLevels,
    method: str,
    family: bool,
    order_rate: float,
    major_cost_rate: float,
    solver_error: float = 0.0,
    figures: Figures | None = None,
    notes: tuple[str, ...] = (),
) -> Evaluation:
    """The result for these items. An infinite `solver_error` marks an approximation."""
    by_item = [marginal.measures() for marginal in marginals]
    parts: dict[str, Any] = {part: math.fsum(x[part] for x in by_item) for part in COST_PARTS}
    parts["ordering_cost"] += major_cost_rate
    cost = math.fsum(parts.values())
    measures: dict[str, Any] = {
        name: frozen(np.array([item[name] for item in by_item])) if family else by_item[0][name]
        for name in ITEM_MEASURES
    }
    return Evaluation(
        cost=cost,
        order_rate=order_rate,
        **parts,
        **measures,
        policy=Levels(policy) if type(policy) is tuple else policy,
        method=method,
        exact=math.isfinite(solver_error),
        error_bound=solver_error + sum(marginal.rounding_bound(cost) for marginal in marginals),
        tail_mass=max(marginal.stock.tail_mass for marginal in marginals),
        details=details_of(figures),
        notes=notes,
        _names=item_names(marginal.stock.item for marginal in marginals),
        _space=space,
        _laws=tuple(marginals),
    )


def assemble_alone(
    marginal: Marginal,
    space: StateSpace,
    policy: Policy | FamilyLevels,
    major_cost: float = 0.0,
    *,
    figures: Figures | None = None,
    notes: tuple[str, ...] = (),
    method: str = "exact",
) -> Evaluation:
    """The result for one item, which pays `major_cost` on the orders that it triggers."""
    return assemble(
        [marginal],
        space,
        policy=policy,
        method=method,
        family=False,
        order_rate=marginal.order_rate,
        major_cost_rate=major_cost * marginal.trigger_rate,
        solver_error=0.0 if method == "exact" else math.inf,
        figures=figures,
        notes=notes,
    )
