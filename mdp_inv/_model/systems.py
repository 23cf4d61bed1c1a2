"""The systems that can be analysed: an item, a family, and one item of a decomposition."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError

from .demand import CompoundPoisson, PerPeriod
from .lead_time import outcomes, read_lead_time

if TYPE_CHECKING:
    from mdp_inv.markov import MDP

_COSTS = ("holding_cost", "order_cost", "backorder_cost", "shortage_cost", "unit_cost")


def _builders() -> Any:
    """`to_mdp` is the one way up from a description to an analysis, so it imports late."""
    return import_module("mdp_inv._analyses.single.state_space")


@dataclass(frozen=True)
class Item:
    """One stocked product. Unmet demand waits.

    Parameters
    ----------
    demand : Poisson, CompoundPoisson or PerPeriod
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
    """

    demand: CompoundPoisson | PerPeriod
    _: KW_ONLY
    holding_cost: float
    order_cost: float = 0
    backorder_cost: float = 0
    shortage_cost: float = 0
    fill_rate: float | None = None
    lead_time: Any = 0
    unit_cost: float = 0
    charge: str = "continuous"
    name: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str | None):
            raise InputTypeError(f"name must be text, got {checks.show(self.name)}")
        with checks.about(subject(self)):
            if not isinstance(self.demand, CompoundPoisson | PerPeriod):
                raise InputTypeError(
                    "demand must be Poisson, CompoundPoisson or PerPeriod, "
                    f"got {checks.show(self.demand)}"
                )
            for field in _COSTS:
                object.__setattr__(self, field, checks.non_negative(field, getattr(self, field)))
            object.__setattr__(self, "lead_time", read_lead_time(self.lead_time))
            if self.fill_rate is not None:
                object.__setattr__(self, "fill_rate", checks.fraction("fill_rate", self.fill_rate))
            checks.choice("charge", self.charge, ("continuous", "period-end"))

    def to_mdp(
        self,
        review_period: float | None = None,
        *,
        lowest: int | None = None,
        highest: int | None = None,
    ) -> "MDP":
        """The item for `solve`, with every order-up-to level as an action.

        States are labelled with the position before the decision, and actions with the position
        after it. `lowest` and `highest` are as in `OpportunityModel.to_mdp`.
        """
        return _builders().item_mdp(self, review_period, lowest, highest)


@dataclass(frozen=True, init=False)
class Family:
    """Items with independent demands that share an ordering cost.

    Parameters
    ----------
    items : sequence of Item
    major_cost : float
        A, for each order, whichever items are in it.
    """

    items: tuple[Item, ...]
    major_cost: float

    def __init__(self, items: Iterable[Item], *, major_cost: float) -> None:
        members = tuple(checks.listed("items", items, "Item"))
        if not members:
            raise InputError("items must hold at least one Item, got an empty family")
        for index, item in enumerate(members):
            if not isinstance(item, Item):
                raise InputTypeError(f"items[{index}] must be an Item, got {checks.show(item)}")
        object.__setattr__(self, "items", members)
        object.__setattr__(self, "major_cost", checks.non_negative("major_cost", major_cost))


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
    """

    item: Item
    _: KW_ONLY
    major_cost: float
    rate: float
    phases: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.item, Item):
            raise InputTypeError(f"item must be an Item, got {checks.show(self.item)}")
        with checks.about(subject(self.item)):
            for field in ("major_cost", "rate"):
                object.__setattr__(self, field, checks.non_negative(field, getattr(self, field)))
            object.__setattr__(self, "phases", checks.whole("phases", self.phases, 1, 10_000))
            check_review(self.item, None)

    def to_mdp(self, *, lowest: int | None = None, highest: int | None = None) -> "MDP":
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
        return _builders().opportunity_mdp(self, lowest, highest)


System = Item | Family | OpportunityModel


def subject(item: Item, index: int | None = None) -> str | None:
    """How a message names an item: by name, or else by its place in the family, from 1."""
    if item.name is not None:
        return f"item {item.name!r}"
    return None if index is None else f"item {index + 1}"


def item_names(items: Iterable[Item]) -> tuple[str, ...]:
    """How a table names the items."""
    return tuple(item.name or str(index + 1) for index, item in enumerate(items))


def check_review(item: Item, review_period: float | None) -> None:
    """Refuse an item that has no meaning under this kind of review."""
    per_period = isinstance(item.demand, PerPeriod)
    if review_period is None and (per_period or item.charge == "period-end"):
        cause = "PerPeriod demand" if per_period else "charge='period-end'"
        raise InputError(f"{cause} needs a review_period, and here review is continuous")
    if review_period is not None and per_period:
        for time, _ in outcomes(item.lead_time) or [(None, 1)]:
            if time is None or not math.isclose(time, round(time / review_period) * review_period):
                raise InputError(
                    f"with PerPeriod demand, lead_time must be a whole number of review periods "
                    f"of {review_period:g}, got {'a continuous law' if time is None else time}"
                )
