"""Rare exits, weak links, long times and bad scaling, against closed forms."""

import numpy as np
import pytest
from scipy import sparse, stats

import mdp_inv as mi


def uphill(count, ends):
    moves = np.zeros((count + ends, count + ends))
    states = np.arange(count)
    moves[states, np.maximum(states - 1, 0)] = 0.9
    moves[states[:-1], states[1:]] = 0.1
    moves[count - 1, count:] = 0.1 / ends
    moves[count:, count:] = np.eye(ends)
    return mi.MarkovChain(moves)


def tangle(count):
    """Doubly stochastic and quick to mix."""
    random = np.random.default_rng(0)
    targets = np.column_stack([random.permutation(count) for _ in range(5)]).ravel()
    return sparse.csr_array((np.full(5 * count, 0.2), (np.arange(count).repeat(5), targets)))


def queue(arrivals, services):
    return mi.MarkovChain.from_rates(sparse.diags_array([arrivals, services], offsets=[1, -1]))


@pytest.mark.parametrize("ends", [8, 9])
@pytest.mark.parametrize("count", [20, 310])
def test_a_rare_exit_is_still_sure(count, ends):
    chain = uphill(count, ends)
    assert chain.absorption_probabilities[:count] == pytest.approx(1 / ends, rel=1e-12)
    assert chain.gain(np.arange(count + ends))[0] == pytest.approx(count + (ends - 1) / 2)
    assert chain.expected_visits[:, -1] == pytest.approx(10, rel=1e-12)


def test_visits_at_an_exit_chance_below_rounding():
    chain = mi.MarkovChain([[0, 1, 0], [1, 0, 1e-17], [0, 0, 1]])
    assert chain.expected_visits == pytest.approx(np.full((2, 2), 1e17))
    with pytest.raises(mi.ConvergenceError, match="range of a double"):
        _ = uphill(700, 2).absorption_probabilities


def test_iteration_is_not_believed_on_a_rare_exit(monkeypatch):
    def passage(leak):
        exits = sparse.csr_array(np.full((400, 1), leak))
        moves = sparse.block_array([[tangle(400) * (1 - leak), exits], [None, np.ones((1, 1))]])
        return mi.MarkovChain(moves).first_passage_times(400)[:400]

    assert passage(1e-17) == pytest.approx(1e17, rel=1e-12)
    monkeypatch.setattr("mdp_inv.markov._equations.eliminate", lambda *_: None)
    assert passage(1e-3) == pytest.approx(1e3, rel=1e-10)
    with pytest.raises(mi.ConvergenceError):
        passage(1e-13)


@pytest.mark.parametrize("link", [1e-9, 1e-15])
def test_two_parts_that_are_barely_joined(link):
    own, across = tangle(200), sparse.eye_array(200) * link
    moves = sparse.block_array([[own * (1 - link), across], [3 * across, own * (1 - 3 * link)]])
    cost = np.repeat([0.0, 1], 200)
    assert mi.MarkovChain(moves).bias(cost) == pytest.approx((cost - 0.25) / (4 * link), rel=1e-11)
    assert mi.solve(mi.MDP(np.arange(400), cost, moves)).gain == pytest.approx(0.25, rel=1e-11)


def test_a_transposed_generator_is_refused():
    with pytest.raises(mi.InputError, match=r"row 0 of rates has -2 .* transpose"):
        mi.MarkovChain.from_rates([[-2, 1], [2, -1]])
    with pytest.raises(mi.InputError, match="transpose"):
        mi.MDP.from_rates([0, 1], [1, 1], [[-2, 1], [2, -1]])
    thirds = np.float32([[-1, 1 / 3, 2 / 3], [1, 0, 0], [1, 0, 5]])
    assert mi.MarkovChain.from_rates(thirds).stationary[0] == pytest.approx([1 / 2, 1 / 6, 1 / 3])


@pytest.mark.parametrize("time", [1000, 1e20])
@pytest.mark.parametrize("count", [60, 501, 5000])
def test_a_queue_after_a_long_time_has_its_stationary_law(count, time):
    chain = queue(np.full(count - 1, 50.0), np.full(count - 1, 100.0))
    assert chain.law_after(time, 0) == pytest.approx(0.5 ** np.arange(1, count + 1), abs=1e-12)


@pytest.mark.parametrize("time", [0, 1e-9, 0.3, 5])
@pytest.mark.parametrize("count", [90, 600])
def test_a_queue_with_ample_servers_is_poisson_at_any_time(count, time):
    chain = queue(np.full(count - 1, count / 3), np.arange(1.0, count))
    law = stats.poisson(-count / 3 * np.expm1(-time)).pmf(np.arange(count))
    assert chain.law_after(time, 0) == pytest.approx(law, abs=1e-13)


def test_a_law_that_hardly_moves_is_not_taken_for_settled():
    stiff = mi.MarkovChain.from_rates([[0, 1e3, 0], [1e3, 0, 2e-20], [0, 0, 0]])
    assert stiff.law_after(1e20, 0)[2] == pytest.approx(1 - np.exp(-1), rel=1e-12)
    exits = sparse.csr_array(np.full((400, 1), 1e-18))
    slow = mi.MarkovChain(sparse.block_array([[tangle(400), exits], [None, np.ones((1, 1))]]))
    assert slow.law_after(10**18, 0)[400] == pytest.approx(1 - np.exp(-1), rel=1e-12)


@pytest.mark.parametrize("count", [3, 4, 2000])
def test_a_cycle_keeps_its_phase(count):
    chain = mi.MarkovChain(sparse.eye_array(count, k=1) + sparse.eye_array(count, k=1 - count))
    assert chain.law_after(steps := 10**18 + 5, 0)[steps % count] == 1


@pytest.mark.parametrize("discount", [None, 0.5])
@pytest.mark.parametrize("large", [1e9, 1e18])
def test_a_huge_amount_does_not_hide_a_limit(large, discount):
    mdp, total = mi.MDP([0, 0, 0], [0, 1, 5], np.ones((3, 1))), 1 / (1 - (discount or 0))
    for limit in (0.5, 0):
        constraints = [([1, 0, large], limit * total)]
        best = mi.solve(mdp, discount, "linear-program", constraints=constraints)
        assert best.choice_probabilities == pytest.approx([limit, 1 - limit, 0])
    with pytest.raises(mi.ConvergenceError, match=r"breaks constraints\[0\]"):
        mi.solve(mdp, discount, "linear-program", constraints=[([1, 0, 1e30], 0.5)])
