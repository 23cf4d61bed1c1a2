import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdp_inv as mi
from validation.entries.constant_demand import SEVEN_ITEMS

seeds = st.integers(0, 10**6)


def random_system(seed, size):
    random = np.random.default_rng(seed)
    return mi.ConstantDemand(
        random.uniform(1, 12, size),
        holding_costs=random.uniform(1, 2, size),
        order_costs=random.uniform(1, 9, size) * (random.random(size) < 0.9),
        major_cost=10 ** random.uniform(-1.3, 1.5),
    )


@given(seeds, st.integers(1, 4))
def test_the_optimal_cyclic_policies_agree_with_brute_force(seed, size):
    system = random_system(seed, size)
    cyclic, strict = mi.optimize(system, "cyclic"), mi.optimize(system, "strict-cyclic")
    multiples = np.indices([20] * size).reshape(size, -1).T + 1
    costs = np.sqrt(
        2
        * (system.major_cost + (1 / multiples) @ system.order_costs)
        * (multiples @ (system.rates * system.holding_costs))
    )
    for found, best in [(cyclic, costs.min()), (strict, costs[multiples.min(axis=1) == 1].min())]:
        assert found.cost <= best * (1 + 1e-12)
        assert found.cost == pytest.approx(best, rel=1e-12) or max(found.policy.multiples) > 20
    assert min(strict.policy.multiples) == 1


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for place, group in enumerate(rest):
            yield [*rest[:place], [items[0], *group], *rest[place + 1 :]]


@given(seeds, st.integers(1, 6))
def test_direct_grouping_agrees_with_every_partition_and_no_method_beats_its_optimum(seed, size):
    system = random_system(seed, size)
    holding = system.rates * system.holding_costs
    best = min(
        sum(
            math.sqrt(2 * (system.major_cost + system.order_costs[x].sum()) * holding[x].sum())
            for x in groups
        )
        for groups in partitions(list(range(size)))
    )
    rows = mi.compare(system)
    assert rows["direct-grouping"].true_cost == pytest.approx(best, rel=1e-12)
    for row in rows:
        optimum = rows["direct-grouping" if isinstance(row.policy, mi.Grouped) else "cyclic"]
        assert row.true_cost >= optimum.true_cost * (1 - 1e-12) >= rows.lower_bound * (1 - 1e-11)
    assert rows["powers-of-two"].gap_to_bound <= 1 / (math.sqrt(2) * math.log(2)) - 1
    assert all(k & (k - 1) == 0 for k in rows["powers-of-two"].policy.multiples)


def test_nilssons_steps_have_his_quotients():
    quotients = mi.optimize(SEVEN_ITEMS, "nilsson").details["quotients"]
    assert quotients[0].round(2).tolist() == [0.24, 0.55, 0.98, 1.79, 2.11, 4.26, 5.79]
    assert quotients[-1].round(2).tolist() == [0.40, 0.91, 1.63, 0.74, 0.88, 0.79, 1.07]


@given(seeds, st.lists(st.sampled_from([1, 2, 3, 4, 5, 6, 7]), min_size=1, max_size=5))
def test_levelling_against_the_schedule_written_out(seed, multiples):
    system, length = random_system(seed, len(multiples)), math.lcm(*multiples)
    found = mi.optimize(system, "levelled", policy=mi.Cyclic(0.5, multiples))
    late = {(item, due): periods for item, due, periods in found.policy.delays}
    loads, cost = np.zeros(length, int), system.major_cost / 0.5
    for item, (k, offset) in enumerate(zip(multiples, found.policy.offsets, strict=True)):
        times = np.array([due + late.get((item, due), 0) for due in range(offset, length, k)])
        np.add.at(loads, times % length, 1)
        lasting = 0.5 * np.diff(times, append=times[0] + length)
        holding = system.rates[item] * system.holding_costs[item] * lasting**2 / 2
        cost += (holding + system.order_costs[item]).sum() / (0.5 * length)
    assert found.cost == pytest.approx(cost, rel=1e-12)
    assert loads.max() == found.details["peak"] == math.ceil(loads.mean())
    periods = np.arange(length)
    shifted = (
        sum(periods % k == x for k, x in zip(multiples, own, strict=True)).max()
        for own in product(*map(range, multiples))
    )
    assert found.details["peak_by_shifts"] == min(shifted)


FREE = mi.ConstantDemand([1, 2], holding_costs=1, order_costs=[0, 1], major_cost=0)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (
            lambda: mi.ConstantDemand([1, -2], holding_costs=1, major_cost=1),
            r"rates\[1\] must be above 0, got -2",
        ),
        (lambda: mi.ConstantDemand(np.array([np.nan]), holding_costs=1, major_cost=1), "finite"),
        (lambda: mi.ConstantDemand([1], holding_costs=[1, 2], major_cost=1), "must have 1 entries"),
        (lambda: mi.ConstantDemand([], holding_costs=1, major_cost=1), "one or more"),
        (lambda: mi.optimize(FREE, "cyclic"), "major_cost must be above 0"),
        (lambda: mi.optimize(FREE, "silver"), "every order cost must be above 0"),
        (lambda: mi.evaluate(FREE, mi.Cyclic(1, [1])), "cover the 2 items"),
        (lambda: mi.evaluate(FREE, mi.Cyclic(1, [1, 2])).value(0), "no Markov chain"),
        (lambda: mi.Cyclic(1, [2], [2]), "below its multiple"),
        (lambda: mi.Grouped([0, 2], [1, 1]), "groups must use 0 to 1"),
        (lambda: mi.optimize(FREE, "levelled", policy=mi.Cyclic(1, [9973, 9967])), "repeats after"),
    ],
)
def test_bad_input_names_its_cause(job, message):
    with pytest.raises(mi.InputError, match=message):
        job()


def test_nilsson_s_steps_are_refused_when_they_would_not_fit_in_memory():
    system = mi.ConstantDemand([1e15, *[1] * 300], holding_costs=1, order_costs=5, major_cost=5)
    with pytest.raises(mi.TooLargeError, match="Nilsson's steps"):
        mi.optimize(system, "nilsson")
