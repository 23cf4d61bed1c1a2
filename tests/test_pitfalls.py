"""Kinds of fault that other libraries have shown, each with its right result."""

import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats

import mdp_inv as mi

METHODS = ["policy-iteration", "modified-policy-iteration", "value-iteration", "linear-program"]
every_method = pytest.mark.parametrize("method", METHODS)
PLAIN = mi.Item(mi.Poisson(10), holding_cost=1, backorder_cost=9, order_cost=64)


@pytest.mark.parametrize("law", [[0.25] * 4, dict.fromkeys(range(4), 0.25), stats.randint(0, 4)])
@pytest.mark.parametrize(("S", "cost"), [(2, 4.9375), (6, 4.160581683168)])
def test_a_custom_law_keeps_its_top_and_may_be_shorter_than_the_cycle(law, S, cost):
    item = mi.Item(
        mi.PerPeriod(law), holding_cost=1, backorder_cost=4, order_cost=5, charge="period-end"
    )
    assert mi.evaluate(item, mi.SS(0, S, review_period=1)).cost == pytest.approx(cost, abs=1e-12)


def test_a_zero_is_not_taken_for_missing():
    at_once = mi.optimize(PLAIN, "sS")
    free = mi.optimize(replace(PLAIN, order_cost=0, lead_time=1), "sS")
    assert (at_once.policy, free.policy) == (mi.SS(-4, 33), mi.SS(13, 14))
    assert (at_once.cost, free.cost) == pytest.approx((33.918918919, 5.869371527), abs=1e-9)
    assert mi.optimize(PLAIN, "sS", min_s=0).policy.s == 0
    assert mi.simulate(PLAIN, at_once.policy, seed=0, precision=0.1).seed == 0


@pytest.mark.parametrize("demand", [mi.Poisson(1000), mi.CompoundPoisson(1000, {1: 1, 2: 1e-300})])
def test_a_large_mean_does_not_underflow(demand):
    result = mi.evaluate(replace(PLAIN, demand=demand, lead_time=1), mi.RQ(1000, 100))
    assert result.cost == pytest.approx(715.072938119, abs=1e-9)


@every_method
def test_a_periodic_chain(method):
    assert mi.solve(mi.MDP([0, 1], [1, 0], [[0, 1], [1, 0]]), method=method).gain == pytest.approx(
        0.5
    )


@every_method
def test_several_recurrent_classes(method):
    assert mi.solve(mi.MDP([0, 1], [1, 3], np.eye(2)), method=method).gain == pytest.approx([1, 3])


def test_batches_that_share_a_factor_with_every_demand():
    pairs = replace(PLAIN, demand=mi.CompoundPoisson(1, {2: 1}), order_cost=0)
    for verb in (mi.evaluate, mi.simulate):
        with pytest.raises(mi.InputError, match=r"share the factor 2.*2 recurrent classes"):
            verb(pairs, mi.RQ(0, 2))
    with pytest.raises(mi.InputError, match="every demand is a multiple of 2"):
        mi.optimize(pairs, "RQ")
    costs = [mi.simulate(pairs, mi.RQ(0, 2), start=start).cost for start in (1, 2)]
    assert costs == pytest.approx([1, 2])
    assert mi.evaluate(pairs, mi.RQ(0, 3)).cost == pytest.approx(2)


def test_weakly_joined_blocks_suffer_no_cancellation():
    e = 1e-14
    P = [[0.5, 0.5, 0, 0], [0.5, 0.5 - e, e, 0], [0, 3 * e, 0.5 - 3 * e, 0.5], [0, 0, 0.5, 0.5]]
    law = np.array([3, 3, 1, 1]) / 8
    assert mi.MarkovChain(P).stationary[0] == pytest.approx(law, rel=1e-12, abs=0)
    assert mi.solve(mi.MDP(range(4), [1, 2, 3, 4], P)).gain == pytest.approx(2, rel=1e-12)


def test_row_sums():
    assert mi.solve(mi.MDP([0, 1], [1, 0], [[0.5, 0.5 + 3e-13], [1, 0]])).converged
    assert mi.MarkovChain([[0.5, 0.5 - 3e-13], [1, 0]]).stationary.sum() == pytest.approx(1)
    for build in (mi.MarkovChain, lambda P: mi.MDP([0, 1], [1, 0], P)):
        with pytest.raises(mi.InputError, match=r"row 1 .*got 1\.00001"):
            build([[1, 0], [0.5, 0.50001]])


def test_sparse_input_stays_sparse():
    count = 100_000
    identity, cost = sparse.eye_array(count), np.arange(count)
    mi.MarkovChain(np.eye(2)).gain([1, 2])  # leaves SciPy's imports out of the count
    tracemalloc.start()
    chain = mi.MarkovChain(identity)
    laws, gain = chain.stationary, mi.solve(mi.MDP(cost, cost, identity)).gain
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (laws != identity).nnz == 0
    assert gain == pytest.approx(cost)
    assert chain.period == 1
    assert peak < 1000 * count


@every_method
def test_uneven_and_unsorted_actions(method):
    mdp = mi.MDP([1, 0, 1, 1], [5, 2, 9, 1], [[1, 0], [0, 1], [0, 1], [1, 0]])
    result = mi.solve(mdp, method=method)
    assert result.policy.tolist() == [1, 3]
    assert result.gain == pytest.approx(1.5)


def test_a_state_without_actions():
    with pytest.raises(mi.InputError, match="state 1 has no action"):
        mi.MDP([0, 2], [1, 1], np.eye(3)[:2])


@pytest.mark.parametrize("discount", [None, 0.9])
@pytest.mark.parametrize("costs", [[0.1 + 0.2, 0.3], [0.3, 0.1 + 0.2]])
def test_a_tie_keeps_the_current_action(discount, costs):
    mdp = mi.MDP([0, 0, 1], [*costs, 1], [[1 / 3, 2 / 3], [1 - 2 / 3, 2 / 3], [1, 0]])
    result = mi.solve(mdp, discount, tolerance=0)
    assert (result.policy[0], result.iterations) == (0, 1)


def ring(count=30):
    """Move on for a cost that varies, or pay more to go back to the start."""
    onward, back = np.roll(np.eye(count), 1, axis=1), np.eye(count)[[0] * count]
    cost = np.r_[np.arange(count) ** 1.5, np.full(count, 200)]
    return mi.MDP(np.tile(np.arange(count), 2), cost, np.vstack([onward, back]))


@every_method
def test_a_discount_near_one_gives_the_same_values_by_every_method(method):
    mdp = ring()
    result = mi.solve(mdp, 0.999, method)
    totals = mdp.cost + 0.999 * (mdp.transitions @ result.values)
    assert totals.reshape(2, -1).min(axis=0) == pytest.approx(result.values, rel=1e-11)
    assert result.values == pytest.approx(mi.solve(mdp, 0.999).values, rel=1e-10)


@pytest.mark.parametrize("method", METHODS[:3])
def test_a_low_iteration_limit_is_an_error(method):
    with pytest.raises(mi.ConvergenceError, match="stopped after 1 iteration"):
        mi.solve(ring(), 0.999, method, max_iterations=1)
    assert not mi.solve(ring(), 0.999, method, max_iterations=1, strict=False).converged


@pytest.mark.parametrize("index", [np.int32, np.int64])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "dense"])
def test_index_and_array_types(index, form):
    parts = np.array([1, 1], np.float32), np.array([1, 0], index), np.array([0, 1, 2], index)
    matrix = sparse.csr_array(parts)
    matrix = np.asfortranarray(matrix.toarray()) if form == "dense" else matrix.asformat(form)
    state, cost = np.array([0, 9, 1, 9], index)[::2], np.array([0, 1])[::-1]
    for array in (state, cost, *parts):
        array.flags.writeable = False
    assert mi.solve(mi.MDP(state, cost, matrix), np.float32(0.5)).values == pytest.approx(
        [4 / 3, 2 / 3]
    )
    assert mi.SS(index(1), 5.0) == mi.SS(1, 5)


@pytest.mark.parametrize("kind", [mi.SS, mi.RQ])
def test_half_a_level_is_refused(kind):
    with pytest.raises(mi.InputError, match=r"whole number, got 5\.5"):
        mi.evaluate(mi.Item(mi.Poisson(2), holding_cost=1), kind(1, 5.5))


@pytest.mark.parametrize("policy", [mi.SS(5, 30), mi.RQ(5, 4), mi.RQ(5, 4, review_period=0.5)])
def test_starting_in_backlog(policy):
    item = replace(PLAIN, lead_time=1)
    result = mi.simulate(item, policy, seed=1, start=-10)
    assert abs(result.cost - mi.evaluate(item, policy).cost) < 2 * result.half_width.cost


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mi.Poisson(math.nan), "rate.*nan"),
        (lambda: mi.Poisson(-1), "rate.*-1"),
        (lambda: mi.PerPeriod([0.5, math.nan]), "pmf.*nan"),
        (lambda: replace(PLAIN, lead_time=math.inf), "lead_time.*inf"),
        (lambda: replace(PLAIN, order_cost=-2), "order_cost.*-2"),
        (lambda: replace(PLAIN, fill_rate=1.0), r"fill_rate.*1\.0"),
        (lambda: mi.CanOrder(0, 5, 5), "c=5, S=5"),
        (lambda: mi.Family([], major_cost=1), "items.*empty"),
        *[
            (
                lambda method=method: mi.optimize(replace(PLAIN, holding_cost=0), method),
                "holding_cost.*0",
            )
            for method in ("sS", "RQ", "base-stock", "RQ-normal")
        ],
    ],
)
def test_not_numbers(build, message):
    with pytest.raises(ValueError, match=message):
        build()
