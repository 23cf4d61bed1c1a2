"""A given policy of an MDP, evaluated and simulated; Q-values; and the command `solve`."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import mdp_inv as mi

MACHINE = mi.MDP.from_functions(
    "new",
    actions=lambda state: ["run"] if state == "new" else ["run", "replace"],
    transitions=lambda state, action: (
        {"new": 1} if action == "replace" else [(state, 0.8), ("worn", 0.2)]
    ),
    cost=lambda state, action: 10 if action == "replace" else 3 * (state == "worn"),
)
FORKED = mi.MDP([0, 1, 2, 2], [1, 3, 9, 0], [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0], [0, 1, 0]])


def random_mdp(seed, rates=False):
    """With its rows out of order, and a policy."""
    random = np.random.default_rng(seed)
    state = random.permutation(np.repeat(np.arange(5), 3))
    matrix, cost = random.dirichlet(np.ones(5), 15), random.uniform(-2, 9, 15)
    policy = [random.choice(np.flatnonzero(state == x)) for x in range(5)]
    if rates:
        return mi.MDP.from_rates(state, cost, 3 * matrix), np.array(policy)
    return mi.MDP(state, cost, matrix, random.uniform(0.5, 3, 15)), np.array(policy)


def dense_costs(mdp, chances, discount, rates=False):
    mix = (mdp.state == np.arange(len(mdp.state_labels))[:, None]) * chances
    P, eye = mdp.transitions.toarray(), np.eye(len(mix))
    law = np.linalg.solve((eye - mix @ P + 1).T, np.ones(len(mix)))
    kept = 1 / (1 - np.log(discount) * mdp.time) if rates else discount**mdp.time
    totals = np.linalg.solve(eye - mix @ (kept[:, None] * P), mix @ (mdp.cost * kept**rates))
    return law @ mix @ mdp.cost / (law @ mix @ mdp.time), totals


def constrained(mdp):
    limit = -1.1 * mi.evaluate(mdp, mi.solve(mdp)).cost
    return mi.solve(mdp, method="linear-program", constraints=[(-mdp.cost, limit - 0.5)])


@pytest.mark.parametrize("rates", [False, True])
@pytest.mark.parametrize("randomised", [False, True])
def test_a_policy_costs_what_a_dense_solve_and_the_simulator_give(rates, randomised):
    mdp, policy = random_mdp(1, rates)
    chances = np.bincount(policy, minlength=15)
    if randomised:
        policy = constrained(mdp)
        chances = policy.choice_probabilities
        assert np.count_nonzero(chances) > 5
    gain, totals = dense_costs(mdp, chances, 0.9, rates)
    assert mi.evaluate(mdp, policy).gain == pytest.approx(gain, rel=1e-12)
    result = pickle.loads(pickle.dumps(mi.evaluate(mdp, policy, discount=0.9, start=3)))
    assert result.values == pytest.approx(totals, rel=1e-12)
    assert (result.cost, result.discounted_cost) == pytest.approx((gain, totals[3]), rel=1e-12)
    given = {"seed": 1, "precision": 0.01, "discount_rate": -np.log(0.9), "start": 3}
    run = mi.simulate(mdp, policy, **given)
    assert run == mi.simulate(mdp, policy, **given)
    for name in ("cost", "discounted_cost"):
        exact, width = getattr(result, name), getattr(run.half_width, name)
        assert abs(getattr(run, name) - exact) <= 2 * width <= 0.025 * abs(exact)


@pytest.mark.parametrize(
    "policy",
    [
        [0, 2],
        ["run", "replace"],
        {"worn": "replace"},
        lambda state: "run" if state == "new" else "replace",
        pd.Series({"worn": "replace", "new": "run"}),
        mi.solve(MACHINE),
    ],
)
def test_a_policy_may_come_in_any_form(policy):
    result = mi.evaluate(MACHINE, policy)
    assert (result.cost, result.action("worn")) == (pytest.approx(10 / 6), "replace")


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        ([0, 0], "row 0, which belongs to state 'new'"),
        ([0], "each of 2 states"),
        ([0, np.nan], r"policy\[1\] must be a whole number"),
        ([0, 3], "from 0 to 2"),
        (["replace", "run"], "state 'new' the action 'replace'"),
        ({}, "state 'worn' no action"),
        ({"old": "run"}, "no state has the label 'old'"),
        (None, "a row for each state"),
        (mi.solve(FORKED), "other states or rows"),
        (mi.solve(MACHINE, horizon=3), "from stage to stage"),
    ],
)
def test_a_wrong_policy_is_refused_with_the_cause(policy, cause):
    for verb in (mi.evaluate, mi.simulate):
        with pytest.raises(mi.InputError, match=cause):
            verb(MACHINE, policy)


def test_several_classes_are_evaluated_and_simulated_where_a_run_can_tell():
    result = mi.evaluate(FORKED, [0, 1, 2], start=2)
    assert (result.gain.tolist(), result.cost) == ([1, 3, 2], 2)
    with pytest.raises(mi.InputError, match="one of 2 recurrent classes"):
        mi.simulate(FORKED, [0, 1, 2], start=2)
    assert mi.simulate(FORKED, [0, 1, 3], start=2).cost == 3
    run = mi.simulate(FORKED, [0, 1, 2], start=2, discount=0.5, seed=1, precision=0.01)
    assert run.cost is None
    assert run.discounted_cost == pytest.approx(11, abs=2 * run.half_width.discounted_cost)


def test_a_long_cycle_is_not_taken_for_certain():
    states = np.arange(20_000)
    ring = mi.MDP.from_array_functions(
        states, [0], lambda x, _: [((x + 1) % len(states), 1)], lambda x, _: x
    )
    run = mi.simulate(ring, states, seed=2, precision=0.01)
    assert run.cost == pytest.approx(states.mean(), abs=2 * run.half_width.cost)


def test_a_policy_has_totals_to_a_goal_and_over_a_horizon():
    assert mi.evaluate(MACHINE, [0, 1], until="new").values.tolist() == [0, np.inf]
    assert mi.evaluate(MACHINE, [0, 1], horizon=2, terminal=[0, 1]).value("worn") == 7


@pytest.mark.parametrize(
    "criterion",
    [{}, {"discount": 0.8}, {"horizon": 3}, {"horizon": 2, "discount": 0.5}, {"until": 2}],
)
@pytest.mark.parametrize("rates", [False, True])
def test_the_least_q_value_is_the_value(criterion, rates):
    mdp = mi.MDP((own := random_mdp(2)[0]).state, abs(own.cost), own.transitions, own.time)
    best = mi.solve(
        mi.MDP.from_rates(mdp.state, mdp.cost, mdp.transitions) if rates else mdp, **criterion
    )
    assert best.q_values().min(axis=1) == pytest.approx(best.values, abs=1e-12)
    assert (
        best.q_values([3, 0, 3], np.c_[[2, 1]]) == best.q_values()[np.ix_([3, 0, 3], [2, 1])]
    ).all()


def test_q_values_are_those_of_one_step_and_then_the_policy():
    found = mi.evaluate(MACHINE, [0, 1], discount=0.5).q_values(["worn", "new"], ["replace", "run"])
    assert found == pytest.approx(np.array([[10.5, 6], [np.inf, 1]]))
    assert mi.solve(FORKED).q_values([2]).tolist() == [[7, np.inf]]  # the second has a higher gain
    with pytest.raises(mi.InputError, match="no action has the label 'mend'"):
        mi.solve(MACHINE).q_values(orders=["mend"])
    with pytest.raises(mi.InputError, match="under constraints"):
        constrained(random_mdp(1)[0]).q_values()


@pytest.fixture
def path(tmp_path):
    mi.save(MACHINE, tmp_path / "machine.toml")
    return tmp_path / "machine.toml"


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ([], {}),
        (
            ["--discount", 0.5, "-m", "value-iteration"],
            {"discount": 0.5, "method": "value-iteration"},
        ),
        (["--until", "new"], {"until": "new"}),
        (["--horizon", 2, "--terminal", "0,7"], {"horizon": 2, "terminal": [0, 7]}),
        (
            ["--constraint", "0,0,1<=0.1", "--discount", 0.99, "--start", "1,0"],
            {"constraints": [([0, 0, 1], 0.1)], "method": "linear-program"}
            | {"discount": 0.99, "start": [1, 0]},
        ),
    ],
)
def test_the_command_gives_what_python_gives(run, path, flags, options):
    out = json.loads(run("solve", path, *flags, "--json")[1])
    assert out.items() >= mi.solve(MACHINE, **options).to_dict().items()
    assert out["states"] == ["new", "worn"]


def test_a_saved_solution_is_a_policy_and_a_table(run, path):
    for suffix in (".json", ".csv", ".tex"):
        assert run("solve", path, "-o", path.with_suffix(suffix))[0] == 0
    assert pd.read_csv(path.with_suffix(".csv")).action.tolist() == ["run", "replace"]
    for policy in (path.with_suffix(".json"), "0,2", "run,replace"):
        out = json.loads(run("evaluate", path, "-p", policy, "--json")[1])
        assert out["cost"] == pytest.approx(10 / 6)
    out = run("simulate", path, "-p", "0,1", "--start", "worn", "--discount", 0.5, "--json")[1]
    assert json.loads(out)["discounted_cost"] == pytest.approx(6)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--until", "old"], 2, "no state has the label 'old'"),
        (["--constraint", "0,0,1"], 2, "AMOUNTS<=LIMIT"),
        (["--horizon", 2, "--terminal", "a,b"], 2, "--terminal: it takes numbers"),
        (["-m", "value-iteration", "--max-iterations", 1], 1, "stopped after 1"),
    ],
)
def test_the_command_names_the_cause(run, path, flags, status, cause):
    code, _, message = run("solve", path, *flags)
    assert (code, cause in message) == (status, True)


def test_labels_can_be_typed_as_they_are_printed(run, path):
    move = mi.Choose([0, 1], lambda state, step: ((state[0] - step,), state[0] + step / 4))
    mi.save(mi.Model([range(3)], [move]).to_mdp(), path)
    flags = "-p", "(0,), (1,), (1,)", "--start", "(2,)", "--discount", 0.5, "--json"
    for command in ("evaluate", "simulate"):
        out = json.loads(run(command, path, *flags)[1])
        assert out["discounted_cost"] == pytest.approx(2.25 + 1.25 / 2)
    assert run("solve", path, "--until", "(0,)")[0] == 0
    assert "must be JSON" in run("evaluate", path, "-p", "best.csv")[2]
