"""What `lower_bound` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mdp_inv._support import text
from mdp_inv._support.arrays import Floats
from mdp_inv._support.naming import public

_SOURCES = {
    "relaxation": "from cycles that need not be multiples",
    "lagrangian": "from prices on shortages",
    "optimum": "which is the optimum",
    "groups": "from sharing out the major cost among groups",
    "shares": "from sharing out the major cost",
    "balance": "from letting stock be taken back from a retailer",
    "entropy": "from the entropy of the time between orders",
}


def source_of(by: str) -> str:
    return _SOURCES.get(by, f"by {by}")


@public
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LowerBound(text.Shown):
    """A cost that no policy which meets the targets can beat.

    Attributes
    ----------
    cost : float
        With a `discount_rate`, the total from the start.
    by : {"groups", "shares", "entropy", "balance", "relaxation", "optimum", "lagrangian"}
        "shares" is by groups of one.
    items : tuple of str
    groups : tuple of tuple of int
        The places of the items in each group, from 0.
    shares : ndarray or None
        Each group's part of the major cost.
    shortage_prices : ndarray or None
        For each item, the price on a unit short that stands for its fill-rate target.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> family = mi.Family([item, item], major_cost=20)
    >>> round(mi.lower_bound(family, group_size=1).cost, 2)
    23.54
    """

    cost: float
    by: str
    items: tuple[str, ...] = ()
    groups: tuple[tuple[int, ...], ...] = ()
    shares: Floats | None = None
    shortage_prices: Floats | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields as numbers, text and lists, ready for JSON."""
        return text.plain(self)

    def _blocks(self) -> Sequence[text.Block]:
        heading = f"Lower bound {self.cost:.8g}, {source_of(self.by)}"
        if self.shares is None:
            return [heading]
        lines = [
            (", ".join(self.items[index] for index in group), f"{share:.4g}")
            for group, share in zip(self.groups, self.shares, strict=True)
        ]
        return [heading, text.Table(("group", "share"), lines)]
