import multiprocessing
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mdp_inv as mi
from validation.cases import X_AND_Y, X, Y, random_family, random_item, random_levels
from validation.entries.simulator import MOST_HALF_WIDTHS, coverage, worst_miss

POLICY = [(2, 9, 15), (0, 3, 7)]


def assert_agrees(system, policy, **options):
    simulated = mi.simulate(system, policy, **{"seed": 0, "precision": 3e-3} | options)
    assert worst_miss(mi.evaluate(system, policy), simulated) < MOST_HALF_WIDTHS


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_every_measure_of_a_family_agrees_with_the_exact_chain(seed):
    random = np.random.default_rng(seed)
    family = random_family(random, 1 + seed % 4)
    assert_agrees(family, [random_levels(random) for _ in family.items])


@pytest.mark.parametrize("seed", range(6))
def test_every_measure_under_opportunities_agrees_with_the_exact_chain(seed):
    random = np.random.default_rng(seed)
    model = mi.OpportunityModel(random_item(random), major_cost=9, rate=1.3, phases=1 + seed % 3)
    assert_agrees(model, random_levels(random))


def test_the_comparison_notices_an_error_of_one_percent():
    wrong = mi.Family([replace(X, lead_time=0.505), Y], major_cost=20)
    simulated = mi.simulate(wrong, POLICY, seed=0, precision=5e-4)
    assert worst_miss(mi.evaluate(X_AND_Y, POLICY), simulated) > MOST_HALF_WIDTHS


@pytest.mark.parametrize("start", [-10, [500, -10]])
def test_the_start_does_not_matter(start):
    assert_agrees(X_AND_Y, POLICY, start=start)


def test_many_orders_under_way():
    assert_agrees(
        mi.Family([replace(Y, lead_time=200)], major_cost=1), [(400, 400, 402)], precision=0.02
    )


@pytest.mark.slow
def test_intervals_cover_on_long_cycles_that_keep_their_phase():
    item = mi.Item(mi.Poisson(100), holding_cost=1, backorder_cost=9, lead_time=0.3)
    family = mi.Family([item], major_cost=50)
    assert 93 <= coverage(family, [(20, 20, 60)], precision=0.02)["cost"] <= 97


@pytest.mark.parametrize("precision", [0.05, 4e-3, 1e-3])
def test_it_runs_to_the_precision_asked_for(precision):
    result = mi.simulate(X_AND_Y, POLICY, seed=3, precision=precision)
    assert 0 < result.half_width.cost <= precision * result.cost


def repeatable(seed):
    return mi.simulate(X_AND_Y, POLICY, seed=seed, precision=5e-3).to_dict()


def test_a_seed_gives_the_same_result_at_any_thread_count(monkeypatch):
    drawn = repeatable(None)
    for threads in "135":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        assert repeatable(drawn["seed"]) == drawn
    assert repeatable(drawn["seed"] + 1)["cost"] != drawn["cost"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_simulate_after_its_parent_has():
    expected = repeatable(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert (
            pool.apply_async(mi.simulate, (X_AND_Y, POLICY), {"seed": 1, "precision": 5e-3})
            .get(60)
            .to_dict()
            == expected
        )


def test_a_run_that_would_never_end_is_refused():
    with pytest.raises(mi.TooLargeError, match="precision=1e-09"):
        mi.simulate(X_AND_Y, POLICY, precision=1e-9)
    with pytest.raises(mi.TooLargeError, match="slowest item"):
        mi.simulate(X_AND_Y, [(0, 0, 10**12), (0, 3, 7)])


LUMPS = mi.PerPeriod({0: 0.3, 1: 0.2, 4: 0.5})
RANDOM = mi.RandomLeadTime(stats.gamma(2, scale=0.5))


@pytest.mark.parametrize("kind", [mi.SS, mi.RQ])
@pytest.mark.parametrize(
    ("changes", "period"),
    [
        ({}, None),
        ({}, 0.7),
        ({"lead_time": 0}, 0.7),
        ({"charge": "period-end"}, 0.3),
        ({"charge": "period-end", "lead_time": 0}, 1),
        ({"demand": LUMPS, "lead_time": 0.3}, 0.1),
        ({"demand": LUMPS, "lead_time": 2, "charge": "period-end"}, 1),
        ({"demand": LUMPS, "lead_time": {0: 0.4, 3: 0.6}}, 1),
        ({"lead_time": {0.2: 0.7, 2: 0.3}}, None),
        ({"lead_time": RANDOM, "charge": "period-end"}, 0.7),
    ],
)
def test_every_measure_of_one_item_agrees_with_the_exact_result(kind, changes, period):
    assert_agrees(replace(X, unit_cost=0.5, **changes), kind(4, 7, period))


def test_overtaking_orders_obey_palm_s_theorem():
    assert_agrees(replace(Y, lead_time=replace(RANDOM, overtaking=True)), mi.SS(2, 3))


def test_a_family_with_random_lead_times():
    assert_agrees(mi.Family([replace(X, lead_time=RANDOM), Y], major_cost=20), POLICY)
