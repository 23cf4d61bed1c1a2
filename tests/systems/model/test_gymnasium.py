"""Systems and models as Gymnasium's environments."""

import copy
import itertools
import pickle
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.utils.env_checker import check_env

import mdp_inv as mi
from mdp_inv._systems.model import allowed

LOST = mi.Item(mi.Poisson(5), holding_cost=1, shortage_cost=4, lead_time=2, lost_sales=True)
ITEM = mi.Item(
    mi.Poisson(2), holding_cost=1, backorder_cost=9, order_cost=5, lead_time=1, unit_cost=2
)
FAMILY = mi.Family([ITEM, ITEM], major_cost=10)
SERIAL = mi.Serial(
    mi.PerPeriod([0.3, 0.4, 0.3]), holding_costs=[2, 1], lead_times=[1, 1], backorder_cost=9
)
MILK = mi.Perishable(mi.Poisson(2), life=2, lead_time=1, shortage_cost=9, waste_cost=3)
DUAL = mi.DualSourcing([0.2] * 5, lead_time=2, holding_cost=1, backorder_cost=9, premium=3)


def sell(state, demand):
    left = np.maximum(state[0] - demand, 0)
    return (left,), {"holding": left, "lost": 6 * (demand - state[0] + left)}


def in_packs(state, units):
    return (state[0] + units,), np.where(state[0] + units > 8, np.inf, 2 * (units > 0))


PACKS = mi.Model([range(9)], [mi.Choose([6, 0, 3], in_packs), mi.Draw(mi.Poisson(2), sell)])
SYSTEMS = {
    "lost sales": LOST,
    "item": ITEM,
    "family": FAMILY,
    "serial": SERIAL,
    "perishable": MILK,
    "dual sourcing": DUAL,
    "model": PACKS,
    "one state": mi.Perishable(mi.Poisson(2), life=1, shortage_cost=9, waste_cost=3),
    "no choice": mi.Model([range(3, 9)], [mi.Draw([0.5, 0.5], sell)]),
}
every_system = pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)


@every_system
def test_the_checker_passes_with_no_warning(system):
    check_env(mi.to_gymnasium(system))


@every_system
def test_seeds_repeat_and_one_lane_is_the_single_environment(system):
    one, many = mi.to_gymnasium(system), mi.to_gymnasium(system, num_envs=1)
    assert isinstance(many, gymnasium.vector.VectorEnv)
    one.action_space.seed(0)
    actions = [one.action_space.sample() for _ in range(12)]

    def run(env, seed, shaped):
        env.reset(seed=seed)
        steps = [env.step(shaped(action)) for action in actions]
        assert all(x[0] in env.observation_space for x in steps)
        return [(np.ravel(x[0]).tolist(), np.ravel(x[1]).tolist()) for x in steps]

    first = run(one, 3, np.array)
    assert first == run(one, 3, np.array) == run(many, 3, lambda x: np.array([x]))
    assert first != run(one, 4, np.array)


@pytest.mark.parametrize(
    ("system", "method", "period"),
    [
        (LOST, "optimal", 1),
        (LOST, "base-stock", 2),
        (LOST, "base-stock", 0.5),
        (ITEM, "sS", 0.5),
        (FAMILY, "optimal", 2),
        (SERIAL, "clark-scarf", None),
        (MILK, "optimal", None),
        (MILK, "base-stock", None),
        (DUAL, "optimal", None),
        (DUAL, "single-index", None),
        (PACKS, "optimal", None),
    ],
)
def test_the_mean_reward_of_a_result_is_minus_its_cost(system, method, period):
    best = mi.optimize(system, method, **({"review_period": period} if period else {}))
    env = mi.to_gymnasium(system, review_period=period or 1, num_envs=2000)
    seen, rewards = env.reset(seed=1)[0], []
    for _ in range(110):
        seen, reward, ended, cut, info = env.step(env.action_of(best.order(seen)))
        assert not (ended | cut | info["forbidden"] | info["outside"]).any()
        rewards.append(reward)
    means = np.mean(rewards[40:], axis=0)
    error = means.std() / len(means) ** 0.5
    assert error < 0.005 * best.cost
    assert -means.mean() == pytest.approx(best.cost, abs=4 * error)


def test_a_result_drives_the_single_environment():
    for system, options in [(LOST, {"review_period": 1}), (DUAL, {})]:
        best, env = mi.optimize(system, "optimal", **options), mi.to_gymnasium(system)
        seen, _ = env.reset(seed=0)
        for _ in range(5):
            seen, reward, _, _, info = env.step(order := best.order(seen))
            assert info["order"].tolist() == np.ravel(order).tolist()
            assert reward == pytest.approx(-sum(info["costs"].values()))


@pytest.mark.parametrize("system", [LOST, ITEM, FAMILY, SERIAL, MILK, DUAL])
def test_base_stock_from_empty_fits_and_nothing_is_disposed_of(system):
    env = mi.to_gymnasium(system, num_envs=2)
    env.reset(seed=0)
    largest = (
        env.action_space.high if system in (FAMILY, SERIAL, DUAL) else env.action_space.nvec - 1
    )
    for _ in range(60):
        seen, _, _, _, info = env.step(largest)
        assert not info["outside"].any()
    box = system.to_model().box
    assert system is MILK or (seen[:, 0] > box[0][-1]).all()
    if system in (LOST, MILK):
        options = {"review_period": 1} if system is LOST else {}
        assert env.single_action_space.n > mi.optimize(system, "base-stock", **options).policy.S


def test_no_backlog_is_forgiven():
    item = mi.Item(mi.PerPeriod({3: 1}), holding_cost=1, backorder_cost=2, charge="period-end")
    env = mi.to_gymnasium(item)
    env.reset()
    assert [env.step(0)[1] for _ in range(50)] == pytest.approx(-6 * np.arange(1, 51))


@pytest.mark.parametrize("lost_sales", [False, True])
def test_a_largest_order_serves_where_nothing_is_best(lost_sales):
    item = mi.Item(mi.PerPeriod({3: 1}), holding_cost=0, shortage_cost=2, lost_sales=lost_sales)
    env = mi.to_gymnasium(item, largest_order=4)
    env.reset()
    assert [env.step(x)[1] for x in (4, 4, 0)] == pytest.approx([0, 0, -2])


def test_a_model_keeps_its_box_and_says_so():
    add = mi.Choose(range(3), lambda state, q: ((state[0] + q,), state[0]))
    env = mi.to_gymnasium(mi.Model([range(4)], [add]))
    env.reset()
    steps = [env.step(2) for _ in range(3)]
    found = [(x[0][0], x[1], x[4]["outside"]) for x in steps]
    assert found == [(2, 0, False), (3, -2, True), (3, -3, True)]


def test_a_forbidden_action_is_masked_and_becomes_the_nearest_order():
    env = mi.to_gymnasium(PACKS)
    _, info = env.reset(options={"start": 4})
    assert info["action_mask"].tolist() == env.action_masks().tolist() == [1, 1, 0]
    assert {env.action_space.sample(info["action_mask"]) for _ in range(40)} == {0, 1}
    info = env.step(env.action_of(6))[4]
    assert (info["forbidden"], info["order"].tolist()) == (True, [3])


def test_the_info_of_many_copies_has_their_masks():
    envs = mi.to_gymnasium(PACKS, num_envs=2)
    _, info = envs.reset(seed=0, options={"start": 4})
    assert info["action_mask"].tolist() == [[1, 1, 0]] * 2
    assert envs.action_space.sample(tuple(info["action_mask"])).max() < 2
    assert (envs.step([0, 1])[4]["action_mask"] == envs.action_masks()).all()
    assert "action_mask" not in mi.to_gymnasium(PACKS, num_envs=4000).reset()[1]
    free = mi.to_gymnasium(LOST, num_envs=4000)
    assert np.array_equal(free.reset()[1]["action_mask"], free.action_masks())


@pytest.mark.parametrize("probed", [True, False])
def test_a_draw_can_forbid_an_order(probed, monkeypatch):
    def never_short(state, demand):
        return (state[0] - demand,), np.where(state[0] < demand, np.inf, 0)

    if not probed:
        monkeypatch.setattr(allowed, "_PROBED_OUTCOMES", 0)
    order = mi.Choose(range(6), lambda state, q: ((state[0] + q,), q))
    model = mi.Model([range(9)], [order, mi.Draw([0.5, 0.3, 0, 0.2], never_short)])
    env = mi.to_gymnasium(model, num_envs=50)
    env.reset(seed=0, options={"start": 1})
    assert not probed or env.action_masks()[0].tolist() == [0, 0, 1, 1, 1, 1]
    assert env.step(np.zeros(50, int))[1].tolist() == [-2] * 50


@pytest.mark.parametrize("few", [10_000, 0])
@pytest.mark.parametrize("lead_times", [[1, 1, 1], [0, 0, 1], [1, 2, 0], [1, 0, 0]])
def test_masks_and_nearest_orders_match_brute_force(lead_times, few, monkeypatch):
    monkeypatch.setattr(allowed, "_FEW_ORDERS", few)
    monkeypatch.setattr(allowed, "_MOST_ROWS", 64)
    line = mi.Serial(
        SERIAL.demand, holding_costs=[3, 2, 1], lead_times=lead_times, backorder_cost=9
    )
    env = mi.to_gymnasium(line, num_envs=6, largest_order=[5, 3, 2])
    every = list(itertools.product(range(6), range(4), range(3)))
    env.action_space.seed(0)
    seen, _ = env.reset(seed=0)
    for _ in range(4):
        masks, wanted = env.action_masks(), env.action_space.sample()
        stocks = seen[:, [1, 1 + max(lead_times[1], 1)]]
        seen, _, _, _, info = env.step(wanted)
        for stock, mask, aim, placed in zip(stocks, masks, wanted, info["order"], strict=True):
            fine = [
                q
                for q in every
                if all(q[k] <= stock[k] + q[k + 1] * (not lead_times[k + 1]) for k in (0, 1))
            ]
            sizes = enumerate([6, 4, 3])
            assert mask.tolist() == [x in {q[k] for q in fine} for k, n in sizes for x in range(n)]
            best = min(fine, key=lambda q: [(abs(x - y), x) for x, y in zip(q, aim, strict=True)])
            assert tuple(placed) == best


def test_the_usual_wrappers_work():
    env = gymnasium.make(mi.to_gymnasium(SERIAL).spec, max_episode_steps=3)
    env = wrappers.RecordEpisodeStatistics(wrappers.NormalizeObservation(env))
    env.reset(seed=0)
    steps = [env.step([1, 1]) for _ in range(3)]
    assert steps[-1][3]
    assert steps[-1][4]["episode"]["r"] == pytest.approx(sum(x[1] for x in steps))
    own = gymnasium.make_vec(mi.to_gymnasium(LOST).spec, 3)
    peer = gymnasium.vector.SyncVectorEnv([lambda: mi.to_gymnasium(LOST)] * 3)
    for envs in (own, peer):
        envs = wrappers.vector.RecordEpisodeStatistics(wrappers.vector.NormalizeReward(envs))
        envs = wrappers.vector.DictInfoToList(wrappers.vector.NormalizeObservation(envs))
        envs.reset(seed=0)
        assert [x["order"][0] for x in envs.step(np.arange(3))[4]] == [0, 1, 2]
    assert own.unwrapped.action_masks().shape == (3, own.single_action_space.n)


@pytest.mark.parametrize("num_envs", [None, 2])
def test_a_copy_goes_on_as_the_original(num_envs):
    env = mi.to_gymnasium(FAMILY, num_envs=num_envs)
    env.reset(seed=0)
    env.step(action := env.action_space.sample())
    copies = [pickle.loads(pickle.dumps(env)), copy.deepcopy(env), env]
    assert len({x.step(action)[0].tobytes() for x in copies}) == 1


def test_some_lanes_can_start_again():
    env = mi.to_gymnasium(LOST, num_envs=2)
    env.reset(options={"start": (0, 3)})
    env.step([1, 2])
    seen, _ = env.reset(options={"reset_mask": np.array([True, False])})
    assert seen.tolist() == [[0, 0], [3, 2]]


def test_large_fields_are_observed_exactly():
    env = mi.to_gymnasium(mi.Model([range(10**9)], [mi.Move(lambda x: ((x[0] + 1,), 0))]))
    env.reset(options={"start": 10**8})
    assert env.step(0)[0].tolist() == [10**8 + 1]


@pytest.mark.parametrize(
    ("system", "options", "words"),
    [
        (mi.LotSizing([0.5], order_cost=3, holding_cost=1), {}, "whole units"),
        (mi.Item, {}, "must be a Model, or have"),
        (LOST, {"review_period": None}, "needs a review_period"),
        (MILK, {"review_period": 2}, "own periods"),
        (PACKS, {"review_period": 2}, "own periods"),
        (PACKS, {"largest_order": 2}, "own periods and choices"),
        (LOST, {"num_envs": 0}, "num_envs must be at least 1"),
        (LOST, {"num_envs": 10**12}, "environments"),
        (DUAL, {"largest_order": [1]}, "must have 2 entries"),
    ],
)
def test_bad_arguments_are_named(system, options, words):
    with pytest.raises((mi.InputError, mi.TooLargeError), match=words):
        mi.to_gymnasium(system, **options)


def test_bad_steps_are_named():
    env = mi.to_gymnasium(LOST, largest_order=7)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    env.reset()
    for action in (-1, 8, 0.5, np.nan):
        with pytest.raises(mi.InputError, match="whole number from 0 to 7"):
            env.step(action)
    for action, words in [([1, 2], "shape"), ("1", "whole numbers"), (None, "whole numbers")]:
        with pytest.raises(mi.InputError, match=words):
            env.step(action)
    with pytest.raises(mi.InputError, match="start"):
        env.reset(options={"start": (-1, 0)})
    with pytest.raises(mi.InputError, match="4 is not among"):
        mi.to_gymnasium(PACKS).action_of(4)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(ImportError, match=r"\[gymnasium\]"):
        mi.to_gymnasium(LOST)
