import pickle
import subprocess
import sys
from itertools import repeat

import numpy as np
import pytest
from scipy import sparse

import mdp_inv as mi
from mdp_inv.markov import _inputs, _pieces
from validation.benchmarks import real_jobs


def test_both_builders_give_one_model(monkeypatch):
    monkeypatch.setattr(real_jobs, "WIDTH", 5)
    made = []
    build = mi.MDP._build
    monkeypatch.setattr(mi.MDP, "_build", lambda mdp, *rest: made.append(mdp) or build(mdp, *rest))
    real_jobs.build_by_state()(), real_jobs.build_by_array()()
    plain, whole = map(mi.solve, made)
    assert plain.gain[0] == pytest.approx(whole.gain[0], rel=1e-12)
    assert plain.action((0, 2, 3)) == whole.action((0, 2, 3))


@pytest.mark.parametrize(
    ("states", "after", "chance", "words"),
    [
        ([0, 1, 5], lambda x: x + 1, 1, "action 'go': state 1 leads to 2, which is not in"),
        ([0, 0], lambda x: x, 1, "must all differ"),
        ([0, 1], lambda x: x / 3, 1, "whole numbers"),
        ([0, 1], lambda x: x, 0.5, "must sum to 1"),
        ([[0, 1], [1, 0]], lambda x: x[:, :1], 1, "must have the shape"),
        ([0, 1], lambda x: x, [1, 1, 1], "one for each of the 2 states"),
    ],
)
def test_the_array_builder_names_a_fault(states, after, chance, words):
    with pytest.raises(mi.InputError, match=words):
        mi.MDP.from_array_functions(states, ["go"], lambda x, _: [(after(x), chance)], lambda *_: 1)


@pytest.mark.parametrize("seed", range(12))
def test_the_pieces_make_the_rows_that_were_given(seed, monkeypatch):
    monkeypatch.setattr(_pieces, "_LEAST_STATES", 3)
    monkeypatch.setattr(_pieces, "_BLOCK", 64)
    monkeypatch.setattr(_inputs, "_ROWS_AT_ONCE", 7)
    random = np.random.default_rng(seed)
    count, names = int(random.integers(2, 70)), ["a", (1, 2), "never", 3]
    labels = random.permutation(count)
    costs, times = random.uniform(1, 2, (2, 4, count))
    costs[2] = costs[1, : count // 2] = costs[0, random.random(count) < 0.5] = np.inf
    targets = random.integers(count, size=(4, 5, count))
    chances = random.random((4, 5, count)) * (random.random((4, 5, count)) < 0.6)
    chances[:, 0] += 0.1
    chances[3] = 1
    chances /= chances.sum(axis=1, keepdims=True)

    def transitions(states, name):
        action, numbers = names.index(name), labels.argsort()[states]
        reused = np.empty(len(states))
        for after, chance in zip(targets[action], chances[action], strict=True):
            reused[:] = chance[numbers] * (1 + 1e-10)
            yield labels[after[numbers]], 0.2 if name == 3 else reused

    mdp = mi.MDP.from_array_functions(
        labels,
        names,
        transitions,
        lambda _, name: costs[names.index(name)],
        lambda states, name: times[names.index(name), labels.argsort()[states]],
    )
    rows = [(x, a) for x in range(count) for a in range(4) if costs[a, x] < np.inf]
    dense = [np.bincount(targets[a, :, x], chances[a, :, x], count) for x, a in rows]
    for found in (pickle.loads(pickle.dumps(mdp)), mdp):
        assert found.transitions.toarray() == pytest.approx(np.array(dense), abs=1e-14)
        assert found.transitions.nnz == sparse.csr_array(dense).nnz
        assert found.state.tolist() == [x for x, _ in rows]
        assert found.cost.tolist() == [costs[a, x] for x, a in rows]
        assert found.time.tolist() == [times[a, x] for x, a in rows]
        assert found.action_labels == tuple(names[a] for _, a in rows)
        assert (found.state_labels, found.index(labels[1])) == (tuple(labels), 1)


def test_a_large_model_may_read_arrays_with_an_entry_for_each_state():
    stay = np.linspace(0.1, 0.9, 20_000)
    mdp = mi.MDP.from_array_functions(
        np.arange(len(stay)),
        ["a"],
        lambda x, _: [(x, x * 0 + stay), (0, 1 - stay)],
        lambda *_: stay,
    )
    assert np.allclose(mdp.transitions.diagonal()[1:], stay[1:], 1e-15, 0)


def test_a_wrong_sum_in_a_late_row_is_named():
    with pytest.raises(mi.InputError, match=r"row 39999 .*\(state 39999, action 'go'\) must sum"):
        mi.MDP.from_array_functions(
            range(40_000), ["go"], lambda x, _: [(x, 1 - (x == 39_999) / 2)], lambda *_: 1
        )


def test_too_many_transitions_are_refused_before_they_are_made():
    asked = []

    def transitions(states, _):
        asked.append(len(states))
        return repeat((states, 1e-7), 10**7)

    with pytest.raises(mi.TooLargeError, match=r"500,000 rows and about .* transitions needs"):
        mi.MDP.from_array_functions(np.arange(500_000), ["go"], transitions, lambda *_: 1)
    assert max(asked) < 100
    with pytest.raises(mi.TooLargeError, match="1,000,000,000,000 states"):
        mi.MDP.from_array_functions(range(10**12), ["go"], transitions, lambda *_: 1)


_LARGE = """
import numpy as np, mdp_inv as mi
def transitions(x, action):
    share = (1 + x[:, 0]) / 1000
    return [((x + [action, d, 0]) % 100, p) for d, p in enumerate([share, share, 1 - 2 * share])]
states = np.indices([100] * 3).reshape(3, -1).T
print(mi.MDP.from_array_functions(states, range(10), transitions, lambda x, _: x[:, 1]))
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_thirty_million_transitions_fit_in_a_gibibyte():
    done = subprocess.run(
        [sys.executable, "-c", _LARGE], capture_output=True, check=True, text=True
    )
    made, peak = done.stdout.splitlines()
    assert "1,000,000 states, 10,000,000 rows and 30,000,000 transitions" in made
    assert int(peak) < 2**20
