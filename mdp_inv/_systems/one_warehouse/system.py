"""One warehouse and many retailers, reviewed once in each period."""

from collections.abc import Iterable
from dataclasses import dataclass

from mdp_inv._model.demand import Normal
from mdp_inv._support import checks
from mdp_inv._support.conversions import no_conversion
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._systems.serial.data import Demand, amounts, checked_demand, periods


@public
@dataclass(frozen=True, init=False)
class OneWarehouse:
    """Retailers that draw on one warehouse. Periods and costs are as for `Serial`.

    A policy is each retailer's order-up-to level, and last the warehouse's echelon level. When
    the warehouse is short, its stock goes where it lowers the coming period's cost most.

    Parameters
    ----------
    demands : sequence
        One for each retailer: all `Normal`, or all in whole units.
    holding_costs, backorder_costs, lead_times : float, or a sequence with one for each retailer
        No holding cost may be below the warehouse's.
    warehouse_holding_cost : float
    warehouse_lead_time : int

    References
    ----------
    Axsäter (2006), section 10.1.2.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> system = mi.OneWarehouse([mi.Poisson(2)] * 3, holding_costs=2, backorder_costs=19,
    ...                          lead_times=1, warehouse_holding_cost=1, warehouse_lead_time=2)
    >>> mi.optimize(system, "clark-scarf").policy
    (8, 8, 8, 34)
    """

    demands: tuple[Demand, ...]
    holding_costs: tuple[float, ...]
    backorder_costs: tuple[float, ...]
    lead_times: tuple[int, ...]
    warehouse_holding_cost: float
    warehouse_lead_time: int

    to_model = to_mdp = no_conversion("it is only simulated")

    def __init__(
        self,
        demands: Iterable[Demand],
        *,
        holding_costs: float | Iterable[float],
        backorder_costs: float | Iterable[float],
        lead_times: int | Iterable[int],
        warehouse_holding_cost: float,
        warehouse_lead_time: int,
    ) -> None:
        own = tuple(map(checked_demand, checks.listed("demands", demands, "demands")))
        count = checks.whole("the length of demands", len(own), least=1)
        vars(self).update(
            demands=own,
            holding_costs=amounts("holding_costs", holding_costs, count),
            backorder_costs=amounts("backorder_costs", backorder_costs, count),
            lead_times=periods("lead_times", lead_times, count),
            warehouse_holding_cost=checks.non_negative(
                "warehouse_holding_cost", warehouse_holding_cost
            ),
            warehouse_lead_time=checks.whole("warehouse_lead_time", warehouse_lead_time, 0, 10**5),
        )
        if any(
            isinstance(x, Normal) != self._is_normal or (self._is_normal and not x.variance)
            for x in own
        ):
            raise InputError(
                "demands must all be in whole units, or all Normal with a variance above 0"
            )
        if min(self.holding_costs) < self.warehouse_holding_cost:
            raise InputError("no entry of holding_costs may be below warehouse_holding_cost")

    @property
    def _is_normal(self) -> bool:
        return isinstance(self.demands[0], Normal)
