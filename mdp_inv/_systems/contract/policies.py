"""The policies that exploit a supplier's terms."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from mdp_inv._model.policy import Policy, PolicyReader
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._support.naming import public
from mdp_inv._support.records import Record, built
from mdp_inv._systems.family.periodic.policies import RS
from mdp_inv._systems.item.policies import Levels, read_can_order


@public
@dataclass(frozen=True)
class Enlarged(Policy):
    """A plain policy whose orders are enlarged when that seems to pay: CAN+ or RS+ (van Eijs).

    Parameters
    ----------
    policy
        A can-order policy, or `RS` that reviews all items together.
    upper : sequence of int, optional
        The highest position of each item. By default it is S and a fifth of S, or of S − s.
    knapsack : {"greedy", "exact"}
    usual : float, optional
        What later orders get on average: the share off, the freight per order, or the shipping
        cost per unit of volume. By default short simulations find it.

    References
    ----------
    Van Eijs (1993), chapters 4 and 7.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.Enlarged([(2, 6, 12), (2, 6, 12)]).knapsack
    'greedy'
    """

    policy: Any
    upper: Any = None
    _: KW_ONLY
    knapsack: str = "greedy"
    usual: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.policy, RS):
            if len(set(self.policy.multiples)) > 1:
                raise InputError(
                    "RS must review all items together to be enlarged, got unequal multiples"
                )
            ranges = list(zip(self.policy.s, self.policy.S, strict=True))
        else:
            entries = checks.listed("policy", self.policy, "(s, c, S), or else RS")
            object.__setattr__(self, "policy", Levels(map(read_can_order, entries)))
            ranges = [(s, S) for s, _, S in self.policy]
        fifths = [S + max(S, S - s) // 5 for s, S in ranges]
        upper = fifths if self.upper is None else checks.listed("upper", self.upper, "levels")
        checks.whole("the length of upper", len(upper), len(ranges), len(ranges))
        pairs = enumerate(zip(upper, ranges, strict=True))
        object.__setattr__(
            self, "upper", tuple(checks.whole(f"upper[{i}]", x, S) for i, (x, (_, S)) in pairs)
        )
        checks.choice("knapsack", self.knapsack, ("greedy", "exact"))
        if self.usual is not None:
            object.__setattr__(self, "usual", checks.non_negative("usual", self.usual))

    def _by_item(self) -> list[str]:
        plain = self.policy._by_item()
        return [f"{own}, up to {top}" for own, top in zip(plain, self.upper, strict=True)]

    def _rows(self, count: int) -> list[Record]:
        pairs = zip(self.policy._rows(count), self.upper, strict=True)
        return [own | {"upper": top} for own, top in pairs]

    @classmethod
    def _from_record(cls, record: Any, read: PolicyReader) -> Policy:
        return built(cls, {key: read(x) if key == "policy" else x for key, x in record.items()})


@public
@dataclass(frozen=True)
class Miltenburg(Policy):
    """The system of Miltenburg and Silver, which sets its own quantities and reorder points.

    References
    ----------
    Van Eijs (1993), section 5.3.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> mi.Miltenburg()
    Miltenburg()
    """

    def _by_item(self) -> list[str]:
        return ["Miltenburg"]
