"""A user's own rule, against the analyses of the policies that it can imitate."""

import numpy as np
import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y, random_family, random_levels
from validation.entries.simulator import MEASURES, MOST_HALF_WIDTHS, worst_miss


def imitation(result, start, period=None):
    return mi.Rule(result.order, start, period)


def assert_alike(ours, theirs):
    for name in MEASURES:
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-9, abs=1e-11), (
            name
        )
    assert abs(ours.cost - theirs.cost) <= ours.error_bound + theirs.error_bound < 1e-7
    for state, chance, value in list(
        zip(ours.states, ours.stationary, ours.relative_values, strict=True)
    )[::7]:
        assert chance == pytest.approx(theirs.probability(state), abs=1e-11)
        assert value == pytest.approx(theirs.value(state), abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_a_can_order_policy(seed):
    random = np.random.default_rng(seed)
    family = random_family(random, 1 + seed % 3)
    levels = [random_levels(random) for _ in family.items]
    theirs, top = mi.evaluate(family, levels), np.array([own.S for own in levels])
    ours = mi.evaluate(family, imitation(theirs, top))
    assert_alike(ours, theirs)
    for state in (top + 3, top - 20):
        assert ours.value(state) == pytest.approx(theirs.value(state), abs=1e-7)
    assert ours.order_size[0].mean == pytest.approx(theirs.order_size[0].mean)


@pytest.mark.parametrize(
    ("system", "policy"), [(X_AND_Y, mi.PsS(0.5, [3, 1], [14, 6])), (X, mi.SS(2, 9, 0.5))]
)
def test_a_periodic_policy(system, policy):
    theirs = mi.evaluate(system, policy)
    assert_alike(mi.evaluate(system, imitation(theirs, policy.S, 0.5)), theirs)


@pytest.mark.parametrize("period", [None, 0.4])
def test_a_rule_of_no_known_class_is_simulated_to_its_exact_cost(period):
    rule = mi.Rule(
        lambda x: (15 - x[0], (6 - x[1]) * (x[1] < 3)) if x[0] + 2 * x[1] < 9 else None,
        (0, 0),
        period,
    )
    exact = mi.evaluate(X_AND_Y, rule)
    assert exact.value((0, 0)) == 0
    assert worst_miss(exact, mi.simulate(X_AND_Y, rule, seed=0, precision=3e-3)) < MOST_HALF_WIDTHS


def test_a_rule_that_ends_in_one_of_two_classes():
    item = mi.Item(mi.CompoundPoisson(1, {1: 0.25, 2: 0.75}), holding_cost=1)
    result = mi.evaluate(item, mi.Rule(_fork, 50))
    assert result.cost == pytest.approx(0.25 * 100 + 0.75 * 200)
    assert "2 recurrent classes" in result.notes[0]


def _fork(x):
    return {50: 0, 49: 51, 48: 152}.get(x, (100 if x < 100 else 200) - x)


@pytest.mark.parametrize("verb", [mi.evaluate, mi.simulate])
@pytest.mark.parametrize(
    ("order", "message"),
    [
        (lambda x: (-1, 0), r"order in state \(5, 5\): quantities\[0\] must be at least 0"),
        (lambda x: (0.5, 0), r"state \(5, 5\).*whole number"),
        (lambda x: (1, 2, 3), r"state \(5, 5\).*2 entries"),
        (lambda x: (float("nan"), 0), r"state \(5, 5\).*finite"),
        (lambda x: "all", r"state \(5, 5\)"),
        (
            lambda x: (0, 0 // (x[1] - 4)),
            r"in state \(-?\d+, 4\) the rule raised ZeroDivisionError",
        ),
        (lambda x: (0, 0), "never orders"),
        (lambda x: (max(3 - x[0], 0), 0), "item 'Y': the rule never orders it"),
        (lambda x: (9, 9), "states do not end: it orders more"),
    ],
)
def test_nonsense_is_refused(verb, order, message):
    with pytest.raises(mi.InputError, match=message):
        verb(X_AND_Y, mi.Rule(order, (5, 5)))


def test_one_batch_a_review_has_no_lowest_state():
    with pytest.raises(mi.TooLargeError, match=r"states do not end.*Use simulate"):
        mi.evaluate(Y, mi.Rule(lambda x: 4 * (x <= 2), 4, review_period=1))


def test_an_error_in_a_rare_state_comes_out_of_the_simulator():
    asked, most = [], [np.inf]

    def order(x):
        asked.append(x)
        return 1 / 0 if len(asked) > most[0] else 5 * (x <= 0)

    mi.Rule(order, 5)._scenario([Y])
    most[0] = 2 * len(asked)  # just past a second trial run
    with pytest.raises(mi.InputError, match="the rule raised ZeroDivisionError"):
        mi.simulate(Y, mi.Rule(order, 5))


@pytest.mark.slow
def test_many_items_are_refused_at_once_and_simulated_by_compare():
    family = mi.Family([Y] * 12, major_cost=50)
    rule = mi.Rule(lambda x: [9 - own for own in x] if min(x) <= 0 else 0, [9] * 12)
    with pytest.raises(mi.TooLargeError, match="Use simulate"):
        mi.evaluate(family, rule)
    row = mi.compare(family, {"mine": rule}, optimal=False, precision=0.01)[0]
    assert abs(row.true_cost - mi.evaluate(family, [(0, 8, 9)] * 12).cost) < 2 * row.half_width


def test_files_and_oracles(tmp_path):
    rule = mi.Rule(lambda x: 3 * (x <= 0), 3)
    mi.save(mi.evaluate(Y, rule), tmp_path / "result.json")
    with pytest.raises(mi.InputError, match="a Rule is a function"):
        mi.save(rule, tmp_path / "rule.json")
    case = mi.oracle(Y, rule)["cases"][0]
    assert case["policy"]["orders"] == [[[0], [3]]]
    mi.testing.assert_matches(case, mi.evaluate(Y, mi.SS(0, 3)))
