"""A family with constant demand, and its policies."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, frozen
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.labelled import in_order_of

from .demand import PerPeriod
from .systems import Family, item_names


def _numbers(field: str, given: Any, positive: bool, count: int | None = None) -> Floats:
    """One number for each item, or one for all."""
    if np.isscalar(given) and count is not None:
        given = [given] * count
    plain = (
        isinstance(given, np.ndarray)
        and not np.ma.is_masked(given)
        and given.dtype == np.float64
        and given.ndim == 1
        and given.size
    )
    if not (
        plain and given.min() >= 1 / checks.LARGEST_NUMBER and given.max() <= checks.LARGEST_NUMBER
    ):
        check = checks.positive if positive else checks.non_negative
        entries = enumerate(checks.listed(field, given, "numbers, one for each item"))
        given = [check(f"{field}[{index}]", entry) for index, entry in entries]
    if not len(given) or len(given) != (count or len(given)):
        raise InputError(f"{field} must have {count or 'one or more'} entries, got {len(given)}")
    return frozen(np.array(given, dtype=np.float64))


@dataclass(frozen=True, init=False, eq=False)
class ConstantDemand:
    """Items with steady, known demand and no shortages, that share an ordering cost.

    Parameters
    ----------
    rates : sequence of float
        Units per unit of time.
    holding_costs, order_costs : sequence of float, or one float for all
    major_cost : float
    names : sequence of str, optional
    """

    rates: Floats
    holding_costs: Floats
    order_costs: Floats
    major_cost: float
    names: tuple[str, ...]

    def __init__(
        self,
        rates: Any,
        *,
        holding_costs: Any,
        order_costs: Any = 0,
        major_cost: float,
        names: Any = None,
    ) -> None:
        object.__setattr__(self, "rates", _numbers("rates", rates, True))
        count, index = len(self.rates), checks.labels_of(rates) or ()
        holding_costs, order_costs, names = (
            in_order_of(index, x) for x in (holding_costs, order_costs, names)
        )
        object.__setattr__(
            self, "holding_costs", _numbers("holding_costs", holding_costs, True, count)
        )
        object.__setattr__(self, "order_costs", _numbers("order_costs", order_costs, False, count))
        object.__setattr__(self, "major_cost", checks.non_negative("major_cost", major_cost))
        given = range(1, count + 1) if names is None else checks.listed("names", names, "texts")
        if len(given) != count:
            raise InputError(f"names must have {count} entries, got {len(given)}")
        object.__setattr__(self, "names", tuple(map(str, given)))

    @classmethod
    def from_family(cls, family: Family) -> Self:
        """The family with its demand held at the mean. Only ordering and holding costs count."""
        if not isinstance(family, Family) or any(
            isinstance(x.demand, PerPeriod) for x in family.items
        ):
            raise InputTypeError(
                f"a Family with demand per unit of time is needed, got {checks.show(family)}"
            )
        rows = [(x.demand.mean, x.holding_cost, x.order_cost) for x in family.items]
        rates, holding, ordering = zip(*rows, strict=True)
        return cls(
            rates,
            holding_costs=holding,
            order_costs=ordering,
            major_cost=family.major_cost,
            names=item_names(family.items),
        )


@dataclass(frozen=True)
class Cyclic:
    """The major cost is paid every `period`, and an item is delivered every so many periods.

    Parameters
    ----------
    period : float
    multiples : sequence of int
    offsets : sequence of int, optional
        The period of each item's first delivery; by default 0.
    delays : sequence of (item, period, periods late), optional
        Single deliveries that come late in every round of the schedule. Items count from 0.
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
        for field, value in (("multiples", multiples), ("offsets", offsets), ("delays", delays)):
            object.__setattr__(self, field, value)

    def _by_item(self) -> list[str]:
        pairs = zip(self.multiples, self.offsets, strict=True)
        return [
            f"every {k} × {self.period:.4g}" + f", from {first}" * bool(first) for k, first in pairs
        ]


@dataclass(frozen=True)
class Grouped:
    """Each group of items is ordered together, at its own period, and pays the major cost itself.

    Parameters
    ----------
    groups : sequence of int
        The group of each item, from 0.
    periods : sequence of float
        That of each group.
    """

    groups: Any
    periods: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "periods", tuple(_numbers("periods", self.periods, True).tolist()))
        object.__setattr__(self, "groups", checks.wholes("groups", self.groups, least=0))
        if set(self.groups) != set(range(len(self.periods))):
            raise InputError(
                f"groups must use 0 to {len(self.periods) - 1}, got {checks.show(self.groups)}"
            )

    def _by_item(self) -> list[str]:
        return [f"group {group}, every {self.periods[group]:.4g}" for group in self.groups]


def read_constant_policy(system: ConstantDemand, given: Any) -> Cyclic | Grouped:
    if not isinstance(given, Cyclic | Grouped):
        raise InputTypeError(f"policy must be Cyclic or Grouped, got {checks.show(given)}")
    count = len(given.multiples if isinstance(given, Cyclic) else given.groups)
    if count != len(system.rates):
        raise InputError(f"policy must cover the {len(system.rates)} items, got {count}")
    return given
