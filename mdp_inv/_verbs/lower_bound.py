"""The verb `lower_bound`."""

from typing import Any

from mdp_inv._model.bound import LowerBound
from mdp_inv._model.item import items_of
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._systems.kind import check_options
from mdp_inv._systems.registry import kind_of, optimum_by
from mdp_inv._verbs.discounting import with_rate
from mdp_inv._verbs.optimize import optimize
from mdp_inv.markov import MDP

_SETTINGS = {"review_period", "discount_rate", "discount", "start"}


def lower_bound(family: object, group_size: int | None = None, **options: Any) -> LowerBound:
    """A cost that no policy can beat, for a family too large for its optimum.

    The items are split into groups, the major cost is shared out among them, and each group is
    solved exactly. The bound holds under fill-rate targets too.

    Parameters
    ----------
    family : Family, ConstantDemand or OneWarehouse
        For any other system with a method for the best of all policies, the bound is that cost.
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
    bound = None if isinstance(family, MDP) else kind_of(family).lower_bound
    if bound is None:
        return _by_optimum(family, group_size, options)
    check_options("lower_bound", bound, options := with_rate(family, bound, options))
    return bound(family, group_size, **options)


def _by_optimum(system: object, group_size: int | None, options: dict[str, Any]) -> LowerBound:
    route = (system, "optimal") if isinstance(system, MDP) else optimum_by(system)
    if route is None:
        raise InputTypeError(
            f"no lower bound is known for the kind {kind_of(system).name!r}, where no method finds "
            f"the best of all policies{kind_of(system).no_optimum}"
        )
    if group_size is not None:
        raise InputError("only the items of a Family are split into groups; give no group_size")
    if strangers := sorted(options.keys() - _SETTINGS):
        raise InputTypeError(f"lower_bound has no option {strangers[0]!r}")
    best, targets = optimize(*route, **options), any(x.fill_rate for x in items_of(system))
    if not (best.exact or (targets and "policy_cost" in best.details)):
        raise InputError(" ".join(["the optimum is not exact, so it is no bound.", *best.notes]))
    cost = best.cost if best.discounted_cost is None else best.discounted_cost
    return LowerBound(cost=cost, by="optimum" if best.exact else "lagrangian")
