"""An item's time at each depth before the family's demand reaches Q, beside a plain recursion."""

from itertools import product

import numpy as np
import pytest

from mdp_inv._systems.family.common.stocks import stocks_of
from mdp_inv._systems.family.total_demand.shares import Shares
from mdp_inv._systems.family.total_demand.totals import Totals
from tests.systems.family.cases import by_period
from validation.cases import random_family


def visits(moves, Q, index):
    """`moves` has the chance of each vector of demands in a step. Visits are by depth."""
    found, idle = np.zeros((Q, Q)), sum(p for units, p in moves if not any(units))
    found[0, 0] = 1
    for total in range(Q):
        found[total] /= 1 - idle
        for units, p in moves:
            if 0 < sum(units) < Q - total:
                found[total + sum(units), units[index] :] += p * found[total, : Q - units[index]]
    return found.sum(axis=0)


@pytest.mark.parametrize("count", [1, 2, 4])
def test_under_continuous_review_the_integrals_and_the_chain_agree_with_it(count):
    stocks, Q = stocks_of(random_family(np.random.default_rng(count), count)), 9
    steps = [stock.steps for stock in stocks]
    rate = sum(step.rate for step in steps)
    moves = [
        (size * unit, chance * step.rate / rate)
        for step, unit in zip(steps, np.eye(count, dtype=int), strict=True)
        for size, chance in zip(step.sizes, step.chances, strict=True)
    ]
    exact = np.array([visits(moves, Q, index) / rate for index in range(count)])
    assert np.array(Shares(steps, 2 * Q).times_of_all(Q)) == pytest.approx(exact, abs=1e-13)
    assert np.array(Totals(stocks).times_of_all(Q)) == pytest.approx(exact, abs=1e-13)
    length, endings = Totals(stocks).length_and_endings(Q)
    assert (length, sum(endings)) == pytest.approx((exact[0].sum(), 1), rel=1e-13)


@pytest.mark.parametrize("count", [1, 2, 4])
def test_at_reviews_the_discounted_sums_agree_with_it(count):
    family, Q = by_period(np.random.default_rng(count), count), 9
    laws = [enumerate(item.demand.pmf.probabilities) for item in family.items]
    moves = [
        ([units for units, _ in draws], np.exp(-0.1) * np.prod([p for _, p in draws]))
        for draws in product(*laws)
    ]
    shares = Shares([stock.discounted(0.2).steps for stock in stocks_of(family, 0.5)], 2 * Q)
    for index in range(count):
        assert shares.times(index, Q) == pytest.approx(0.5 * visits(moves, Q, index), abs=1e-13)
