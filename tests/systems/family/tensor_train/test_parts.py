"""The parts of the train, beside dense matrices that are built by Kronecker products."""

from functools import reduce

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._support.budget import Budget
from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.common.time_grid import FULL
from mdp_inv._systems.family.tensor_train.bases import (
    LawBasis,
    ValueBasis,
    leading_directions,
    with_directions,
)
from mdp_inv._systems.family.tensor_train.chain import OrderChain
from mdp_inv._systems.family.tensor_train.check import Check
from mdp_inv._systems.family.tensor_train.few_times import FewTimes
from mdp_inv._systems.family.tensor_train.operators import Train
from mdp_inv._systems.family.tensor_train.runs import Runs
from mdp_inv._systems.family.tensor_train.solution import Solution
from mdp_inv._systems.family.tensor_train.stages import Stages
from validation.cases import X, Y

FAMILY = mi.Family([X, Y, mi.Item(mi.Poisson(3), holding_cost=1, backorder_cost=4)], major_cost=20)
LEVELS = tuple(mi.CanOrder(*x) for x in [(2, 6, 11), (0, 3, 6), (-1, 1, 5)])
EACH_REVIEW = pytest.mark.parametrize("period", [None, 0.5])


def chain_of(period, rate=0.0):
    return OrderChain(stocks_of(FAMILY, period), LEVELS, FAMILY.major_cost, rate)


def dense(chain, quadrature):
    """The states, K, b and τ."""
    states = np.array(list(np.ndindex(*(item.depths for item in chain.items))))
    K = 0
    for time, weight in enumerate(quadrature.weights):
        M, F = [], []
        for moves in quadrature.moves:
            n, to_S = moves.item.depths, np.eye(1, moves.item.depths)
            stay = sum(moves.demand[time, d] * np.eye(n, k=d) for d in range(n))
            M.append(stay + moves.joins[time, :n, None] * to_S)
            F.append(moves.triggers[time, :n, None] * to_S)
        if chain.at_reviews:
            K = K + weight * (reduce(np.kron, map(np.add, M, F)) - reduce(np.kron, M))
        else:
            K = K + weight * sum(reduce(np.kron, [*M[:i], F[i], *M[i + 1 :]]) for i in range(3))
    length, cost, _ = chain.cycle(quadrature, states)
    return states, K, cost.sum(axis=0), length.sum(axis=0)


def stationary(K):
    return np.linalg.solve((np.eye(len(K)) - K + 1).T, np.ones(len(K)))


def random_train(chain, seed):
    random, ranks = np.random.default_rng(seed), (1, 2, 3, 1)
    bases = [random.random((2, item.depths)) for item in chain.items]
    train = Train(bases, [random.random((2, *ranks[x : x + 2])) for x in range(3)])
    return train, np.einsum("ai,bj,ck,axy,byz,czw->ijk", *train.bases, *train.cores).ravel()


@EACH_REVIEW
def test_the_tables_make_the_chain_of_the_policy(period):
    chain = chain_of(period)
    _, K, b, tau = dense(chain, chain.quadrature(FULL))
    assert K.sum(axis=1) == pytest.approx(1, abs=1e-13)
    true = mi.evaluate(FAMILY, mi.Periodic(LEVELS, period) if period else LEVELS)
    law = stationary(K)
    assert law @ b / (law @ tau) / chain.time_unit == pytest.approx(true.cost, rel=1e-12)


def test_a_discount_leaks_in_proportion_to_a_cycle_s_length():
    chain = chain_of(0.5, 0.3)
    _, K, _, tau = dense(chain, chain.quadrature(FULL))
    assert 1 - K.sum(axis=1) == pytest.approx(chain.interest * tau, abs=1e-13)


@EACH_REVIEW
def test_any_two_trains_give_the_quotient_and_the_step(period):
    chain = chain_of(period)
    states, K, b, tau = dense(chain, full := chain.quadrature(FULL))
    (law, pi), (values, v) = random_train(chain, 0), random_train(chain, 1)
    solution = Solution(chain, full, law, values)
    assert solution.gain == pytest.approx(pi @ (b + K @ v - v) / (pi @ tau), rel=1e-12)
    assert solution.held_values(states) == pytest.approx(v, rel=1e-12)
    assert solution.stepped_values(states) == pytest.approx(b - solution.gain * tau + K @ v)


@pytest.mark.parametrize(("period", "rate"), [(None, 0), (0.5, 0), (0.5, 0.3)])
def test_the_runs_have_the_chain_s_law(period, rate):
    chain = chain_of(period, rate)
    _, K, _, _ = dense(chain, chain.quadrature(FULL))
    K[:, 0] += 1 - K.sum(axis=1)  # a discount starts a run again
    law, runs = stationary(K).reshape(5, 3, 4), Runs(chain, 50)
    runs.advance(10)
    for item, shares in enumerate(runs.advance(1000)):
        assert shares == pytest.approx(np.moveaxis(law, item, 0).sum(axis=(1, 2)), abs=0.012)


@pytest.mark.parametrize("period", [None, 0.01])
def test_few_times_keep_to_their_accuracy(period):
    chain = chain_of(period)
    states, K, b, _ = dense(chain, full := chain.quadrature(FULL))
    few = FewTimes(chain, full, states).within(1e-7, 1)
    assert len(few.times) < len(full.times) / 3
    assert (few.weights > 0).all()
    _, rough_K, rough_b, _ = dense(chain, few)
    assert np.abs(rough_K - K).max() < 1e-5
    assert rough_b == pytest.approx(b, rel=1e-5)


@EACH_REVIEW
def test_the_stages_reach_the_law_and_the_values(period):
    stages = Stages(chain := chain_of(period))
    for _ in range(10):
        stages.refine(Budget())
    states, K, b, tau = dense(chain, stages.full)
    solution = stages.solutions[-1]
    v = solution.held_values(states)
    assert np.abs(b - solution.gain * tau + K @ v - v).max() < 1e-5
    law = np.einsum("ai,bj,ck,axy,byz,czw->ijk", *solution.law.bases, *solution.law.cores).ravel()
    assert law == pytest.approx(stationary(K), abs=1e-6)


def test_the_check_shows_a_wrong_gain_and_passes_a_right_one():
    stages = Stages(chain := chain_of(None))
    for _ in range(5):
        stages.refine(Budget())
    check, solution = Check(chain, stages.runs), stages.solutions[-1]
    assert check.residuals(solution).error == 0
    solution.gain += 0.01
    assert 0.01 <= check.residuals(solution).error < 0.012


def test_a_basis_keeps_the_constant_and_stays_orthonormal():
    random = np.random.default_rng(0)
    rows = random.random((6, 2)) @ random.random((2, 9)) + 1e-9 * random.random((6, 9))
    kept = leading_directions(rows, 1e-6)
    assert (len(kept), kept[0].tolist()) == (3, np.eye(1, 9)[0].tolist())
    assert rows @ kept.T @ kept == pytest.approx(rows, abs=1e-8)
    wider = with_directions(kept, wanted := random.random((2, 9)), 2)
    assert wider @ wider.T == pytest.approx(np.eye(5), abs=1e-14)
    assert wanted @ wider.T @ wider == pytest.approx(wanted)


@pytest.mark.parametrize("side", ["law", "values"])
def test_an_image_over_all_depths_agrees_with_the_factor(side):
    """In a complete basis, the factor has all that the image has."""
    chain, random = chain_of(None), np.random.default_rng(0)
    moves, w = chain.quadrature(FULL).moves[0], random.dirichlet(np.ones(5))
    basis = LawBasis(w, w, False, w, 3) if side == "law" else ValueBasis(w, w, False)
    basis.replace(with_directions(basis.rows, random.random((4, 5)), 4))
    K, _ = basis.factors(moves)
    by_M, by_F = random.random((2, len(K.M), 2, 5))
    inside = np.einsum("tab,tjb->ja", K.M, by_M) + np.einsum("ta,tb,tjb->ja", K.column, K.row, by_F)
    assert basis.image(moves, by_M, by_F) == pytest.approx(inside @ basis.vectors, rel=1e-10)


def test_a_slow_item_is_solved_in_the_first_stages():
    """Its own chain is solved directly; GMRES alone would not see so small a residual."""
    items = [mi.Item(mi.Poisson(x), holding_cost=1, backorder_cost=9) for x in (1e4, 1e4, 0.01)]
    family, levels = mi.Family(items, major_cost=20), [(0, 2, 6), (0, 2, 5), (0, 3, 9)]
    stages = Stages(OrderChain(stocks_of(family), tuple(mi.CanOrder(*x) for x in levels), 20))
    for _ in range(3):
        stages.refine(Budget())
    values = stages.solutions[-1].stepped_values(np.array([[0, 0, 3], [0, 0, 0]]))
    true = mi.evaluate(family, levels).value((6, 5, 6))
    assert values[0] - values[1] == pytest.approx(true, rel=0.02)
