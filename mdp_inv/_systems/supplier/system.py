"""A retailer who is told when the supplier's next production run is full."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.distribution import support
from mdp_inv._model.item import require_backorders, require_units, subject
from mdp_inv._support import checks
from mdp_inv._support.conversions import no_conversion
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._systems.item.system import Item

_LONGEST_CYCLE = 1000


@public
@dataclass(frozen=True)
class SupplierInformation:
    """One item, made to order in a run at the end of each cycle of C periods (van Eijs, chapter 8).

    With t periods to go and the run still open, the retailer orders batches of Q to get above
    sₜ. A policy is (s₁, …, s_C), or one reorder point for all. Stock is counted at the start of
    a period, which is the unit of time.

    Parameters
    ----------
    item : Item
        With no lead time of its own. Its order cost is paid for each batch.
    Q : int
    fill_up : sequence of float
        p₂, …, p_C: the chance that the open run fills up during the period with t to go. Its
        length sets the cycle.

    References
    ----------
    Van Eijs (1993), chapter 8.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, fill_rate=0.95)
    >>> round(mi.optimize(mi.SupplierInformation(item, Q=20, fill_up=[0.5]), "informed").cost, 2)
    14.2
    """

    item: Item
    _: KW_ONLY
    Q: int
    fill_up: Any = ()

    to_model = to_mdp = no_conversion("only reorder points are analysed")

    def __post_init__(self) -> None:
        checks.instance("item", self.item, Item, "an Item")
        with checks.about(subject(self.item)):
            require_units(self.item)
            require_backorders(self.item)
            object.__setattr__(self, "Q", checks.whole("Q", self.Q, least=1))
            given = checks.listed("fill_up", self.fill_up, "chances, from two periods to go")
            checks.whole("the length of fill_up", len(given), most=_LONGEST_CYCLE - 1)
            chances = tuple(checks.non_negative("a chance in fill_up", x) for x in given)
            if max(chances, default=0) > 1:
                raise InputError(f"a chance in fill_up must be at most 1, got {max(chances):g}")
            object.__setattr__(self, "fill_up", chances)
            if self.item.lead_time != 0 or self.item.charge != "continuous":
                raise InputError(
                    "lead_time and charge must be left out: here the production cycle sets the "
                    "lead time, and stock is counted at the start of a period"
                )
            _check_one_class(self)

    @property
    def cycle(self) -> int:
        """C, the periods from one delivery to the next."""
        return len(self.fill_up) + 1


def _check_one_class(system: SupplierInformation) -> None:
    demand = system.item.demand
    units = (
        support(demand.pmf)[0] if isinstance(demand, PerPeriod) else [0, *support(demand.sizes)[0]]
    )
    factor = np.gcd.reduce([system.Q, system.cycle * units[0], *np.diff(units)])
    if factor > 1:
        raise InputError(
            f"Q={system.Q} and every cycle's demand share the factor {factor}, so the cost depends "
            "on where the stock starts"
        )
