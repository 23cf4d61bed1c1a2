"""Items that share an ordering cost."""

from collections.abc import Iterable
from dataclasses import dataclass

from mdp_inv._model.item import read_review_period
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.naming import public
from mdp_inv._systems.item.system import Item
from mdp_inv._systems.model.positions import free_positions
from mdp_inv._systems.model.system import Model
from mdp_inv.markov import MDP

from .optimum.as_model import family_model
from .optimum.decision_process import family_mdp


@public
@dataclass(frozen=True, init=False)
class Family:
    """Items with independent demands that share an ordering cost.

    Parameters
    ----------
    items : sequence of Item
    major_cost : float
        A, for each order, whichever items are in it.

    References
    ----------
    Van Eijs (1993), chapter 6.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> round(mi.evaluate(family, [(2, 9, 14)] * 2).cost, 3)
    25.527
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

    def to_mdp(
        self, review_period: float | None = None, *, box: Iterable[tuple[int, int]] | None = None
    ) -> MDP:
        """The family for `solve`, with every order as an action.

        Parameters
        ----------
        review_period : float, optional
        box : sequence of (lowest, highest), optional
            The positions of each item. By default it is a box in which the optimum lies.

        Returns
        -------
        MDP
            States are labelled with the positions before the decision, and actions with those
            after it. An item must be ordered at its lowest position, which stands for all lower
            ones too. A fill-rate target is no part of the MDP.
        """
        return family_mdp(self.items, self.major_cost, read_review_period(review_period), box)

    def to_model(
        self, review_period: float = 1, *, box: Iterable[tuple[int, int] | range] | None = None
    ) -> Model:
        """The family as the events of one review period. The model's costs are per period.

        A state has each item's position before the order, and an order has each item's units.
        A family that is too large to solve can still be simulated under a `Rule`.

        Parameters
        ----------
        review_period : float
        box : sequence of (lowest, highest), optional
            The positions of each item. An order must leave each above its lowest and at most its
            highest. By default it is a box in which the optimum lies.
        """
        return family_model(self.items, self.major_cost, review_period, box)

    def _free_model(self, period: float, reach: int | None) -> Model:
        model = self.to_model(period, box=[(-reach, reach)] * len(self.items) if reach else None)
        return free_positions(self.items, self.major_cost, period, model.box)
