"""The verb `evaluate`."""

from typing import Any

from mdp_inv._model.order_table import OrderTable
from mdp_inv._model.results import Evaluation
from mdp_inv._model.rival_policies import QS, RS, PsS
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError

from .methods import EVALUATORS, POLICY_READERS, System, entry_for, lone_subject


def evaluate(system: System, policy: Any, method: str = "exact") -> Evaluation:
    """The long-run cost, service, stationary law and relative values of a policy.

    Parameters
    ----------
    system
        An `Item`, `Family` or `OpportunityModel`. The manual has the policies and methods of a
        `Contract`, `SupplierInformation`, `ConstantDemand` and `TwoEchelon`.
    policy
        For an `Item`, `SS` or `RQ`. For an `OpportunityModel`, levels (s, c, S). For a `Family`,
        those of each item, or `RS`, `QS`, `PsS` or an `OrderTable`.
    method : str
        "exact", or an approximation: "normal" or "gamma" for an item under `RQ`, and "renewal",
        "erlang" or "poisson" for a can-order policy. "joint" is exact on the joint chain, even
        where a quicker route exists.

    Raises
    ------
    TooLargeError
        At once, if the exact chain would not fit in memory. No weaker method stands in.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(2), holding_cost=2, backorder_cost=7, order_cost=5, lead_time=1)
    >>> result = mi.evaluate(mi.Family([item, item], major_cost=20), [(0, 3, 7), (0, 3, 7)])
    >>> result.exact, result.value((7, 7)), result.value((0, 3))
    (True, 0.0, 30.0)
    """
    methods = entry_for(system, EVALUATORS)
    analysis = methods[checks.choice("method", method, methods)]
    if method not in ("exact", "plain") and isinstance(policy, RS | PsS | QS | OrderTable):
        raise InputError(f"method {method!r} takes a can-order policy; {policy!r} needs 'exact'")
    with checks.about(lone_subject(system)):
        return analysis(system, entry_for(system, POLICY_READERS)(system, policy))
