"""The verb `optimize`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, overload

from mdp_inv._model.discounting import read_discounting, started, with_total
from mdp_inv._model.distribution import Distribution
from mdp_inv._model.item import ItemData, ItemGroup, lone_subject
from mdp_inv._model.results import Optimization
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import advising
from mdp_inv._support.memo import remembering
from mdp_inv._systems.kind import check_options, options_of
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.decisions import optimize_mdp
from mdp_inv._verbs.discounting import quick_totals, with_rate
from mdp_inv.markov import MDP
from mdp_inv.markov._given import Evaluated

_BOXED = (
    "its values hold only within the box that was given. Leave that out, or give its policy to "
    "evaluate"
)


@overload
def optimize(
    system: ItemData, method: str | None = None, **options: Any
) -> Optimization[float, Distribution]: ...
@overload
def optimize(
    system: ItemGroup, method: str | None = None, **options: Any
) -> Optimization[Floats, tuple[Distribution, ...]]: ...
@overload
def optimize(system: MDP, method: str | None = None, **options: Any) -> Evaluated: ...
@overload
def optimize(system: object, method: str | None = None, **options: Any) -> Optimization: ...
def optimize(system: object, method: str | None = None, **options: Any) -> Optimization | Evaluated:
    """The policy that a method chooses, with the cost that the method predicts for it.

    Parameters
    ----------
    system
        A system of any kind, or your own `Model` or `MDP`. The commonest methods follow, and the
        index of the Python reference has those of every system.
    method : str
        For an `Item`, "sS", "RQ", "base-stock", or the approximations "RQ-normal" and "RQ-gamma".
        For an `OpportunityModel`, "can-order", the default.
        For an `MDP`, "optimal", the default.
        For a `Family`, the can-order methods "independent", "federgruen", "erlang",
        "compensation", "van-eijs" and "renewal" (the recommended one); the rival policies
        "RS", "QS", "PsS", "QsS" and "look-ahead"; and, for a few items,
        "best-can-order" and "optimal".
    **options
        Most methods take `review_period`, `discount_rate` and `start`. With a `review_period`, or
        for a `Model`, a period's factor `discount` may take the rate's place.
        `min_s` is a floor under the reorder point: one
        level, or for a family one for each item. The manual lists each method's other options.

    Returns
    -------
    Optimization
        For an `MDP`, what `evaluate` gives for the policy that `solve` finds.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(10), holding_cost=1, backorder_cost=9)
    >>> mi.optimize(mi.OpportunityModel(item, major_cost=64, rate=0)).policy
    CanOrder(s=-4, c=-4, S=33)
    """
    if isinstance(system, MDP):
        check_options(
            checks.choice("method", method or "optimal", ["optimal"]), optimize_mdp, options
        )
        return optimize_mdp(system, **options)
    methods = kind_of(system).optimizers
    if method is None and len(methods) == 1:
        (method,) = methods
    analysis = methods[checks.choice("method", method, methods)]
    own = with_rate(system, analysis, options)
    check_options(str(method), analysis, own.keys() - {"start"})
    with advising(options_of(analysis)):
        result = run_optimizer(system, analysis, own)
    return replace(result, options=options) if options else result


def run_optimizer(
    system: object, method: Callable[..., Optimization], options: Mapping[str, Any], *budget: Budget
) -> Optimization:
    """A method that has no use for the `start` is not told it."""
    own = {key: x for key, x in options.items() if key != "start" or key in options_of(method)}
    with checks.about(lone_subject(system)), remembering():
        discounting = read_discounting(system, options.get("discount_rate"), options.get("start"))
        result = method(started(system, options.get("start")), *budget, **own)
        if options.get("box") is None:
            kind_of(system).with_dynamics(result, system, discounting and discounting.rate)
        else:
            result = replace(result, _dynamics=_BOXED)
        if discounting is None or result.discounted_cost is not None:
            return result
        return with_total(
            result, discounting, quick_totals(system, result.policy, discounting.rate)
        )
