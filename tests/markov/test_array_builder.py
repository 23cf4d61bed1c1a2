import pytest

import mdp_inv as mi
from validation.benchmarks import real_jobs


def test_both_builders_give_one_model(monkeypatch):
    monkeypatch.setattr(real_jobs, "WIDTH", 5)
    made = []
    monkeypatch.setattr(mi.MDP, "_from_process", classmethod(_keeping(mi.MDP._from_process, made)))
    real_jobs.build_by_state()(), real_jobs.build_by_array()()
    plain, whole = map(mi.solve, made)
    assert plain.gain[0] == pytest.approx(whole.gain[0], rel=1e-12)
    assert plain.action((0, 2, 3)) == whole.action((0, 2, 3))


def _keeping(build, made):
    return lambda _, process: made.append(build(process)) or made[-1]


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
