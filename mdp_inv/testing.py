"""The oracles as pytest parameters and an assertion, for testing your own code.

For example::

    @pytest.mark.parametrize("case", mdp_inv.testing.cases(kinds=["item"]))
    def test_my_solver(case):
        cost = my_solver(case["model"], case["policy"])
        mdp_inv.testing.assert_matches(case, {"cost": cost})
"""

from collections.abc import Iterable
from typing import Any

from mdp_inv._workbench.oracles import checking as _checking
from mdp_inv._workbench.oracles import suite as _suite
from mdp_inv._workbench.oracles.checking import Verdict, check
from mdp_inv._workbench.oracles.making import oracle as _oracle

__all__ = ["Verdict", "assert_matches", "cases", "check"]


def cases(suite: Any = None, *, seed: int = 0, kinds: Iterable[str] | None = None) -> list[Any]:
    """A `pytest.param` for each case, named by its id.

    Parameters
    ----------
    suite : dict or path, optional
        What `oracle` made. By default it is the suite of this `seed`.
    kinds : sequence of str, optional
        Any of "item", "opportunity", "family", "two-echelon", "lost-sales" and "mdp".

    Returns
    -------
    list

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> suite = mi.oracle(item, mi.SS(2, 9))
    >>> [case.id for case in mi.testing.cases(suite)]
    ['given']
    """
    import pytest

    wanted = _suite.read_kinds(kinds)
    found = _checking.read_cases(_oracle(seed=seed, kinds=wanted) if suite is None else suite)
    kept = [case for case in found if not kinds or case["model"]["kind"] in wanted]
    return [pytest.param(case, id=case["id"]) for case in kept]


def assert_matches(case: dict[str, Any], result: Any) -> None:
    """Fail, naming the worst differences, unless the result is within the case's tolerances.

    `result` has any of `cost`, `fill_rate`, `order_rate`, `stationary` and `relative_values`, as
    keys or attributes, and under a discount `discounted_cost`.
    With `states`, its arrays may be in an order of its own.

    Parameters
    ----------
    case : dict
        One of a suite's.
    result

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> suite = mi.oracle(item, mi.SS(2, 9))
    >>> mi.testing.assert_matches(suite["cases"][0], mi.evaluate(item, mi.SS(2, 9)))
    """
    __tracebackhide__ = True
    verdict = _checking.verdict_of(list(_checking.differences(case, result)), [case])
    if not verdict.passed:
        raise AssertionError(repr(verdict))
