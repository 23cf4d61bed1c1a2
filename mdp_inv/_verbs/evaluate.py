"""The verb `evaluate`."""

from typing import Any, overload

from mdp_inv._model.discounting import Start, rate_of, read_discounting, started, with_total
from mdp_inv._model.distribution import Distribution
from mdp_inv._model.item import ItemData, ItemGroup, lone_subject
from mdp_inv._model.results import Evaluation
from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._systems.kind import check_options
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.decisions import evaluate_mdp
from mdp_inv._verbs.discounting import totals_by
from mdp_inv.markov import MDP
from mdp_inv.markov._given import Evaluated


@overload
def evaluate(
    system: ItemData,
    policy: object,
    method: str = "exact",
    *,
    discount_rate: float | None = None,
    discount: float | None = None,
    start: Start = None,
    **options: Any,
) -> Evaluation[float, Distribution]: ...
@overload
def evaluate(
    system: ItemGroup,
    policy: object,
    method: str = "exact",
    *,
    discount_rate: float | None = None,
    discount: float | None = None,
    start: Start = None,
    **options: Any,
) -> Evaluation[Floats, tuple[Distribution, ...]]: ...
@overload
def evaluate(system: MDP, policy: object, method: str = "exact", **options: Any) -> Evaluated: ...
@overload
def evaluate(
    system: object,
    policy: object,
    method: str = "exact",
    *,
    discount_rate: float | None = None,
    discount: float | None = None,
    start: Start = None,
    **options: Any,
) -> Evaluation: ...
def evaluate(
    system: object,
    policy: object,
    method: str = "exact",
    *,
    discount_rate: float | None = None,
    discount: float | None = None,
    start: Start = None,
    **options: Any,
) -> Evaluation | Evaluated:
    """The long-run cost, service, stationary law and relative values of a policy.

    Parameters
    ----------
    system
        A system of any kind, or your own `Model` or `MDP`. The commonest policies and methods
        follow, and the index of the Python reference has those of every system.
    policy
        For an `Item`, `SS` or `RQ`. For an `OpportunityModel`, levels (s, c, S). For a `Family`,
        those of each item, or `RS`, `QS`, `PsS`, `QsS`, `Periodic`, `LookAhead` or an
        `OrderTable`. An item, a family and a `Model` take a `Rule`. An `MDP` takes a row for
        each state, a `Solution`, or a mapping or function from states to actions.
    method : str
        "exact", or an approximation: "normal" or "gamma" for an item under `RQ`, and "renewal",
        "erlang" or "poisson" for a can-order policy. "joint" is exact on the joint chain, even
        where a quicker route exists. "tensor-train" gives the true cost for any number of items.
    discount_rate : float, optional
        For a unit of time, under either kind of review. The result then has a `discounted_cost`.
    discount : float, optional
        In its place, the factor of one period, such as 0.99. A factor of 1 is the long-run mean.
    start : int or sequence of int, optional
        The positions from which that is taken. By default they are 0. For an `MDP`, a state.
    **options
        "tensor-train" takes a relative `tolerance`, 1e-8 by default. An `MDP` takes `until`,
        `horizon` and `terminal`, as in `solve`.

    Raises
    ------
    TooLargeError
        At once, if the exact chain would not fit in memory. No weaker method stands in.

    Returns
    -------
    Evaluation
        For an `MDP`, a `Solution` that also has `cost` and `discounted_cost`.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(2), holding_cost=2, backorder_cost=7, order_cost=5, lead_time=1)
    >>> result = mi.evaluate(mi.Family([item, item], major_cost=20), [(0, 3, 7), (0, 3, 7)])
    >>> result.exact, result.value((7, 7)), result.value((0, 3))
    (True, 0.0, 30.0)
    """
    if isinstance(system, MDP):
        return evaluate_mdp(system, policy, method, discount_rate, discount, start, **options)
    kind, system = kind_of(system), started(system, start)
    analysis = kind.evaluators[checks.choice("method", method, kind.evaluators)]
    check_options(method, analysis, options)
    with checks.about(lone_subject(system)):
        checked = kind.checked(system, policy)
        rate = rate_of(system, discount, discount_rate, getattr(checked, "review_period", None))
        discounting = read_discounting(system, rate, start)
        result = kind.with_dynamics(analysis(system, checked, **options), system, rate)
        if discounting is None:
            return result
        return with_total(
            result, discounting, totals_by(system, checked, method, discounting.rate, **options)
        )
