"""What is known of a serial system. The class that users see adds what needs an analysis."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_inv._model.demand import CompoundPoisson, Normal, PerPeriod
from mdp_inv._support import checks

Demand = CompoundPoisson | PerPeriod | Normal


@dataclass(frozen=True, init=False)
class SerialData:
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
        vars(self).update(
            demand=checked_demand(demand),
            holding_costs=costs,
            lead_times=periods("lead_times", lead_times, len(costs)),
            backorder_cost=checks.non_negative("backorder_cost", backorder_cost),
        )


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
