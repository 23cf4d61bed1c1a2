"""What a user can get wrong in a model, and what must work though it is unusual."""

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi

ORDER = mi.Choose(range(4), lambda state, q: ((*state, q), q))
RULE = mi.Rule(lambda state: int(sum(state) < 4) * 2)
VERBS = pytest.mark.parametrize(
    "verb",
    [
        mi.optimize,
        lambda x: mi.evaluate(x, RULE),
        lambda x: mi.simulate(x, RULE, seed=0, precision=0.1),
    ],
    ids=["optimize", "evaluate", "simulate"],
)


def sell(state, d):
    left = np.maximum(state[0] - d, 0)
    return (left + state[1], state[2]), left + 9 * (d - state[0] + left)


def model_of(function=sell, order=ORDER, **options):
    law = range(3) if options else [0.2, 0.5, 0.3]
    return mi.Model([range(12), range(4)], [order, mi.Draw(law, function, **options)])


def with_if(state, d):
    return (state[0] - d if state[0] > d else 0, state[2]), 0


def in_place(state, d):
    stock = state[0]
    stock += 1
    return (stock, state[2]), 0


MISTAKES = {
    "np.where": with_if,
    "in place": in_place,
    "field 0 that is no whole number": lambda x, d: ((x[0] + d / 2, x[2]), 0),
    "field 1 that is no whole number": lambda x, d: ((x[0], np.where(d, np.nan, 0)), 0),
    "cost that is NaN": lambda x, d: (sell(x, d)[0], d / d),
    r"with 3 field\(s\)": lambda x, d: (x, 0),
    r"has 3 field\(s\)": lambda x, d: (x[3], 0),
    "must not mix states": lambda x, d: (sell(x, d)[0], (x[0] + d).max()),
    "the state and a cost": lambda x, d: x,
    "must return numbers": lambda x, d: (x[:2], None),
    "shape": lambda x, d: (x[:2], np.ones(5)),
}


@VERBS
@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_named_with_its_event_and_a_state(verb, words):
    with pytest.raises(mi.InputError, match=words) as caught:
        verb(model_of(MISTAKES[words]))
    assert "event 2, Draw(" in str(caught.value)
    assert "state (" in str(caught.value)


def test_the_state_that_is_named_is_one_that_goes_wrong():
    with pytest.raises(mi.InputError, match=r"NaN.* in state \(7, 0, 0\) at the value 2"):
        mi.optimize(model_of(lambda x, d: (x[:2], np.where((x[0] == 7) & (d == 2), np.nan, 1))))
    with pytest.raises(mi.InputError, match=r"IndexError.* in state \(11, "):
        mi.optimize(model_of(lambda x, d: (x[:2], np.ones(11)[x[0]])))


@VERBS
def test_chances_must_sum_to_one(verb):
    with pytest.raises(mi.InputError, match=r"event 2.*sum to 0.9, and not to 1, in state \(0, "):
        verb(model_of(chances=lambda x, d: np.where(x[0] == 0, 0.3, 1 / 3) + 0 * d))
    with pytest.raises(mi.InputError, match="negative"):
        verb(model_of(chances=lambda x, d: np.where(d == 0, -1.0, 1.0)))


def test_forbidden_choices():
    def order(state, q):
        return (*state, q), np.where((state[0] == 11) | (q == 2), np.inf, 0)

    model = model_of(order=mi.Choose(range(4), order))
    with pytest.raises(mi.InputError, match=r"state \(11, 0\) has no allowed choice.*event 1"):
        mi.optimize(model)
    with pytest.raises(mi.InputError, match=r"state \(11, 0\) has no allowed choice"):
        model.to_mdp()
    for verb in (mi.evaluate, mi.simulate):
        with pytest.raises(mi.InputError, match=r"state \(0, 0\).*forbidden: event 1"):
            verb(model, RULE)
        with pytest.raises(mi.InputError, match=r"chooses 7, which is not among.*event 1"):
            verb(model, mi.Rule(lambda _: 7))


@pytest.mark.parametrize(
    "stacked",
    [
        lambda x, d: sell(np.stack(x), d),
        lambda x, d: sell(np.array(x), d),
        lambda x, d: sell(np.column_stack(x).T, d),
        lambda x, d: (np.stack(np.broadcast_arrays(*sell(x, d)[0])), sell(x, d)[1]),
        lambda x, d: ([np.floor(y + 0.5) for y in sell(x, d)[0]], sell(x, d)[1]),
        lambda x, d: sell((np.sum(x, axis=0) - x[1] - x[2], *x[1:]), d),
    ],
)
def test_a_function_that_stacks_its_fields_is_right(stacked):
    plain, found = mi.optimize(model_of()), mi.optimize(model_of(stacked))
    assert found.relative_values == pytest.approx(plain.relative_values, abs=1e-9)
    runs = [
        mi.simulate(x, RULE, seed=0, precision=0.1).cost for x in (model_of(), model_of(stacked))
    ]
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (stats.poisson(2), 2),
        (stats.skellam(1, 3), -2),
        (stats.randint(-4, 1), -2),
        ({-1: 0.5, 4: 0.5}, 1.5),
        ([1.0], 0),
        (mi.CompoundPoisson(2, {3: 1}), 6),
        (mi.PerPeriod([0.5, 0, 0.5]), 1),
    ],
)
def test_every_form_of_a_law(law, mean):
    model = mi.Model([range(1)], [mi.Draw(law, lambda state, value: (state, value))])
    assert mi.optimize(model).cost == pytest.approx(mean, abs=1e-12)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: mi.Model(range(5), [ORDER]), "a range for each field"),
        (lambda: mi.Model([5], [ORDER]), r"box\[0\] must be a range"),
        (lambda: mi.Model([range(0, 9, 2)], [ORDER]), "steps of 1"),
        (lambda: mi.Model([range(3)], []), "at least one event"),
        (lambda: mi.Model([range(3)], [sell]), "Choose, Draw or Move"),
        (lambda: mi.Model([range(3)], [mi.Draw([1], sell), ORDER]), "comes after a Draw"),
        (lambda: mi.Draw([0.5, 0.4], sell), "sum to 1"),
        (lambda: mi.Draw(stats.norm(), sell), "whole numbers"),
        (lambda: mi.Draw(range(3), sell, chances=[1, 0, 0]), "must be a function"),
        (lambda: mi.Choose([1, 1], sell), "differ"),
        (lambda: mi.Choose([], sell), "values"),
        (lambda: mi.Choose([0.5], sell), "whole"),
        (lambda: mi.evaluate(model_of(), mi.SS(1, 4)), "Rule or a ChoiceTable"),
        (lambda: mi.optimize(model_of()).value((12, 0)), "outside the box: field 0"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(mi.InputError, match=words):
        make()


def test_a_model_that_is_too_large_is_refused_and_can_be_simulated():
    def sell_all(state, d):
        return [np.maximum(x - d, 0) for x in state], sum(state) + d

    vast = mi.Model([range(100)] * 9, [mi.Draw([0.5, 0.5], sell_all)])
    with pytest.raises(mi.TooLargeError, match=r"the box has .* simulate"):
        mi.optimize(vast)
    run = mi.simulate(vast, mi.Rule(lambda _: None), seed=0, precision=0.05)
    assert run.cost == pytest.approx(0.5, abs=0.05)
    wide = mi.Draw(np.full(10**4, 1e-4), lambda x, d: ((x[0] + x[1] + d, x[1]), 0))
    with pytest.raises(mi.TooLargeError, match=r"event 1, Draw.*split the event"):
        mi.optimize(mi.Model([range(3000)] * 2, [wide]))
