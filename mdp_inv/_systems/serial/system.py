"""Stages in series, each of which orders from the next."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._support import checks
from mdp_inv._support.naming import public

Demand = CompoundPoisson | PerPeriod | Normal


@public
@dataclass(frozen=True, init=False)
class Serial:
    """Stages in series, reviewed once in each unit of time. The last has an ample supplier.

    In a period each stage orders and takes in what is due, from the last to the first. Then demand
    comes, and the closing stock is charged. Stock in transit is not.

    Parameters
    ----------
    demand : Normal, PerPeriod, Poisson or CompoundPoisson
    holding_costs : sequence of float
        For each stage's own stock, from stage 1, at the customer, up.
    lead_times : sequence of int
        Whole periods, to each stage from the next.
    backorder_cost : float

    References
    ----------
    Clark and Scarf (1960); Axsäter (2006), sections 10.1.1 and 10.5.1.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> costs = {"holding_costs": [1.5, 1], "backorder_cost": 10}
    >>> line = mi.Serial(mi.Normal(10, 25), lead_times=[5, 5], **costs)
    >>> best = mi.optimize(line, "clark-scarf")
    >>> [round(level, 1) for level in best.policy], round(best.cost, 1)
    ([81.0, 129.7], 39.4)
    """

    demand: Demand
    holding_costs: tuple[float, ...]
    lead_times: tuple[int, ...]
    backorder_cost: float

    def __init__(
        self,
        demand: Demand,
        *,
        holding_costs: Iterable[float],
        lead_times: Iterable[int],
        backorder_cost: float,
    ) -> None:
        costs = amounts("holding_costs", holding_costs)
        own = {
            "demand": checked_demand(demand),
            "holding_costs": costs,
            "lead_times": periods("lead_times", lead_times, len(costs)),
            "backorder_cost": checks.non_negative("backorder_cost", backorder_cost),
        }
        for name, value in own.items():
            object.__setattr__(self, name, value)


def checked_demand(given: Any) -> Demand:
    checks.instance("demand", given, Demand, "Normal, PerPeriod, Poisson or CompoundPoisson")
    return given


def amounts(field: str, given: Any, count: int | None = None) -> tuple[float, ...]:
    """With a `count`, one number stands for all."""
    entries = (
        [given] * count if count and np.isscalar(given) else checks.listed(field, given, "numbers")
    )
    checks.whole(f"the length of {field}", len(entries), count or 1, count or 10**4)
    return tuple(checks.non_negative(f"an entry of {field}", entry) for entry in entries)


def periods(field: str, given: Any, count: int) -> tuple[int, ...]:
    return tuple(
        checks.whole(f"an entry of {field}", x, 0, 10**5) for x in amounts(field, given, count)
    )
