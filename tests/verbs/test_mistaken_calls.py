"""A call that a newcomer might well make is told its cause, and what to do."""

import pytest

import mdp_inv as mi

ITEM = mi.Item(mi.Poisson(3), holding_cost=1, backorder_cost=9, order_cost=2)
FAMILY = mi.Family([ITEM, ITEM], major_cost=3)


@pytest.mark.parametrize("verb", [mi.evaluate, mi.simulate, mi.compare])
@pytest.mark.parametrize(
    ("system", "function"),
    [
        (ITEM, lambda x: 5 * (x < 1)),
        (ITEM, lambda x: 5 * (x == 0)),
        (FAMILY, lambda x: (3, 3) if min(x) < 1 else (0, 0)),
        (FAMILY, lambda x, y: (3 - x, 3 - y)),
    ],
)
def test_a_bare_function_is_pointed_to_rule(verb, system, function):
    with pytest.raises(mi.InputError, match=r"Rule\(function, start"):
        verb(system, function)


@pytest.mark.parametrize("verb", [mi.evaluate, mi.simulate, mi.regret, mi.oracle])
def test_a_result_is_pointed_to_its_policy(verb):
    with pytest.raises(mi.InputError, match=r"give result\.policy"):
        verb(ITEM, mi.optimize(ITEM, "sS"))


def test_any_other_fault_in_a_method_stays_the_users_own():
    with pytest.raises(TypeError, match=r"has no len\(\)$"):
        mi.compare(ITEM, lambda item: len(item.holding_cost))


def test_a_discount_of_one():
    with pytest.raises(mi.InputError, match="Leave it out for the average cost"):
        mi.solve(mi.MDP([0], [1], [[1]]), 1)


def test_to_mdp_with_lost_sales():
    with pytest.raises(mi.InputError, match="to_mdp needs a review_period"):
        mi.beds.load("zipkin")["poisson,p=4,L=2"].to_mdp()


def test_a_plot_with_nothing_to_draw():
    with pytest.raises(mi.InputError, match="has no grid"):
        mi.plot.gaps(mi.sweep({"a": ITEM}, methods="sS", workers=1))
    line = mi.Serial(mi.Normal(2, 2), holding_costs=[2, 1], lead_times=[1, 2], backorder_cost=19)
    with pytest.raises(mi.InputError, match=r"no states or relative values: \w"):
        mi.plot.relative_values(mi.optimize(line, "clark-scarf"))
