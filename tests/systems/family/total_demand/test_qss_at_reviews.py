"""Periodic(QsS), beside a dense chain on the positions and the count of demand."""

import itertools

import numpy as np
import pytest

import mdp_inv as mi


def family_and_policy(seed):
    random = np.random.default_rng(seed)
    items = [
        mi.Item(
            mi.PerPeriod(random.dirichlet(np.ones(random.integers(2, 5)))),
            holding_cost=random.uniform(1, 3),
            backorder_cost=random.uniform(3, 12),
            order_cost=random.uniform(0, 4),
            unit_cost=random.uniform(0, 2),
            charge="period-end",
        )
        for _ in range(1 + seed % 3)
    ]
    s = random.integers(-1, 3, len(items))
    policy = mi.QsS(random.integers(1, 7), s, s + random.integers(1, 5, len(items)))
    return mi.Family(items, major_cost=10), policy


def dense_chain(family, policy, start):
    """A state is the positions and the count before a period's decision. It starts at a review."""
    laws = [
        list(zip(x.demand.pmf.values, x.demand.pmf.probabilities, strict=True))
        for x in family.items
    ]
    states, moves, costs = {(start, policy.Q): 0}, [], []
    for positions, count in (queue := list(states)):
        cost, after = 0.0, list(positions)
        for index, item in enumerate(family.items if count >= policy.Q else ()):
            if positions[index] <= policy.s[index]:
                after[index] = policy.S[index]
                cost += item.order_cost + item.unit_cost * (after[index] - positions[index])
        cost += family.major_cost * (after != list(positions))
        for draws in itertools.product(*laws):
            demands, chance = [d for d, _ in draws], np.prod([p for _, p in draws])
            left = tuple(int(x - d) for x, d in zip(after, demands, strict=True))
            for item, x in zip(family.items, left, strict=True):
                cost += chance * max(item.holding_cost * x, -item.backorder_cost * x)
            target = left, min(count % policy.Q + sum(demands), policy.Q)
            if target not in states:
                states[target] = len(states)
                queue.append(target)
            moves.append((len(costs), states[target], chance))
        costs.append(cost)
    P = np.zeros((len(costs),) * 2)
    np.add.at(P, tuple(np.array(moves)[:, :2].astype(int).T), np.array(moves)[:, 2])
    return P, np.array(costs), states


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.slow_after(2)
def test_it_agrees_with_a_dense_chain(seed):
    family, inner = family_and_policy(seed)
    policy, start = mi.Periodic(inner, 1), tuple(S + 1 - 2 * x for x, S in enumerate(inner.S))
    P, costs, states = dense_chain(family, inner, start)
    total = np.linalg.solve(np.eye(len(P)) - np.exp(-0.1) * P, costs)[0]
    found = mi.evaluate(family, policy, discount_rate=0.1, start=start)
    assert found.discounted_cost == pytest.approx(total, rel=1e-11)
    equations = np.eye(len(P)) - P
    equations[:, 0] = 1  # the gain stands in for the start's value, which is 0
    gain, *values = np.linalg.solve(equations, costs)
    found = mi.evaluate(family, policy)
    assert (found.cost, found.exact, found.policy) == (pytest.approx(gain, rel=1e-11), True, policy)
    for (positions, count), number in list(states.items())[1:]:
        if count == inner.Q and number % 5 == 0:
            difference = found.value(positions) - found.value(start)
            assert difference == pytest.approx(values[number - 1], abs=1e-8)


@pytest.mark.parametrize("demand", [mi.Poisson(1.5), mi.PerPeriod([0.3, 0.4, 0.1, 0.2])])
def test_it_agrees_with_the_simulator(demand):
    item = mi.Item(demand, holding_cost=1, backorder_cost=9, order_cost=2, lead_time=1)
    family, policy = mi.Family([item] * 2, major_cost=10), mi.Periodic(mi.QsS(5, [2, 3], [8, 7]), 1)
    options = {"discount_rate": 0.2, "start": (2, 6)}
    true = mi.evaluate(family, policy, **options)
    run = mi.simulate(family, policy, seed=1, precision=3e-3, **options)
    for name in (
        "cost",
        "discounted_cost",
        "order_rate",
        "fill_rate",
        "cycle_service",
        "trigger_rate",
    ):
        assert np.all(
            abs(getattr(run, name) - getattr(true, name)) <= 2 * getattr(run.half_width, name)
        )


def test_it_is_searched_stored_and_compared_like_its_siblings(tmp_path):
    family, _ = family_and_policy(1)
    found = mi.optimize(family, "QsS", review_period=1)
    assert found.cost == pytest.approx(mi.evaluate(family, found.policy).cost, rel=1e-12)
    assert found.cost <= mi.optimize(family, "QS", review_period=1).cost * (1 + 1e-9)
    mi.save(found.policy, tmp_path / "policy.json")
    assert mi.read_policy(tmp_path / "policy.json", family) == found.policy
    (row,) = mi.compare(family, ["QsS"], review_period=1, discount_rate=0.05).rows
    assert (row.true_by, row.gap >= 0) == ("exact", True)
    assert mi.oracle(family, found.policy)["cases"][0]["cost"] == pytest.approx(found.cost)
