"""One item of a decomposition."""

from dataclasses import KW_ONLY, dataclass

from mdp_inv._model.item import check_review, subject
from mdp_inv._support import checks
from mdp_inv._support.conversions import no_conversion
from mdp_inv._support.naming import public
from mdp_inv._systems.item.analysis.cycle import Setting
from mdp_inv._systems.item.analysis.decision_process import opportunity_mdp
from mdp_inv._systems.item.analysis.stock import Stock
from mdp_inv._systems.item.system import Item
from mdp_inv.markov import MDP


@public
@dataclass(frozen=True)
class OpportunityModel:
    """One item that is offered special opportunities to order without the major cost.

    Parameters
    ----------
    item : Item
    major_cost : float
        A, paid on top of the item's order cost when it orders outside an opportunity.
    rate : float
        μ, opportunities per unit of time. With 0 there are none.
    phases : int
        k. Opportunities are Erlang(k) apart, and the item's own order restarts the clock.
        With 1 they are a Poisson process.

    References
    ----------
    Federgruen, Groenevelt and Tijms (1984).

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> mi.optimize(mi.OpportunityModel(item, major_cost=20, rate=0.7)).policy
    CanOrder(s=1, c=8, S=15)
    """

    item: Item
    _: KW_ONLY
    major_cost: float
    rate: float
    phases: int = 1

    def __post_init__(self) -> None:
        checks.instance("item", self.item, Item, "an Item")
        with checks.about(subject(self.item)):
            for field in ("major_cost", "rate"):
                object.__setattr__(self, field, checks.non_negative(field, getattr(self, field)))
            object.__setattr__(self, "phases", checks.whole("phases", self.phases, 1, 10_000))
            check_review(self.item, None)

    to_model = no_conversion("it has no periods; use to_mdp")

    def to_mdp(self, *, lowest: int | None = None, highest: int | None = None) -> MDP:
        """The same model for `solve`, with every order-up-to level as an action.

        Parameters
        ----------
        lowest : int, optional
            The item must order at or below this position.
        highest : int, optional
            The highest order-up-to level. By default both lie well outside the best policy.

        Returns
        -------
        MDP
            A state is labelled ``(position, phase, event)``, where the event that has just
            happened is "demand", "opportunity" or "phase". An action is labelled with the
            position that it leaves. A fill-rate target is no part of the MDP.
        """
        with checks.about(subject(self.item)):
            return opportunity_mdp(self._setting(), lowest, highest)

    def _setting(self) -> Setting:
        phases = self.phases if self.rate > 0 else 1
        return Setting(Stock(self.item), self.major_cost, self.rate, phases)
