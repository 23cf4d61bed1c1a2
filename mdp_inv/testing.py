"""The oracles as pytest parameters and an assertion, for testing your own code.

For example::

    @pytest.mark.parametrize("case", mdp_inv.testing.cases(kinds=["item"]))
    def test_my_solver(case):
        cost = my_solver(case["model"], case["policy"])
        mdp_inv.testing.assert_matches(case, {"cost": cost})
"""

from collections.abc import Iterable
from typing import Any

from mdp_inv._support.errors import InputError as _InputError
from mdp_inv._workbench.oracles import checking as _checking
from mdp_inv._workbench.oracles import suite as _suite
from mdp_inv._workbench.oracles.checking import Verdict, check
from mdp_inv._workbench.oracles.making import oracle as _oracle
from mdp_inv._workbench.oracles.noise import FALSE_ALARM as _FALSE_ALARM

__all__ = ["Verdict", "assert_matches", "cases", "check"]


def cases(
    suite: Any = None,
    *,
    seed: int = 0,
    kinds: Iterable[str] | None = None,
    policies: _suite.Classes = None,
    trace: int | None = None,
) -> list[Any]:
    """A `pytest.param` for each case, named by its id.

    Parameters
    ----------
    suite : dict or path, optional
        What `oracle` made. By default it is the suite of this `seed`.
    seed : int
        As for `oracle`.
    kinds, policies
        Keep only the cases of these kinds, and with these classes of policy, as for `oracle`.
    trace : int, optional
        The steps of each case's trace, where the suite is made here. Cases that can have none
        are left out.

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
    if suite is None:
        suite = _oracle(seed=seed, kinds=wanted, policies=policies, trace=trace)
    found = _checking.read_cases(suite)
    kept = [case for case in found if not kinds or case["model"]["kind"] in wanted]
    if policies is not None:
        classes = [_suite.policy_class(case["model"]["kind"], case["policy"]) for case in kept]
        kept = _suite.of_classes(kept, classes, policies)
    if trace is not None and not (kept := [case for case in kept if "trace" in case]):
        raise _InputError("none of these cases has a trace")
    return [pytest.param(case, id=case["id"]) for case in kept]


def assert_matches(case: dict[str, Any], result: Any, *, false_alarm: float = _FALSE_ALARM) -> None:
    """Fail, naming the worst differences, unless the result is within the case's tolerances.

    `result` has any of `cost`, `fill_rate`, `order_rate`, `stationary` and `relative_values`, as
    keys or attributes, and under a discount `discounted_cost`.
    With `states`, its arrays may be in an order of its own.

    A simulated result has a `half_width`: half the width of Student's 95 % interval, as a number
    for the cost or by field. `replications` says how many independent runs or batches are behind
    it; the default is 10. A `trace` lists steps, each with any of the fields of the case's steps.

    Parameters
    ----------
    case : dict
        One of a suite's.
    result
    false_alarm : float
        The chance that a correct simulator fails anywhere in a suite of up to 200 cases. `check`
        tells how large an error could have passed.

    Examples
    --------
    >>> import mdp_inv as mi
    >>> item = mi.Item(mi.Poisson(4), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1)
    >>> suite = mi.oracle(item, mi.SS(2, 9))
    >>> mi.testing.assert_matches(suite["cases"][0], mi.evaluate(item, mi.SS(2, 9)))
    """
    __tracebackhide__ = True
    verdict = _checking.verdict_of({case["id"]: case}, {case["id"]: result}, false_alarm)
    if not verdict.passed:
        raise AssertionError(repr(verdict))
