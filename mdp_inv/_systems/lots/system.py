"""One item whose demand changes from period to period, over a finite horizon."""

from dataclasses import dataclass
from typing import Any

from mdp_inv._support.conversions import mdp_of_model
from mdp_inv._support.naming import public
from mdp_inv._systems.model.system import Model

from .analysis.events import lots_model
from .data import LotData


@public
@dataclass(frozen=True)
class LotSizing(LotData):
    """One item over a finite horizon, with a demand of its own in each period.

    An order arrives at once, before the period's demand, and stock is charged at the period's
    end. A policy is a list of quantities, or a list of levels (s, S), with one for each period,
    or a `Rule` whose state is (period, stock).
    A result's `total_cost` is that of the horizon, and its `cost` is the mean for a period.

    Parameters
    ----------
    demands : sequence
        For each period a number or a law: `Poisson`, `CompoundPoisson`, `PerPeriod`, a mapping or
        a discrete scipy.stats law. A `Normal` is rounded to whole units, and is at least 0.
    order_cost, holding_cost : float
    backorder_cost : float, optional
        For a unit and a period. Without it no demand may wait, so all must be known.

    References
    ----------
    Axsäter (2006), sections 4.5 to 4.7; Wagner and Whitin (1958); Zangwill (1966).

    Examples
    --------
    >>> import mdp_inv as mi
    >>> lots = mi.LotSizing([50, 60, 90, 70, 30], order_cost=300, holding_cost=1)
    >>> best = mi.optimize(lots, "optimal")
    >>> best.policy, best.total_cost
    ((110, 0, 190, 0, 0), 790.0)
    """

    def to_model(self, review_period: float = 1, *, box: Any = None) -> Model:
        """The system as a `Model` on (period, stock), which returns to (0, 0) after the horizon.

        Its long-run cost is thus the mean for a period. Demands must be in whole units.

        Parameters
        ----------
        review_period : float
            It must be 1.
        box : sequence of (lowest, highest), optional
            For the period and the stock. By default it is a box in which the optimum lies. No
            order may raise the stock above it.
        """
        return lots_model(self, review_period, box)

    to_mdp = mdp_of_model

    def _free_model(self, period: float, reach: int | None) -> Model:
        return lots_model(self, period, None, capped=False)

    @property
    def _forbids(self) -> bool:
        return self.backorder_cost is None
