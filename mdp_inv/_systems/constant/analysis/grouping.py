"""Direct grouping: each group has its own period, and pays the major cost itself.

The best groups are runs of the items in the order of a / η (van Eijs, section 2.2.2).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mdp_inv._model.results import Optimization, Step
from mdp_inv._systems.constant.policies import Grouped
from mdp_inv._systems.constant.system import ConstantDemand

from .costs import finished, holding_rates, require_order_cost


class _Runs:
    def __init__(self, system: ConstantDemand) -> None:
        require_order_cost(system)
        self.system, holding = system, holding_rates(system)
        self._order = (system.order_costs / holding).argsort(kind="stable")
        self.count = len(holding)
        # Sums from the far end, where the small η are, so that they are not lost in the large.
        self._holding = np.append(holding[self._order][::-1].cumsum()[::-1], 0)
        self._minors = np.append(0, system.order_costs[self._order].cumsum())

    def cost(self, starts: Any, ends: Any) -> Any:
        ordering = self.system.major_cost + self._minors[ends] - self._minors[starts]
        return np.sqrt(2 * ordering * (self._holding[starts] - self._holding[ends]))

    def result(self, method: str, cuts: Sequence[int]) -> Optimization:
        groups = np.empty(self.count, np.int64)
        groups[self._order] = np.arange(len(cuts) - 1).repeat(np.diff(cuts))
        ordering = self.system.major_cost + np.bincount(groups, self.system.order_costs)
        holding = np.bincount(groups, holding_rates(self.system))
        policy = Grouped(groups, np.sqrt(2 * ordering / holding))
        return finished(
            self.system, method, [Step(policy, float(np.sqrt(2 * ordering * holding).sum()))]
        )


def optimize_independent(system: ConstantDemand) -> Optimization:
    runs = _Runs(system)
    return runs.result("independent", range(runs.count + 1))


def optimize_direct_grouping(system: ConstantDemand) -> Optimization:
    runs = _Runs(system)
    least, starts = np.zeros(runs.count + 1), [0]
    for end in range(1, runs.count + 1):
        costs = least[:end] + runs.cost(np.arange(end), end)
        starts.append(int(costs.argmin()))
        least[end] = costs[starts[-1]]
    cuts = [runs.count]
    while cuts[-1]:
        cuts.append(starts[cuts[-1]])
    return runs.result("direct-grouping", cuts[::-1])


def optimize_bastian(system: ConstantDemand) -> Optimization:
    """Join the two neighbouring groups that save most, for as long as any do."""
    runs = _Runs(system)
    cuts = np.arange(runs.count + 1)
    while len(cuts) > 2:
        apart = runs.cost(cuts[:-1], cuts[1:])
        changes = runs.cost(cuts[:-2], cuts[2:]) - apart[:-1] - apart[1:]
        if changes.min() > 0:
            break
        cuts = np.delete(cuts, changes.argmin() + 1)
    return runs.result("bastian", cuts.tolist())
