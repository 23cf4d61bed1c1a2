import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import mdp_inv as mi
from validation.reference.decisions import limit_matrix, random_mdp

seeds = st.integers(0, 10**6)


def random_chain(seed):
    mdp = random_mdp(np.random.default_rng(seed))
    rows = np.unique(mdp.state, return_index=True)[1]
    return mdp.transitions.toarray()[rows], mdp.cost[rows]


@given(seeds)
def test_structure_agrees_with_networkx_and_with_matrix_powers(seed):
    P, _ = random_chain(seed)
    chain, graph = mi.MarkovChain(P), nx.DiGraph(P)
    expected = sorted(map(sorted, nx.attracting_components(graph)))
    assert [members.tolist() for members in chain.recurrent_classes] == expected
    assert set(chain.transient_states) == set(graph).difference(*expected)
    for (first, *_), period in zip(expected, chain.periods, strict=True):
        returns = [n for n in range(1, 40) if np.linalg.matrix_power(P, n)[first, first]]
        assert period == math.gcd(*returns)
    nodes = chain.class_graph().nodes.values()
    assert sorted(node["members"] for node in nodes if node["recurrent"]) == expected
    assert nx.is_isomorphic(chain.class_graph(), nx.condensation(graph))


@given(seeds)
def test_laws_gain_bias_and_variance_agree_with_the_fundamental_matrix(seed):
    P, cost = random_chain(seed)
    chain, limit = mi.MarkovChain(P), limit_matrix(P)
    laws = limit[[members[0] for members in chain.recurrent_classes]]
    deviation = np.linalg.inv(np.eye(len(P)) - P + limit) - limit
    centred = cost - limit @ cost
    assert chain.stationary == pytest.approx(laws, abs=1e-13)
    assert chain.gain(cost) == pytest.approx(limit @ cost, abs=1e-12)
    assert chain.bias(cost) == pytest.approx(deviation @ cost, abs=1e-10)
    variances = laws @ (centred * (2 * deviation @ cost - centred))
    assert chain.asymptotic_variance(cost) == pytest.approx(variances, abs=1e-9)


@given(seeds)
def test_first_passage_times_agree_with_summed_survival(seed):
    P, _ = random_chain(seed)
    target = [seed % len(P), seed // 7 % len(P)]
    alive, times = np.ones(len(P)), np.zeros(len(P))
    for _ in range(3000):
        alive[target] = 0
        times += alive
        alive = P @ alive
    alive[target] = 0
    expected = np.where(alive > 1e-9, np.inf, times)
    assert mi.MarkovChain(P).first_passage_times(target) == pytest.approx(expected)


def test_a_two_state_chain_in_continuous_time():
    up, down = 2.0, 3.0
    chain = mi.MarkovChain.from_rates([[-up, up], [down, -down]], labels=["off", "on"])
    assert chain.stationary[0] == pytest.approx([0.6, 0.4])
    assert chain.gain([0, 1]) == pytest.approx(0.4)
    assert chain.bias([0, 1]) == pytest.approx([-0.4 / 5, 0.6 / 5])
    assert chain.asymptotic_variance([0, 1]) == pytest.approx(2 * up * down / (up + down) ** 3)
    assert chain.first_passage_times("on") == pytest.approx([1 / up, 0])
    assert chain.period == 1


def test_sojourn_times_weigh_the_law_and_the_variance():
    # Independent draws, so the renewal-reward theorem gives the variance.
    chain = mi.MarkovChain([[0.5, 0.5], [0.5, 0.5]], time=[1, 3])
    assert chain.stationary[0] == pytest.approx([0.25, 0.75])
    assert chain.gain([4, 0]) == pytest.approx(1)
    assert chain.asymptotic_variance([4, 0]) == pytest.approx((3**2 + 3**2) / 2 / 2)


def test_every_entry_of_a_steep_law_is_right_to_its_own_size():
    count, up = 600, Fraction(1, 4)
    ends = np.r_[0.75, np.zeros(count - 2), 0.25]
    P = sparse.diags_array([0.75, ends, 0.25], offsets=[-1, 0, 1], shape=(count, count))
    weights = [(up / (1 - up)) ** state for state in range(count)]
    total = sum(weights)
    expected = np.array([float(weight / total) for weight in weights])
    assert mi.MarkovChain(P).stationary[0] == pytest.approx(expected, rel=1e-12, abs=0)
    flipped = sparse.csr_array(P)[::-1][:, ::-1]
    assert mi.MarkovChain(flipped).stationary[0] == pytest.approx(expected[::-1], rel=1e-12, abs=0)


def reversible(edges, weights):
    """A walk on a weighted graph, whose stationary law is in proportion to the degrees."""
    count = edges.max() + 1
    graph = sparse.csr_array((weights, tuple(edges)), (count, count))
    graph = graph + graph.T
    degrees = graph.sum(axis=1)
    return mi.MarkovChain(sparse.diags_array(1 / degrees) @ graph), degrees / degrees.sum()


@pytest.mark.parametrize("size", [5, 400, 20_000])
@pytest.mark.parametrize("link", [1, 1e-14])
def test_two_random_blocks_that_are_barely_joined(size, link):
    random = np.random.default_rng(0)
    block = np.array([np.tile(np.arange(size), 4), random.integers(size, size=4 * size)])
    edges = np.hstack([block, block + size, [[0], [size]]])
    weights = np.r_[random.uniform(1, 2, 4 * size), random.uniform(3, 9, 4 * size), link]
    chain, expected = reversible(edges, weights)
    assert np.abs(chain.stationary[0] / expected - 1).max() < 1e-12


@pytest.mark.parametrize("shape", [(120, 120), (22, 22, 22)])
def test_a_grid(shape):
    cells = np.arange(math.prod(shape)).reshape(shape)
    pairs = [(np.delete(cells, 0, axis), np.delete(cells, -1, axis)) for axis in range(len(shape))]
    edges = np.hstack([np.reshape(pair, (2, -1)) for pair in pairs])
    chain, expected = reversible(edges, np.random.default_rng(0).uniform(1, 2, edges.shape[1]))
    assert np.abs(chain.stationary[0] / expected - 1).max() < 1e-11
    cost = np.sin(cells.ravel() / 999)
    bias = chain.bias(cost)
    assert np.abs(cost - expected @ cost + chain.transitions @ bias - bias).max() < 1e-9


def test_bad_chains():
    with pytest.raises(mi.InputError, match=r"P must be square, got shape \(1, 2\)"):
        mi.MarkovChain([[0.5, 0.5]])
    with pytest.raises(mi.InputError, match=r"rates\[0, 1\] must be a finite rate.*-1"):
        mi.MarkovChain.from_rates([[1, -1], [1, -1]])
    with pytest.raises(mi.InputError, match="no state has the label 'c'"):
        mi.MarkovChain(np.eye(2), labels=["a", "b"]).first_passage_times("c")
