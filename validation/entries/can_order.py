"""The can-order policy: separately computed cases, and van Eijs (1993), table 6.1."""

from collections.abc import Iterator
from functools import partial

import mdp_inv as mi

from ..cases import X_AND_Y, X, four_items, table_6_1, ten_items, twelve_items
from ..pins import Pins, Published
from ..report import COMPUTED, Check, Estimate, at_most, near, printed, same

VAN_EIJS = "van Eijs, table 6.1"
_UNPRINTED = (
    "From A=2 on, table 6.1 can be followed in trend only: its policies are not printed, and came "
    "from a Lagrange multiplier, which can miss the cheapest levels."
)
_compare = partial(mi.compare, optimal=False, progress=False)


def checks(quick: bool) -> Iterator[Check]:
    yield from _one_item()
    yield from _two_items()
    if quick:
        return
    yield from _federgruen()
    yield from _remedies()
    yield from _table_6_1()


def _one_item() -> Iterator[Check]:
    model = mi.OpportunityModel(X, major_cost=20, rate=0.7)
    result = mi.evaluate(model, (2, 9, 15))
    yield printed("X at (2, 9, 15): cost", COMPUTED, "20.8948425462", result.cost)
    yield printed("  fill rate", COMPUTED, "0.8397227138", result.fill_rate)
    yield printed("  trigger rate", COMPUTED, "0.3700673528", result.trigger_rate)
    yield printed("  δ", COMPUTED, "4.5115501567", result.details["opportunity_value"])
    yield printed("  v(9)", COMPUTED, "8.20611842", result.value(9))
    yield printed("  v(3)", COMPUTED, "21.10746298", result.value(3))
    erlang = mi.OpportunityModel(X, major_cost=20, rate=0.7, phases=3)
    yield printed(
        "  with 3 phases", COMPUTED, "20.2197040342", mi.evaluate(erlang, (2, 9, 15)).cost
    )
    best = mi.optimize(model)
    yield same("X: best levels", COMPUTED, (2, 14, 21), best.policy)
    yield printed("  cost", COMPUTED, "18.5581717590", best.cost)
    general = mi.solve(model.to_mdp()).bounds[1][0]
    yield printed("  by the general solver", COMPUTED, "18.5581717590", general)


def _two_items() -> Iterator[Check]:
    result = mi.evaluate(X_AND_Y, [(2, 9, 15), (0, 3, 7)])
    yield printed("X and Y at (2, 9, 15), (0, 3, 7): cost", COMPUTED, "34.4344478424", result.cost)
    yield printed("  fill rate of X", COMPUTED, "0.8094515662", result.fill_rate[0])
    yield printed("  fill rate of Y", COMPUTED, "0.8095377724", result.fill_rate[1])
    yield printed("  order rate", COMPUTED, "0.6102659333", result.order_rate)
    yield printed("  v(9, 3)", COMPUTED, "14.7281008178", result.value((9, 3)))
    cost = mi.evaluate(X_AND_Y, [(2, 14, 15), (0, 6, 7)]).cost
    yield printed("X and Y at (2, 14, 15), (0, 6, 7)", COMPUTED, "35.3943871423", cost)


def _federgruen() -> Iterator[Check]:
    for major_cost, independent, predicted, true in [
        (25, "335.290019", 313.7, 305.2),
        (250, "709.152353", 578.1, 503.4),
        (500, "964.019108", 764.6, 642.0),
    ]:
        family = four_items(major_cost)
        alone, joint = _compare(family, ["independent", "federgruen"])
        yield printed(
            f"Four items, A={major_cost}: independent", COMPUTED, independent, alone.true_cost
        )
        yield near("  Federgruen, predicted", COMPUTED, predicted, joint.predicted_cost or 0, 0.1)
        if major_cost != 250:
            yield near("  Federgruen, true", COMPUTED, true, joint.true_cost, 0.2)
            continue
        # Here the iteration alternates between two policies, and the figure is the dearer one's.
        listed = ((13, 49, 58), (8, 36, 48), (4, 24, 36), (-1, 13, 22))
        cycle = [step.policy for step in mi.optimize(family, "federgruen").history[-2:]]
        yield same("  (−1, 13, 22) for item 4 is in the cycle", COMPUTED, True, listed in cycle)
        yield near("  its true cost", COMPUTED, true, mi.evaluate(family, listed).cost, 0.2)
        yield at_most("  true cost of the cycle's best", COMPUTED, true, joint.true_cost)
    alone, joint = _compare(twelve_items(), ["independent", "federgruen"], precision=2e-4)
    yield printed("Twelve items: independent", COMPUTED, "3356.9238", alone.true_cost)
    yield printed("  Federgruen, predicted", COMPUTED, "2619.9", joint.predicted_cost or 0)
    yield near("  Federgruen, true", COMPUTED, 2366, joint.true_cost, 1 + joint.half_width)


def _remedies() -> Iterator[Check]:
    """True costs. The figures are simulated, and a cheaper policy passes."""
    methods = ["compensation", "erlang", "renewal"]
    for name, family, figures, noise in [
        ("Four items, A=25", four_items(25), (305.3, 305, 303.2), 0.2),
        ("Four items, A=250", four_items(250), (487.8, 491, 475.1), 0.2),
        ("Four items, A=500", four_items(500), (616.2, 632, 597.2), 0.2),
        ("Twelve items", twelve_items(), (2315, 2306, 2260), 1),
    ]:
        for row, figure in zip(_compare(family, methods, precision=3e-4), figures, strict=True):
            limit = figure + noise + round(row.half_width, 1)
            yield at_most(f"{name}: {row.method}", COMPUTED, limit, row.true_cost)
    levels = [(S - span, S - 1, S) for span, S in [(40, 54), (32, 41), (23, 28), (15, 15)]]
    for label, result in [
        ("Four items, A=250: (s, S − 1, S) as listed", mi.evaluate(four_items(250), levels)),
        ("  on the joint chain", mi.evaluate(four_items(250), levels, "joint")),
        ("  as van-eijs finds it", mi.optimize(four_items(250), "van-eijs")),
    ]:
        yield printed(label, COMPUTED, "475.6836477", result.cost)
    yield near("Twelve items: RS", COMPUTED, 2322.3, mi.optimize(twelve_items(), "RS").cost, 0.1)


def _table_6_1() -> Iterator[Check]:
    """The thesis does not print its policies; these two give its first two rows."""
    yield printed(
        "Ten items, A=0, (7, 7, 15)",
        VAN_EIJS,
        f"{table_6_1(0)[0]:.2f}",
        mi.evaluate(ten_items(0), [(7, 7, 15)] * 10).cost,
    )
    best = mi.optimize(ten_items(0), "federgruen")
    yield same("  the cheapest levels instead", COMPUTED, (6, 6, 16), best.policy[0])
    yield printed("  their cost", COMPUTED, "21.367", best.cost)
    policy, (model, simulated) = [(5, 9, 16)] * 10, table_6_1(1)
    model_cost = mi.evaluate(ten_items(1), policy, "poisson").cost
    # To one unit of the last digit: the thesis stops when policies repeat, before rates settle.
    yield near("Ten items, A=1, (5, 9, 16): model", VAN_EIJS, model, model_cost, 0.01)
    true = mi.simulate(ten_items(1), policy, seed=0, precision=2e-4)
    yield near("  simulated", VAN_EIJS, simulated, true.cost, 0.005 + true.half_width.cost)
    for major_cost in (2, 5, 10, 20, 50):
        model, simulated = table_6_1(major_cost)
        row = _compare(ten_items(major_cost), ["federgruen"])[0]
        label, pins = f"Ten items, A={major_cost}", Pins("can-order")
        cost = Estimate.from_interval(row.true_cost, row.half_width)
        yield pins.check(
            f"{label}: model", row.predicted_cost or 0, Published(VAN_EIJS, model, _UNPRINTED)
        )
        yield pins.check(f"{label}: true", cost, Published(VAN_EIJS, simulated, _UNPRINTED))
