"""Policies under constant demand."""

from dataclasses import dataclass
from typing import Any

from mdp_inv._model.policy import Policy
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.naming import public

from .system import ConstantDemand, read_numbers


@public
@dataclass(frozen=True)
class Cyclic(Policy):
    """The major cost is paid every `period`, and an item is delivered every so many periods.

    Parameters
    ----------
    period : float
    multiples : sequence of int
    offsets : sequence of int, optional
        The period of each item's first delivery; by default 0.
    delays : sequence of (item, period, periods late), optional
        Single deliveries that come late in every round of the schedule. Items count from 0.

    References
    ----------
    Axsäter (2006), section 7.3.1.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> pair = mi.ConstantDemand([400, 900], holding_costs=1, order_costs=50, major_cost=1)
    >>> round(mi.evaluate(pair, mi.Cyclic(0.2, [3, 2])).cost, 3)
    513.333
    """

    period: float
    multiples: Any
    offsets: Any = None
    delays: Any = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "period", checks.positive("period", self.period))
        multiples = checks.wholes("multiples", self.multiples, least=1)
        offsets = (
            (0,) * len(multiples)
            if self.offsets is None
            else checks.wholes("offsets", self.offsets, 0, len(multiples))
        )
        delays = tuple(
            checks.wholes("a delay", x, 0, 3)
            for x in checks.listed("delays", self.delays, "(item, period, periods late)")
        )
        if any(map(int.__ge__, offsets, multiples)):
            raise InputError(
                f"each offset must be below its multiple, got {offsets} and {multiples}"
            )
        for item, due, late in delays:
            if (
                item >= len(multiples)
                or due % multiples[item] != offsets[item]
                or late >= multiples[item]
            ):
                raise InputError(
                    f"a delivery must be late by under its multiple, got {(item, due, late)}"
                )
        vars(self).update(multiples=multiples, offsets=offsets, delays=delays)

    def _by_item(self) -> list[str]:
        pairs = zip(self.multiples, self.offsets, strict=True)
        return [
            f"every {k} × {self.period:.4g}" + f", from {first}" * bool(first) for k, first in pairs
        ]


@public
@dataclass(frozen=True)
class Grouped(Policy):
    """Each group of items is ordered together, at its own period, and pays the major cost itself.

    Parameters
    ----------
    groups : sequence of int
        The group of each item, from 0.
    periods : sequence of float
        That of each group.

    References
    ----------
    Van Eijs (1993), chapter 2.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> pair = mi.ConstantDemand([400, 900], holding_costs=1, order_costs=50, major_cost=1)
    >>> round(mi.evaluate(pair, mi.Grouped([0, 1], [0.5, 0.3])).cost, 3)
    507.0
    """

    groups: Any
    periods: Any

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "periods", tuple(read_numbers("periods", self.periods, True).tolist())
        )
        object.__setattr__(self, "groups", checks.wholes("groups", self.groups, least=0))
        if set(self.groups) != set(range(len(self.periods))):
            raise InputError(
                f"groups must use 0 to {len(self.periods) - 1}, got {checks.show(self.groups)}"
            )

    def _by_item(self) -> list[str]:
        return [f"group {group}, every {self.periods[group]:.4g}" for group in self.groups]


def read_constant_policy(system: ConstantDemand, given: object) -> Cyclic | Grouped:
    if not isinstance(given, Cyclic | Grouped):
        raise InputTypeError(f"policy must be Cyclic or Grouped, got {checks.show(given)}")
    count = len(given.multiples if isinstance(given, Cyclic) else given.groups)
    if count != len(system.rates):
        raise InputError(f"policy must cover the {len(system.rates)} items, got {count}")
    return given
