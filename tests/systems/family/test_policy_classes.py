"""RS, PsS and QS beside the simulator, and what they refuse."""

from dataclasses import replace

import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y
from validation.entries.simulator import MOST_HALF_WIDTHS, worst_miss


@pytest.mark.parametrize(
    ("policy", "charge"),
    [
        (mi.QS(11, [14, 6]), "continuous"),
        (mi.RS(0.2, [8, 4]), "continuous"),
        (mi.RS(0.3, [12, 6], [2, 3]), "continuous"),
        (mi.RS(0.3, [12, 6], [2, 3]), "period-end"),
        (mi.PsS(0.6, [6, 1], [15, 7]), "continuous"),
    ],
)
def test_every_measure_agrees_with_the_simulator(policy, charge):
    family = mi.Family(
        [replace(item, charge=charge, unit_cost=1) for item in (X, Y)], major_cost=20
    )
    simulated = mi.simulate(family, policy, seed=0)
    assert worst_miss(mi.evaluate(family, policy), simulated) < MOST_HALF_WIDTHS


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: mi.RS(0, [1]), "review_period must be above 0, got 0"),
        (lambda: mi.RS(1, [1, 2], [1, 0]), r"multiples\[1\] must be at least 1, got 0"),
        (lambda: mi.PsS(1, [1], [2, 3]), "s must have 2 entries"),
        (lambda: mi.PsS(1, [2], [2]), r"s\[0\] must be below S\[0\]"),
        (lambda: mi.QS(1, [2.5]), r"S\[0\] must be a whole number, got 2.5"),
        (lambda: mi.evaluate(X_AND_Y, mi.QS(3, [5])), "each of the 2 items"),
        (lambda: mi.evaluate(X_AND_Y, mi.QS(3, [5, 5]), "renewal"), "takes a can-order policy"),
        (lambda: mi.evaluate(X_AND_Y, mi.QS(3, [5, 5])).value((6, 5)), "no position is above S"),
        (lambda: mi.evaluate(X_AND_Y, mi.QS(10**12, [5, 5])), "GiB"),
        (
            lambda: mi.optimize(
                mi.Family([replace(Y, demand=mi.PerPeriod([0, 1]))], major_cost=1), "RS"
            ),
            "item 'Y': .*got PerPeriod",
        ),
    ],
)
def test_bad_input_names_its_cause(job, message):
    with pytest.raises(mi.InputError, match=message):
        job()
