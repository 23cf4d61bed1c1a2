"""The method "myopic", which fills in a table of all states."""

import numpy as np

from mdp_inv._model.item import ItemData
from mdp_inv._model.results import Optimization, chosen
from mdp_inv._support import progress
from mdp_inv._support.budget import Budget
from mdp_inv._support.machine import require_memory
from mdp_inv._systems.lost_sales.policies import PipelineTable

from .box import Box
from .chain import Chain
from .optimum import first_box, reviewed
from .period import never_stock_error


def optimize_myopic(
    item: ItemData,
    budget: Budget | None = None,
    *,
    review_period: float | None = None,
    discount_rate: float | None = None,
) -> Optimization:
    """Each order makes least the cost of the period in which it arrives, its own cost aside.

    So a discount does not change the rule.
    """
    period = reviewed(item, review_period)
    first_box(period)
    largest = int(period.costs(np.arange(period.stock.last + 1)).argmin())
    accrued = largest * (period.lead + 1) * (item.charge != "period-end")
    box = Box(period, max(period.fractile(period.lead + 1), accrued, 1), largest)
    box.require_room(48)
    if not largest:
        raise never_stock_error()
    (budget or Budget()).spend(box.work * box.top / 8, "the myopic rule")
    require_memory(24 * (box.top + 1) ** 2 * (box.largest + 2), "the myopic rule")
    levels = np.arange(box.top + 1)
    # The chance of each amount left at a period's end, by the stock at its start.
    left = np.triu(period.stock.steps.whole_law().take(levels - levels[:, None], mode="clip"))
    left *= levels - levels[:, None] <= period.demand.last
    left[0] = period.tails(levels)
    shifts = np.minimum(levels + np.arange(box.largest + 1)[:, None], box.top)
    least, units = np.full(box.shape, np.inf), np.zeros(box.shape, np.int32)
    rooms = np.diff(box.starts)[:, None]
    for quantity in range(box.largest + 1):
        progress.report("the myopic rule", quantity / (box.largest + 1))
        costs = period.costs(levels + quantity)
        costs = costs @ left if period.lead else costs
        for _ in range(period.lead - 1):  # one more order comes before
            costs = np.moveaxis(costs[..., shifts] @ left, -2, 0)
        wins = (costs < least * (1 - 1e-12)) & (levels + quantity < rooms).reshape(box.shape)
        least[wins], units[wins] = costs[wins], quantity
    return chosen(Chain(period, PipelineTable(period.length, units), budget).result(), "myopic")
