import numpy as np
import pytest
from scipy import stats

from mdp_inv._systems.family.common.demand_tables import demand_tables
from mdp_inv._systems.family.common.stocks import stocks_of
from validation.cases import X_AND_Y


def chances_in(table):
    """By item and size."""
    chances, first = np.zeros((2, 60)), table["threshold"]
    np.add.at(chances, (table["item"], table["size"]), np.column_stack([first, 1 - first]))
    return chances / len(table)


def test_one_table_draws_every_customer_with_sizes_cut_at_the_largest():
    table, edges = demand_tables([x.steps for x in stocks_of(X_AND_Y)], 1, [3, 9])
    assert edges.tolist() == [0, len(table)]
    rates = np.array([[0, 2, 1.2, 0.8], [0, 2, 0, 0]])
    assert chances_in(table)[:, :4] == pytest.approx(rates / 6)


def test_at_reviews_each_item_has_a_table_of_a_period_s_demand():
    tables, edges = demand_tables([x.steps for x in stocks_of(X_AND_Y, 0.5)], 0.5)
    chances = chances_in(tables[edges[1] : edges[2]])[1]
    assert chances == pytest.approx(stats.poisson.pmf(np.arange(60), 1), abs=1e-12)
