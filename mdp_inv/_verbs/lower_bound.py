"""The verb `lower_bound`."""

from typing import Any

from mdp_inv._model.bound import LowerBound
from mdp_inv._support.errors import InputTypeError
from mdp_inv._systems.kind import check_options
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.discounting import with_rate


def lower_bound(family: object, group_size: int | None = None, **options: Any) -> LowerBound:
    """A cost that no policy can beat, for a family too large for its optimum.

    The items are split into groups, the major cost is shared out among them, and each group is
    solved exactly. The bound holds under fill-rate targets too.

    Parameters
    ----------
    family : Family, ConstantDemand or OneWarehouse
    group_size : int, optional
        The most items in a group. By default it is the largest that takes seconds.
    **options
        A `Family` takes `review_period`, `start`, and `discount_rate` or `discount`.

    Returns
    -------
    LowerBound

    References
    ----------
    Atkins and Iyogun (1988), for groups of one.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(2), holding_cost=2, backorder_cost=7, order_cost=5, lead_time=1)
    >>> family = mi.Family([item] * 6, major_cost=20)
    >>> mi.lower_bound(family, 1).cost < mi.lower_bound(family, 3).cost
    True
    """
    bound = kind_of(family).lower_bound
    if bound is None:
        raise InputTypeError(f"no lower bound is known for a {type(family).__name__}")
    check_options("lower_bound", bound, options := with_rate(family, bound, options))
    return bound(family, group_size, **options)
