"""A family with constant demand."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mdp_inv._model.demand import PerPeriod
from mdp_inv._model.item import item_names
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, frozen
from mdp_inv._support.conversions import no_conversion
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.labelled import in_order_of
from mdp_inv._support.naming import public
from mdp_inv._systems.family.system import Family


def read_numbers(field: str, given: Any, positive: bool, count: int | None = None) -> Floats:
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


@public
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

    References
    ----------
    Van Eijs (1993), chapters 2 and 3.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> pair = mi.ConstantDemand([400, 900], holding_costs=1, order_costs=50, major_cost=1)
    >>> round(mi.optimize(pair, "cyclic").cost, 2)
    505.96
    """

    rates: Floats
    holding_costs: Floats
    order_costs: Floats
    major_cost: float
    names: tuple[str, ...]

    to_model = to_mdp = no_conversion("it has nothing random")

    def __init__(
        self,
        rates: Any,
        *,
        holding_costs: Any,
        order_costs: Any = 0,
        major_cost: float,
        names: Any = None,
    ) -> None:
        object.__setattr__(self, "rates", read_numbers("rates", rates, True))
        count, index = len(self.rates), checks.labels_of(rates) or ()
        holding_costs, order_costs, names = (
            in_order_of(index, x) for x in (holding_costs, order_costs, names)
        )
        object.__setattr__(
            self, "holding_costs", read_numbers("holding_costs", holding_costs, True, count)
        )
        object.__setattr__(
            self, "order_costs", read_numbers("order_costs", order_costs, False, count)
        )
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
