"""One item."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mdp_inv._model.demand import Normal
from mdp_inv._model.dynamics import Dynamics
from mdp_inv._model.item import ItemData, read_review_period, subject
from mdp_inv._support import checks
from mdp_inv._support.naming import public
from mdp_inv._systems.item.analysis.approximate_batches import ContinuousModel
from mdp_inv._systems.item.analysis.decision_process import item_mdp
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv.markov import MDP

if TYPE_CHECKING:
    from mdp_inv._systems.model.system import Model


@public
@dataclass(frozen=True)
class Item(ItemData):
    """One stocked product. Unmet demand waits, unless it has `lost_sales`.

    Parameters
    ----------
    demand : Poisson, CompoundPoisson, PerPeriod or Normal
    holding_cost : float
        h, per unit on hand per unit of time.
    order_cost : float
        a, for each order that includes the item.
    backorder_cost : float
        b, per unit backordered per unit of time.
    shortage_cost : float
        π, once for each unit that is not served at once.
    fill_rate : float, optional
        β, the least share of units to serve at once. It binds `optimize` only.
    lead_time : float or RandomLeadTime
        L, from order to delivery.
    unit_cost : float
        Per unit bought.
    charge : {"continuous", "period-end"}
        Whether h and b accrue all the time, or apply for a whole review period to the stock
        at its end.
    name : str, optional
        Shown in tables and messages.
    lost_sales : bool
        Whether demand that finds no stock is lost, at `shortage_cost` for each unit.

    References
    ----------
    Axsäter (2006), chapters 5 and 6.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> round(item.cost_rate(6), 4)
    3.9543
    """

    def cost_rate(self, positions: ArrayLike, review_period: float | None = None) -> Any:
        """G: the holding, backorder and shortage cost per unit of time, a lead time later.

        It is a float for one position, and an array of their shape for several.
        """
        if isinstance(self.demand, Normal):
            model = ContinuousModel("normal", self, read_review_period(review_period))
            levels = [checks.number("a position", x) for x in np.ravel(positions)]
            found = np.reshape(list(map(model.cost_rate, levels)), np.shape(positions))
            return found if found.ndim else float(found)
        flat = checks.wholes("positions", np.ravel(positions))
        with checks.about(subject(self)):
            stock = Stock(self, read_review_period(review_period))
        rates = stock.cost_rates(np.array(flat, np.int64)).reshape(np.shape(positions))
        return rates if rates.ndim else float(rates)

    def to_mdp(
        self,
        review_period: float | None = None,
        *,
        lowest: int | None = None,
        highest: int | None = None,
    ) -> MDP:
        """The item for `solve`, with every order-up-to level as an action.

        States are labelled with the position before the decision, and actions with the position
        after it. `lowest` and `highest` are as in `OpportunityModel.to_mdp`.

        With `lost_sales` it needs a `review_period`. States and orders are then those of
        `to_model`, and `highest` is the most that is on hand or in one order.
        """
        if self.lost_sales:
            from mdp_inv._systems.lost_sales.analysis.as_model import lost_sales_mdp

            return lost_sales_mdp(self, review_period, lowest, highest)
        return item_mdp(self, review_period, lowest, highest)

    def to_model(
        self, review_period: float = 1, *, box: Iterable[tuple[int, int] | range] | None = None
    ) -> "Model":
        """The item as the events of one review period. The model's costs are per period.

        A state is the position before the order. With `lost_sales` it is the stock on hand, and
        then each order under way, the next to arrive first. The one choice is the units to order.

        Parameters
        ----------
        review_period : float
        box : sequence of (lowest, highest), optional
            For each field of the state. By default it is a box in which the optimum lies. With
            backorders, an order must leave the position above the lowest and at most the highest.

        Examples
        --------
        >>> import mdp_inv as mi
        >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5)
        >>> model, own = mi.optimize(item.to_model()), mi.optimize(item, "sS", review_period=1)
        >>> abs(model.cost - own.cost) < 1e-9
        True
        """
        from mdp_inv._systems.lost_sales.analysis.as_model import lost_sales_model
        from mdp_inv._systems.model.positions import item_model

        return (lost_sales_model if self.lost_sales else item_model)(self, review_period, box)

    def _free_model(self, period: float, reach: int | None) -> "Model":
        from mdp_inv._systems.lost_sales.analysis.as_model import free_lost_sales
        from mdp_inv._systems.model.positions import free_positions

        if self.lost_sales:
            return free_lost_sales(self, period, reach)
        box = [(-reach, reach)] if reach else None
        return free_positions([self], 0, period, self.to_model(period, box=box).box)

    def _dynamics(self, policy: Any, rate: float) -> Dynamics:
        from mdp_inv._systems.model.position_dynamics import PositionDynamics

        return PositionDynamics([self], 0, policy, rate)
