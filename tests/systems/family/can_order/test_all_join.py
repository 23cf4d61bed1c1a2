import mdp_inv as mi
from tests.systems.family.cases import weekly


def test_twelve_items_that_all_join():
    tops = [11, 10, 11, 11, 11, 6, 6, 6, 8, 6, 6, 6]
    policy = mi.Periodic([(-1 - (i > 0), S - 1, S) for i, S in enumerate(tops)], 1 / 52)
    found = mi.evaluate(weekly("12D_CaseLLM"), policy, discount_rate=0.05)
    assert (found.exact, round(found.discounted_cost, 4)) == (True, 7206.0638)
