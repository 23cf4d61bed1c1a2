import math

import numpy as np
import pytest

import mdp_inv as mi
from mdp_inv._systems.family.common.reviews import read_reviews
from mdp_inv._systems.family.total_demand.routes import QS_ROUTES
from tests.systems.family.cases import by_period
from validation.cases import X_AND_Y


def test_the_options_are_read_together():
    assert read_reviews(X_AND_Y, None, None, None) is None
    reviews = read_reviews(X_AND_Y, 0.5, 0.2, 3)
    assert (reviews.period, reviews.discounting) == (0.5, (0.2, (3, 3)))
    assert reviews.stocks[0].steps.kept == pytest.approx(math.exp(-0.1))
    assert read_reviews(X_AND_Y, None, 0.2, None).stocks[0].steps.interest == 0.2


def test_a_policy_that_misses_a_target_is_never_taken():
    family = by_period(np.random.default_rng(0), 2, fill_rate=0.95)
    reviews, ample = read_reviews(family, 0.5, None, None), mi.QS(4, [15, 15])
    assert reviews.cost(QS_ROUTES, mi.QS(4, [1, 15])) == math.inf
    assert reviews.cost(QS_ROUTES, ample) == mi.evaluate(family, mi.Periodic(ample, 0.5)).cost
