"""The planner, on routes that only say how they were asked."""

import pytest

import mdp_inv as mi
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import NoExactRouteError, OverBudgetError
from mdp_inv._systems.family.common import planner
from mdp_inv._systems.family.common.limits import SHARE_BEFORE_THE_LAST
from validation.cases import X_AND_Y

POLICY = mi.QS(3, [5, 5])


def route(method="exact", applies=True, work=0, error=None):
    def answer(self, *start):
        if error:
            raise error
        self.start = start
        return self

    members = {"method": method, "long_run": answer, "total_from": answer}
    members |= {"applies": lambda _: applies, "work": lambda _: work}
    return type("Stand-in", (planner.Route,), members)


def taken(routes, budget=None, methods=planner.TRUE_COST):
    return planner.long_run(routes, X_AND_Y, POLICY, methods, budget)


def test_the_first_route_of_the_method_that_applies_is_taken():
    routes = [route("tensor-train"), route(applies=False), route(), route()]
    assert type(taken(routes)) is routes[2]
    assert type(taken(routes[:2])) is routes[0]


@pytest.mark.parametrize(("work", "chosen"), [(1, 0), (1.01, 1)])
def test_a_route_before_the_last_has_a_share_of_the_budget(work, chosen):
    routes = [route(work=work * 100 * SHARE_BEFORE_THE_LAST), route("tensor-train", work=100)]
    assert type(taken(routes, Budget(100))) is routes[chosen]


def test_the_last_route_is_refused_before_it_starts():
    with pytest.raises(OverBudgetError, match="'tensor-train' would take too long"):
        taken([route(work=200), route("tensor-train", work=101, error=KeyError())], Budget(100))


@pytest.mark.parametrize("error", [mi.TooLargeError("large"), mi.ConvergenceError("slow")])
def test_a_route_out_of_reach_gives_way_to_the_next_method_only(error):
    routes = [route(error=error), route(), route("tensor-train")]
    assert type(taken(routes)) is routes[2]
    with pytest.raises(type(error)):
        taken(routes, methods=planner.EXACT)


def test_bad_input_does_not_give_way():
    with pytest.raises(mi.InputError, match="bad"):
        taken([route(error=mi.InputError("bad")), route("tensor-train")])


def test_a_route_gets_the_inner_policy_and_the_settings():
    total_from = planner.totals([route()], X_AND_Y, mi.Periodic(POLICY, 0.5), 0.1, tolerance=3)
    asked = total_from((1, 2))
    assert (asked.policy, asked.period, asked.rate) == (POLICY, 0.5, 0.1)
    assert (asked.options, asked.start) == ({"tolerance": 3}, ((1, 2),))


@pytest.mark.parametrize(
    ("method", "words"),
    [("exact", "use simulate"), ("erlang", "no periodic form"), ("joint", "takes a can-order")],
)
def test_a_missing_route_is_explained(method, words):
    with pytest.raises(NoExactRouteError, match=words):
        taken([route("erlang", applies=False)], methods=[method])
