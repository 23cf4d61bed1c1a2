"""What one period brings to an item with lost sales, by the stock at its start."""

from dataclasses import replace

import numpy as np

from mdp_inv._model.distribution import Distribution
from mdp_inv._model.item import ItemData, check_review
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import NeverOrderError, NoExactRouteError
from mdp_inv._systems.item.analysis.best_levels import require_holding_cost
from mdp_inv._systems.item.analysis.demand_laws import period_demand
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.lost_sales.policies import whole_periods


class Period:
    """Until it runs out, the stock moves as if demand waited, so `Stock` has its tables."""

    def __init__(self, item: ItemData, length: float) -> None:
        check_review(item, length)
        if (lead := whole_periods(item, length)) is None:
            raise NoExactRouteError(
                "lost sales are exact if lead_time is constant and a whole number of review "
                f"periods of {length:g}. Otherwise simulate SS or RQ"
            )
        self.item, self.length, self.lead, self.width = item, length, lead, max(lead, 1)
        self.stock = Stock(replace(item, lead_time=0, lost_sales=False), length)
        self.demand = period_demand(item.demand, length)
        self.at_least = np.append(self.stock.steps.whole_law()[::-1].cumsum()[::-1], 0)

    def tails(self, levels: Ints) -> Floats:
        """P(D ≥ x)."""
        return self.at_least.take(levels, mode="clip")

    def costs(self, levels: Ints) -> Floats:
        """Of holding and losing. A unit lost is not bought; the other purchases are left out."""
        rates, item = self.stock.rates(levels), self.item
        margin = item.shortage_cost - item.unit_cost
        return self.length * (item.holding_cost * rates.on_hand + margin * rates.short)

    def cost_rate(self, mean_cost: float) -> float:
        """From the long-run mean of `costs` and the order costs, with the purchases put back."""
        return mean_cost / self.length + self.item.unit_cost * self.stock.demand_rate

    def fractile(self, periods: int) -> int:
        """The best base stock, if demand waited, for the demand in so many periods."""
        require_worth_stocking(self.item)
        law: Distribution = period_demand(self.item.demand, self.length, periods)
        holding = self.item.holding_cost * self.length
        risk = holding / (holding + self.item.shortage_cost - self.item.unit_cost)
        return law.first + int(law.probabilities.cumsum().searchsorted(1 - risk))


def require_worth_stocking(item: ItemData) -> None:
    require_holding_cost(item)
    if item.shortage_cost <= item.unit_cost:
        raise never_stock_error()


def never_stock_error() -> NeverOrderError:
    return NeverOrderError(
        "never ordering is best: the sales lost cost less than any stock. Give a higher "
        "shortage_cost, which is paid for each unit lost"
    )
